"""Takes a line's edits over to the line as it was read again, or to another take of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Array
from ..line import Phone, Speech
from ..line_edits import LOOKS, VOICES, Edits, Gesture
from ..textgrid import Interval
from ..word_match import matching_words
from .anchors import anchors_between, is_dub, moved_by
from .boundaries import milliseconds
from .retyping import phones_in, retyped, room_for

SLACK = 0.001  # seconds, to which a stored line is rounded

Value = TypeVar("Value")


class Carried(NamedTuple):
    speech: Speech  # the new one, with the words that were retyped
    edits: Edits
    lost: list[str]  # the edited words that it no longer has


def _units(speech: Speech) -> list[Interval]:
    """What is matched: the words, or without any the phones."""
    return list(speech.words) or [Interval(*each[:3]) for each in speech.phones if each.is_spoken]


def _moments(old: Interval, new: Interval, seconds: list[float]) -> list[float]:
    return np.interp(seconds, old[:2], new[:2]).tolist()


def _with_retyped(
    old: Speech, edits: Edits, new: Speech, is_same_take: bool
) -> tuple[Speech, Edits]:
    if not edits.retyped:
        return new, Edits()
    as_read = [
        word._replace(label=edits.retyped.get(at, word.label)) for at, word in enumerate(old.words)
    ]
    again = Edits()
    for was, now in matching_words(as_read, new.words).items():
        if was in edits.retyped:
            before, (first, last) = old.words[was], room_for(new, now)
            fits = is_same_take and first - SLACK <= before.start and before.end <= last + SLACK
            after = before if fits else new.words[now]
            said = [old.phones[at] for at in phones_in(old, before)]
            spans = (_moments(before, after, [each.start, each.end]) for each in said)
            said = [each._replace(start=a, end=b) for each, (a, b) in zip(said, spans, strict=True)]
            new, again = retyped(new, again, now, before.label, said)
    return new, again


def _phone_pairs(
    old: Speech, was: Interval, new: Speech, now: Interval
) -> Iterator[tuple[int, int]]:
    before, after = phones_in(old, was), phones_in(new, now)
    if not after:
        return
    for step, at in enumerate(before):
        yield at, after[int((step + 0.5) * len(after) / len(before))]


def _moved_to(values: Mapping[int, Value], numbers: Mapping[int, int]) -> dict[int, Value]:
    return {numbers[at]: value for at, value in values.items() if at in numbers}


def _moved_gesture(anchors: Array, gesture: Gesture) -> Gesture:
    """A whisper or a look lasts for its words, and a laugh for its own time."""
    start, length = moved_by(anchors, gesture.seconds), gesture.length
    if length and gesture.kind in VOICES + LOOKS:
        length = round(moved_by(anchors, gesture.seconds + length) - start, 4)
    return gesture._replace(seconds=start, length=length)


def edits_where(speech: Speech, edits: Edits, is_kept: Callable[[float], bool]) -> Edits:
    """Those of the words that start at some moments, without their timings."""

    def on(rows: Sequence[Interval | Phone], values: Mapping[int, Value]) -> dict[int, Value]:
        return {at: value for at, value in values.items() if is_kept(rows[at].start)}

    return Edits(
        mouths=on(speech.phones, edits.mouths),
        strengths=on(speech.phones, edits.strengths),
        emphases=on(speech.words, edits.emphases),
        gestures=tuple(each for each in edits.gestures if is_kept(each.seconds)),
    )


def joined(one: Edits, other: Edits) -> Edits:
    return one._replace(
        mouths={**one.mouths, **other.mouths},
        strengths={**one.strengths, **other.strengths},
        emphases={**one.emphases, **other.emphases},
        gestures=one.gestures + other.gestures,
    )


def carried(old: Speech, edits: Edits, new: Speech, is_same_take: bool) -> Carried:
    """In another take the words have other timings, so theirs are left behind."""
    if edits == Edits():
        return Carried(new, new.edits, [])
    new, again = _with_retyped(old, edits, new, is_same_take)
    was, now = _units(old), _units(new)
    units = {} if is_dub(old, new) else matching_words(was, now)
    phones = dict(pair for a, b in units.items() for pair in _phone_pairs(old, was[a], new, now[b]))
    pairs = [(old.phones[a], new.phones[b]) for a, b in phones.items()]
    seconds = [each for a, b in pairs for each in ((a.start, b.start), (a.end, b.end))]
    edges = dict(milliseconds(np.array(seconds)).tolist())
    anchors = np.array(sorted(edges.items())).T / 1000 if edges else anchors_between(old, new)
    gestures = (_moved_gesture(anchors, each) for each in edits.gestures)
    touched = {*edits.mouths, *edits.strengths}
    shifted = np.array(list(edits.shifts)) / 1000
    lost = [
        word.label
        for at, word in enumerate(was)
        if at not in units
        and (
            at in {*edits.emphases, *edits.retyped}
            or touched.intersection(phones_in(old, word))
            or ((shifted > word.start) & (shifted < word.end)).any()
        )
    ]
    kept = again._replace(
        shifts=_moved_to(edits.shifts, edges) if is_same_take else {},
        mouths=_moved_to(edits.mouths, phones),
        strengths=_moved_to(edits.strengths, phones),
        emphases=_moved_to(edits.emphases, units) if new.words else {},
        gestures=tuple(gestures),
    )
    return Carried(new, kept, lost)
