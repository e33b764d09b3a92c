"""Cuts one recording of a whole scene into its speeches. Together they play all of it."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..speech.directions import actions_in
from ..speech.edits.cropping import cropped
from ..speech.line import Speech
from ..speech.textgrid import Interval
from ..speech.tiers import JOINT

BREATH = 0.4  # seconds before a speech that are cut with it, unless it opens with a laugh
TURN_PAUSE = 0.15  # seconds, in which another's start ends a speech


class Turn(NamedTuple):
    start: float
    end: float
    label: str
    speech: Speech  # of the whole recording


class Cut(NamedTuple):
    label: str
    speech: Speech
    offset: float
    is_shared: bool  # with the one before, as they speak at once


def _said(speech: Speech) -> Sequence[Interval]:
    """A line may have everybody's words, and turns that say whose they are."""
    if speech.turns:
        return [turn for turn in speech.turns if turn.label.casefold() == speech.speaker.casefold()]
    return speech.words or [Interval(*each[:3]) for each in speech.phones if each.is_spoken]


def turns_of(speakers: Sequence[Speech]) -> list[Turn]:
    """Of lines that are each one person's. A speech ends at a pause in which another's begins."""
    turns = []
    for speech in speakers:
        others = (_said(each) for each in speakers if each is not speech)
        starts, rows = sorted(row.start for own in others for row in own), _said(speech)
        stops = [
            at
            for at, (one, other) in enumerate(pairwise(rows), 1)
            if (other.start - one.end > TURN_PAUSE or speech.turns)
            and bisect_left(starts, one.end - TURN_PAUSE) < bisect_left(starts, other.start)
        ]
        runs = pairwise([0, *stops, len(rows)]) if rows else ()
        turns += [Turn(rows[a].start, rows[b - 1].end, speech.speaker, speech) for a, b in runs]
    return turns


def _groups(turns: Sequence[Turn]) -> list[list[Turn]]:
    groups: list[list[Turn]] = []
    for turn in sorted(turns, key=lambda each: each.start):
        if groups and turn.start < max(each.end for each in groups[-1]) - 1e-3:
            groups[-1].append(turn)
        else:
            groups.append([turn])
    return groups


def _edge(before: list[Turn], after: Turn) -> float:
    end = max(each.end for each in before)
    opening = [row.label for row in after.speech.directions if row.start == after.start]
    room = min(BREATH, (after.start - end) / 2)
    return end + room if actions_in(JOINT.join(opening).split(JOINT), False) else after.start - room


def cut_up(turns: Sequence[Turn], fps: float) -> Iterator[Cut]:
    """In order. Cuts fall on frames, so that the pieces join up on a timeline."""
    groups, length = _groups(turns), max(each.speech.duration for each in turns)
    edges = [round(_edge(one, other[0]) * fps) / fps for one, other in pairwise(groups)]
    last = {turn.speech: turn for group in groups for turn in group}
    reached: dict[Speech, float] = {}  # each line's gestures are given out up to here
    for group, heard in zip(groups, pairwise([0, *edges, length]), strict=True):
        for turn in group:
            line = turn.speech
            owned = reached.get(line, -math.inf), math.inf if turn is last[line] else heard[1]
            reached[line] = owned[1]
            others = tuple(Interval(*each[:2], "...") for each in group if each is not turn)
            speech = cropped(replace(line, overheard=others), turn[:2], heard, owned)
            yield Cut(turn.label, speech, heard[0], is_shared=turn is not group[0])
