"""The tiers in which a TextGrid keeps the edits that are not timings."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from ...errors import VisemoError
from ...performance.visemes import inventory
from ..line import Phone
from ..line_edits import BRIEF, GESTURES, MAX_STRENGTH, Edits, Gesture
from ..textgrid import Interval, Tier

MOUTHS, STRENGTHS, EMPHASES, MOVES = (
    f"visemo {name}" for name in ("shape", "strength", "emphasis", "gesture")
)
EDIT_TIERS = MOUTHS, STRENGTHS, EMPHASES, MOVES
UNWANTED = "no "
LONGEST_GESTURE = 100_000  # seconds


def tiers_of(edits: Edits, phones: Sequence[Interval], words: Sequence[Interval]) -> list[Tier]:
    spans = [
        (MOUTHS, edits.mouths, phones),
        (STRENGTHS, edits.strengths, phones),
        (EMPHASES, edits.emphases, words),
    ]
    tiers = [
        Tier(name, [rows[at]._replace(label=str(own[at])) for at in sorted(own)])
        for name, own, rows in spans
    ]
    points = (
        Interval(at, at, UNWANTED * (not is_wanted) + kind + f" {length:g}" * bool(length))
        for kind, at, is_wanted, length in edits.gestures
    )
    tiers.append(Tier(MOVES, sorted(points), has_points=True))
    return [tier for tier in tiers if tier.intervals]


def _number(row: Interval, highest: float) -> float:
    try:
        if 0 <= (value := float(row.label.replace(",", "."))) <= highest:
            return value
    except ValueError:
        pass
    raise VisemoError(f"{row.label!r} at {row.start:.2f} s must be a number from 0 to {highest}")


def _one_of(names: Sequence[str], name: str, row: Interval) -> str:
    if name not in names:
        raise VisemoError(f"{name!r} at {row.start:.2f} s must be one of {', '.join(names)}")
    return name


def _gesture(row: Interval) -> Gesture:
    """Such as "no blink" or "laugh 1.5". In a tier of intervals, one lasts as long as its own."""
    label = row.label.removeprefix(UNWANTED)
    kind = _one_of(GESTURES, label.rstrip("0123456789., "), row)
    seconds = label.removeprefix(kind).strip() or f"{row.end - row.start:.4f}"
    length = 0 if kind in BRIEF else _number(row._replace(label=seconds), LONGEST_GESTURE)
    return Gesture(kind, row.start, label == row.label, length)


def edits_in(tiers: Sequence[Tier], phones: Sequence[Phone], words: Sequence[Interval]) -> Edits:
    def rows(name: str) -> list[Interval]:
        return [row for tier in tiers if tier.name == name for row in tier.intervals if row.label]

    def on(things: Sequence[Phone | Interval], name: str) -> Iterator[tuple[int, Interval]]:
        if not things:
            return
        for row in rows(name):
            after = bisect_right(things, (row.start + row.end) / 2, key=lambda each: each.start)
            yield max(after - 1, 0), row

    return Edits(
        mouths={at: _one_of(inventory().names, row.label, row) for at, row in on(phones, MOUTHS)},
        strengths={at: _number(row, MAX_STRENGTH) for at, row in on(phones, STRENGTHS)},
        emphases={at: _number(row, 1) for at, row in on(words, EMPHASES)},
        gestures=tuple(map(_gesture, rows(MOVES))),
    )
