"""Cuts one speech out of a longer line, with its measures and its edits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...arrays import Array
from ...sound.encoder import RATE
from ..line import ENVELOPE_RATE, Phone, Speech
from ..line_edits import Edits
from ..syllables import vowels_of
from ..textgrid import Interval
from .boundaries import milliseconds

Row = TypeVar("Row", Interval, Phone)
Value = TypeVar("Value")
Span = tuple[float, float]


def _within(rows: Sequence[Row], span: Span) -> list[int]:
    return [at for at, row in enumerate(rows) if span[0] <= (row.start + row.end) / 2 <= span[1]]


def _renumbered(values: Mapping[int, Value], kept: list[int]) -> dict[int, Value]:
    return {new: values[old] for new, old in enumerate(kept) if old in values}


def cropped(speech: Speech, said: Span, heard: Span, owned: Span) -> Speech:
    """What is `said`, timed from the start of the sound that is `heard`. Gestures are `owned`."""
    (start, end), edits = heard, speech.edits
    phones, words = _within(speech.phones, said), _within(speech.words, said)

    def shifted(rows: Sequence[Row], span: Span = said) -> tuple[Row, ...]:
        own = (rows[at] for at in _within(rows, span))
        return tuple(row._replace(start=row.start - start, end=row.end - start) for row in own)

    def clipped(rows: Sequence[Interval]) -> tuple[Interval, ...]:
        own = (Interval(max(a, start), min(b, end), label) for a, b, label in rows)
        return shifted([row for row in own if row.start <= row.end], heard)

    def during(values: Array | None, rate: int) -> Array | None:
        return None if values is None else values[round(start * rate) : round(end * rate) + 1]

    rows = [*(speech.phones[at] for at in phones), *(speech.words[at] for at in words)]
    edges = np.array([row[:2] for row in rows]).ravel()
    moved = dict(zip(*milliseconds(np.array([edges, edges - start])).tolist(), strict=True))
    gestures = (each for each in edits.gestures if owned[0] <= each.seconds < owned[1])
    tier, is_own_vowel = speech.emotion_tier, np.isin(vowels_of(speech.phones), phones)
    return replace(
        speech,
        duration=end - start,
        phones=shifted(speech.phones),
        words=shifted(speech.words),
        written=shifted(speech.written),
        doubts=shifted(speech.doubts),
        directions=shifted(speech.directions),
        turns=(),
        overheard=clipped(speech.overheard),
        emotion_tier=tier and tier._replace(intervals=list(clipped(tier.intervals))),
        levels=None if speech.levels is None else speech.levels[phones],
        pitches=None if speech.pitches is None else speech.pitches[is_own_vowel],
        envelope=during(speech.envelope, ENVELOPE_RATE),
        heard=during(speech.heard, RATE),
        edits=Edits(
            shifts={moved[at]: by for at, by in edits.shifts.items() if at in moved},
            mouths=_renumbered(edits.mouths, phones),
            strengths=_renumbered(edits.strengths, phones),
            emphases=_renumbered(edits.emphases, words),
            retyped=_renumbered(edits.retyped, words),
            gestures=tuple(each._replace(seconds=each.seconds - start) for each in gestures),
        ),
    )
