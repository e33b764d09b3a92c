"""Moves the boundaries of a line's words and phones. Those in the way are squeezed, in order."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..line import Speech, edges_of_phones
from ..line_edits import Edits

FAR = 600  # seconds from the line, where time stands still
SHORTEST = 0.012  # seconds, for a phone
ROOM_LEFT = 0.5  # of a word's length, beyond which it is pushed and no longer squeezed


class Boundaries(NamedTuple):
    milliseconds: Array  # (B,) of the line as it was read, with one far off at either end
    parts_words: Array  # (B,) whether a word or a pause begins or ends there
    is_spoken: Array  # (B - 1,) whether the stretch after each is


def milliseconds(seconds: Array | float) -> Array:
    return np.rint(np.multiply(seconds, 1000)).astype(int)


@lru_cache(1024)
def boundaries_of(speech: Speech) -> Boundaries:
    spoken = [each for each in speech.phones if each.is_spoken]
    starts, ends = map(milliseconds, edges_of_phones(spoken))
    of_words = milliseconds(np.array([word[:2] for word in speech.words]).ravel())
    outer = milliseconds(np.array([-FAR, speech.duration + FAR]))
    everything = np.unique(np.concatenate([outer, starts, ends, of_words]))
    begun = np.searchsorted(np.sort(starts), everything[:-1], "right")
    ended = np.searchsorted(np.sort(ends), everything[:-1], "right")
    is_spoken = begun > ended
    by_pause = np.diff(is_spoken, prepend=True, append=True)
    parts_words = by_pause | np.isin(everything, of_words) if speech.words else by_pause | True
    return Boundaries(everything, parts_words, is_spoken)


def _places(speech: Speech, edits: Edits) -> tuple[Array, Array]:
    """(B,) seconds of each boundary, as it was read and as it is now."""
    own = boundaries_of(speech).milliseconds
    shifts = np.zeros(len(own))
    shifts[np.searchsorted(own, list(edits.shifts))] = list(edits.shifts.values())
    return own / 1000, np.maximum.accumulate(own / 1000 + shifts)


def edited_times(speech: Speech, edits: Edits, seconds: Array) -> Array:
    """Where moments of the line as it was read have gone."""
    if not edits.shifts:
        return seconds
    was, now = _places(speech, edits)
    return seconds + np.interp(seconds, was, now - was)


def shifts_at(speech: Speech, edits: Edits, seconds: Array) -> Array:
    """How far what is now at these moments has come."""
    was, now = _places(speech, edits)
    return np.interp(seconds, now, now - was)


def _make_room(places: Array, before: Array, stops: Array, is_spoken: Array, first: int) -> None:
    """`first` has moved. Spread those after it, up to the nearest of `stops` that can stay."""
    least = np.diff(before[first:]) * np.where(is_spoken[first:], ROOM_LEFT, 0.001)
    least = np.maximum(least, np.minimum(np.diff(before[first:]), SHORTEST) * is_spoken[first:])
    needed = np.cumsum(least)
    can_stay = stops[first + 1 :] & (before[first + 1 :] - places[first] >= needed)
    last = first + 1 + int(can_stay.argmax() if can_stay.any() else len(can_stay) - 1)
    slack = np.diff(before[first : last + 1]) - least[: last - first] + 1e-9
    spare = before[last] - places[first] - needed[last - first - 1]
    lengths = least[: last - first] + slack * spare / slack.sum()
    places[first + 1 : last] = places[first] + np.cumsum(lengths[:-1])


def _stored(speech: Speech, edits: Edits, places: Array) -> Edits:
    own = boundaries_of(speech).milliseconds
    shifts = (places - own / 1000).round(4)
    (moved,) = np.nonzero(shifts)
    pairs = zip(own[moved].tolist(), shifts[moved].tolist(), strict=True)
    return edits._replace(shifts=dict(pairs))


def with_stretch_moved(speech: Speech, edits: Edits, start: float, end: float, by: float) -> Edits:
    """A word, or several, between two moments of the line as it was read. `by` is in seconds."""
    own, (_, before) = boundaries_of(speech), _places(speech, edits)
    first, last = np.searchsorted(own.milliseconds, milliseconds(np.array([start, end]))).tolist()
    places = before.copy()
    places[first : last + 1] += np.clip(by, -FAR / 2, FAR / 2)
    _make_room(places, before, own.parts_words, own.is_spoken, last)
    backward = -places[::-1]
    _make_room(
        backward, -before[::-1], own.parts_words[::-1], own.is_spoken[::-1], len(places) - 1 - first
    )
    return _stored(speech, edits, -backward[::-1])


def with_boundary_moved(speech: Speech, edits: Edits, at: float, by: float, of_word: bool) -> Edits:
    """A word's takes its phones along. A phone's stops short of the next."""
    if of_word:
        return with_stretch_moved(speech, edits, at, at, by)
    (_, places), own = _places(speech, edits), boundaries_of(speech)
    index = int(np.searchsorted(own.milliseconds, milliseconds(at)))
    low, high = places[index - 1] + SHORTEST, places[index + 1] - SHORTEST
    places[index] = np.clip(places[index] + by, min(low, places[index]), max(high, places[index]))
    return _stored(speech, edits, places)
