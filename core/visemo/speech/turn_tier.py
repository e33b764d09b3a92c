"""One speaker's part of a file whose tier of speakers says who talks when."""

from collections.abc import Collection, Iterator
from itertools import compress

import numpy as np

from ..errors import unknown_name
from .hearing.script import words_of
from .textgrid import Interval, TextGrid, Tier
from .tiers import EMOTION_TIER, OVERHEARD, TURN_TIER, speaker_of

SLIVER = 1e-3  # seconds, by which rounded edges may overlap
CROSSTALK = 0.5  # seconds of overlap, up to which a cue is only loosely timed


def spelt_as_in(names: Collection[str], name: str) -> str:
    """A name in the case that a file gives it."""
    alike = (each for each in names if each.casefold() == name.casefold())
    return name if name in names else next(alike, name)


def turns_in(grid: TextGrid) -> list[Interval]:
    tiers = (tier for tier in grid.tiers if TURN_TIER.search(tier.name))
    return [row for tier in tiers for row in tier.intervals if row.label]


def names_in_turns(grid: TextGrid) -> list[str]:
    """The names in the tier of turns, or none if the speakers have tiers of their own."""
    names = dict.fromkeys(turn.label for turn in turns_in(grid))
    return [] if any(map(speaker_of, grid.tiers)) else list(names)


def _words_with_turns(grid: TextGrid) -> list[tuple[Interval, Interval]]:
    """In a file of only words, each row of the first tier has a turn in the second."""
    if not (grid.has_only_words and grid.tiers[1:]):
        return []
    words, turns = (tier.intervals for tier in grid.tiers)
    return list(zip(words, turns, strict=True))


def speakers_of_words(grid: TextGrid) -> dict[Interval, str]:
    return {row: turn.label for row, turn in _words_with_turns(grid)}


def crosstalk(grid: TextGrid) -> Iterator[tuple[Interval, Interval]]:
    """Pairs of turns in which two people speak at once, in a file of only words."""
    turns = [turn for said, turn in _words_with_turns(grid) if turn.label and words_of(said.label)]
    going: dict[str, Interval] = {}  # of each speaker, the turn that ends last
    for turn in sorted(turns):
        going = {who: each for who, each in going.items() if each.end > turn.start}
        for other in going.values():
            shortest = min(turn.end - turn.start, other.end - other.start)
            shared = min(turn.end, other.end) - turn.start
            if other.label != turn.label and shared > min(CROSSTALK, shortest / 2):
                yield other, turn
        going[turn.label] = max(turn, going.get(turn.label, turn), key=lambda each: each.end)


def _without_crosstalk(grid: TextGrid, speaker: str) -> TextGrid:
    """Others' words help to place the speaker's, unless they are said at the same time."""
    turns = grid.tiers[1].intervals
    pairs = (pair for pair in crosstalk(grid) if speaker in (each.label for each in pair))
    over = {turn for pair in pairs for turn in pair if turn.label != speaker}
    is_kept = [turn not in over for turn in turns]
    tiers = [Tier(tier.name, list(compress(tier.intervals, is_kept))) for tier in grid.tiers]
    return grid._replace(tiers=tiers)


def part_of(grid: TextGrid, speaker: str) -> TextGrid:
    """The rows that lie more in that speaker's turns than in the others'."""
    if (speaker := spelt_as_in(names := names_in_turns(grid), speaker)) not in names:
        raise unknown_name("speaker", speaker, names)
    if grid.has_only_words:  # they are aligned together, and parted afterwards
        return _without_crosstalk(grid, speaker)
    starts, ends, who = map(np.array, zip(*turns_in(grid), strict=True))
    sides = np.where(who == speaker, 1, -1)

    def is_own(row: Interval) -> bool:
        overlaps = (np.minimum(ends, row.end) - np.maximum(starts, row.start)).clip(0)
        return bool(overlaps @ sides > SLIVER)

    def own_rows(tier: Tier) -> Tier:
        if tier.has_points or EMOTION_TIER.search(tier.name):
            return tier
        return tier._replace(intervals=list(filter(is_own, tier.intervals)))

    others = [turn._replace(label="...") for turn in turns_in(grid) if turn.label != speaker]
    return grid._replace(tiers=[*map(own_rows, grid.tiers), Tier(OVERHEARD, others)])
