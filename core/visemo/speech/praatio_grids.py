"""From praatio's Textgrids to ours, and from ours through praatio to a file."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import VisemoError
from .textgrid import Interval, TextGrid, Tier

if TYPE_CHECKING:
    from praatio.data_classes.textgrid import Textgrid

DECIMALS = 6  # of a second


def _with_gaps_filled(tier: Any) -> Iterator[Interval]:
    """A tier's intervals, with the empty ones that praatio may have left out."""
    reached = tier.minTimestamp
    for entry in tier.entries:
        if entry.start > reached:
            yield Interval(reached, entry.start, "")
        yield Interval(entry.start, entry.end, entry.label)
        reached = entry.end
    if reached < tier.maxTimestamp:
        yield Interval(reached, tier.maxTimestamp, "")


def from_praatio(grid: "Textgrid") -> TextGrid:
    from praatio.data_classes.point_tier import PointTier
    from praatio.data_classes.textgrid import Textgrid

    if not isinstance(grid, Textgrid):
        raise VisemoError(f"speech is a path or a praatio Textgrid, not a {type(grid).__name__}")
    tiers = []
    for tier in grid.tiers:
        if isinstance(tier, PointTier):
            points = [Interval(each.time, each.time, each.label) for each in tier.entries]
            tiers.append(Tier(tier.name, points, has_points=True))
        else:
            tiers.append(Tier(tier.name, list(_with_gaps_filled(tier))))
    return TextGrid(grid.maxTimestamp or 0, tiers)


def _without_overlaps(rows: Iterable[Interval], end: float) -> Iterator[Interval]:
    """Praat allows none, nor an interval of no length, nor one outside the grid."""
    reached = 0.0
    for row in rows:
        start = max(round(row.start, DECIMALS), reached)
        stop = round(min(row.end, end), DECIMALS)
        if stop > start:
            yield Interval(start, stop, row.label)
            reached = stop


def _free_name(name: str, taken: Collection[str]) -> str:
    """praatio allows no two tiers of one name. Praat does, and readers pass over the spaces."""
    return _free_name(f"{name} ", taken) if name in taken else name


def write_textgrid(grid: TextGrid, path: Path) -> None:
    """Write it in Praat's long text form."""
    from praatio.textgrid import IntervalTier, PointTier, Textgrid

    end = round(grid.end, DECIMALS)
    written = Textgrid(0, end)
    for tier in grid.tiers:
        name = _free_name(tier.name, written.tierNames)
        if tier.has_points:
            points = [(min(max(row.start, 0), end), row.label) for row in tier.intervals]
            written.addTier(PointTier(name, points, 0, end))
        else:
            rows = list(_without_overlaps(tier.intervals, end))
            written.addTier(IntervalTier(name, rows, 0, end))
    written.save(str(path), "long_textgrid", includeBlankSpaces=True)
