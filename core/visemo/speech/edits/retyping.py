"""Puts other phones in the place of one word's."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..line import Phone, Speech, edges_of_phones
from ..line_edits import Edits
from ..sounds import choose_visemes
from ..syllables import vowels_of
from ..textgrid import Interval
from .boundaries import milliseconds

REACH = 0.6  # seconds that a word may grow into a pause

Value = TypeVar("Value")


def phones_in(speech: Speech, word: Interval) -> list[int]:
    """The numbers of its spoken phones."""
    first = bisect_left(speech.phones, word.start, key=lambda phone: (phone.start + phone.end) / 2)
    end = bisect_left(speech.phones, word.end, key=lambda phone: (phone.start + phone.end) / 2)
    return [at for at in range(first, end) if speech.phones[at].is_spoken]


def room_for(speech: Speech, word: int) -> tuple[float, float]:
    """The seconds between its neighbours."""
    own, inside = speech.words[word], set(phones_in(speech, speech.words[word]))
    others = [
        phone for at, phone in enumerate(speech.phones) if phone.is_spoken and at not in inside
    ]
    start = max([0, own.start - REACH, *(each.end for each in others if each.start < own.start)])
    later = (each.start for each in others if each.start >= own.start)
    return start, min([speech.duration, own.end + REACH, *later])


def _with_measures(old: Speech, new: Speech) -> Speech:
    """Each phone is as loud, and each vowel as high, as the one that was there."""

    def nearest(before: Sequence[Phone], after: Sequence[Phone]) -> list[int]:
        starts, ends = edges_of_phones(after)
        places = np.searchsorted(edges_of_phones(before)[0], (starts + ends) / 2)
        return (places - 1).clip(0).tolist()

    was, now = ([each.phones[at] for at in vowels_of(each.phones)] for each in (old, new))
    levels = None if old.levels is None else old.levels[nearest(old.phones, new.phones)]
    pitches = None if old.pitches is None or not was else old.pitches[nearest(was, now)]
    return replace(new, levels=levels, pitches=pitches)


def _renumbered(values: Mapping[int, Value], old: Speech, new: Speech) -> dict[int, Value]:
    numbers = {phone[:3]: at for at, phone in enumerate(new.phones)}
    spans = {old.phones[at][:3]: value for at, value in values.items()}
    return {numbers[span]: value for span, value in spans.items() if span in numbers}


def retyped(
    speech: Speech, edits: Edits, word: int, text: str, said: Sequence[Phone]
) -> tuple[Speech, Edits]:
    """`said` are the new word's spoken phones, inside `room_for` it."""
    old, start, end = speech.words[word], said[0].start, said[-1].end
    gone = set(phones_in(speech, old))
    kept = [
        phone
        for at, phone in enumerate(speech.phones)
        if at not in gone and (phone.is_spoken or phone.end <= start or phone.start >= end)
    ]
    phones = sorted([*kept, *said])
    chosen = zip(phones, choose_visemes(phones), strict=True)
    phones = [each._replace(viseme=own[0]) for each, own in chosen]
    changed = replace(
        speech,
        phones=tuple(phones),
        words=(*speech.words[:word], Interval(start, end, text), *speech.words[word + 1 :]),
        doubts=tuple(
            each for each in speech.doubts if each.end <= old.start or each.start >= old.end
        ),
    )
    # Its own boundaries are where they were just heard, but for how far its neighbours have moved.
    others = np.unique(milliseconds(np.array([phone[:2] for phone in kept if phone.is_spoken])))
    shifts = {at: edits.shifts.get(at, 0.0) for at in others.tolist()}
    own = np.unique(milliseconds(np.array([phone[:2] for phone in said])))
    between = np.interp(own, others, list(shifts.values())) if shifts else 0.0 * own
    shifts = dict(zip(own.tolist(), between.round(4).tolist(), strict=True)) | shifts
    return _with_measures(speech, changed), edits._replace(
        shifts={at: by for at, by in sorted(shifts.items()) if by},
        mouths=_renumbered(edits.mouths, speech, changed),
        strengths=_renumbered(edits.strengths, speech, changed),
        retyped={word: old.label, **edits.retyped},
    )
