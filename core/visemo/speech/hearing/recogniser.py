"""Guesses the phones of speech whose words are not known.

Any phone may follow any other. Its first state depends on the one before it, and its last on the
one after, so the search has a state for each pair of phones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..textgrid import Interval
from .acoustic_model import SILENCE, AcousticModel
from .cepstra import FRAMES
from .frames import Frames

BLOCK = 200  # frames that are scored at once
# Log likelihoods, by whether the ear helps.
NEW_PHONE = {False: 12.0, True: 6.0}  # the cost of each
CLOSURE = {False: 0.6, True: 1.6}  # added on each frame: a missed one shows more than a false one
RARE = {"ZH": -1.0, "OY": -1.0, "TH": -0.5, "UH": -0.5}  # likewise


class Ways(NamedTuple):
    """(T, phones) each: how the best path to a phone's middle state went, on each frame."""

    before: Array  # the phone before
    start: Array  # the frame on which the phone began
    middle_until: Array  # the last frame of the middle state of the phone before


def _search(model: AcousticModel, frames: Frames) -> tuple[Ways, int]:
    """The ways, and the last phone."""
    count, has_ear = len(model.phones), bool(frames.ear_scores.any())
    favours = RARE | dict.fromkeys("PBM", CLOSURE[has_ear])
    favour = np.array([[favours.get(name, 0)] for name in model.phones], np.float32)
    ways = Ways(*np.zeros((len(Ways._fields), len(frames), count), np.int32))
    # By phone and then neighbour: each state's best total, and what its path must remember.
    first, middle, last = np.zeros((count, count)), np.zeros(count), np.zeros((count, count))
    began, came_from, left_middle = np.zeros((3, count, count), np.int32)
    each = np.arange(count)
    for frame, score in enumerate(_scores(model, frames)):
        before = first.argmax(1)
        moves_on = first[each, before] >= middle
        arrivals: tuple[Array, ...] = before, began[each, before], came_from[each, before]
        for kept, arrival in zip(ways, arrivals, strict=True):
            kept[frame] = np.where(moves_on, arrival, kept[frame - 1])
        entering = last.T - NEW_PHONE[has_ear]
        begins = entering > first
        np.copyto(began, frame, where=begins)
        np.copyto(came_from, left_middle.T, where=begins)
        np.copyto(left_middle, frame - 1, where=middle[:, None] > last)
        score += favour
        last = np.maximum(last, middle[:, None]) + score[:, count + 1 :]
        middle = np.maximum(middle, first[each, before]) + score[:, count]
        first = np.maximum(first, entering) + score[:, :count]
    return ways, int(middle.argmax())


def _scores(model: AcousticModel, frames: Frames) -> Iterator[Array]:
    for own in (frames[first : first + BLOCK] for first in range(0, len(frames), BLOCK)):
        scores = model.scores_by_neighbour(own.features)
        yield from scores * own.trust[:, None, None] + own.ear_scores[..., None]


def recognise(model: AcousticModel, frames: Frames) -> list[Interval]:
    """The likeliest phones in ARPAbet, without the silences."""
    names, (ways, phone) = list(model.phones), _search(model, frames)
    frame, end, phones = len(frames) - 1, len(frames), []
    while end:
        start = int(ways.start[frame, phone])
        phones.append(Interval(start / FRAMES, end / FRAMES, names[phone]))
        phone, frame, end = ways.before[frame, phone], ways.middle_until[frame, phone], start
    return [each for each in reversed(phones) if each.label.isalpha() and each.label != SILENCE]
