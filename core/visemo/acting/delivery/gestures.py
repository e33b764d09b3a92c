"""What the parts of delivery share."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease


class Mood(NamedTuple):
    """PAD from -1 to 1, at each of some moments."""

    pleasure: Array
    arousal: Array
    dominance: Array


def mood_at(moments: Array, times: Array, pad: Array) -> Mood:
    """The mood at each moment, from the (N, 3) PAD at (N,) times."""
    return Mood(*pad[np.searchsorted(times[:-1], moments)].T)


def gestures(
    times: Array, sizes: Array, *, begin: Array, arrive: Array, leave: Array, end: Array
) -> Array:
    """(N, C): the sum of moves of (G, C) sizes, which ease in, hold and ease out at (G,) times."""
    firsts, lasts = np.searchsorted(times, begin), np.searchsorted(times, end)
    # One entry for each frame of each gesture, so that a long line needs no loop over them.
    lengths = lasts - firsts
    gesture = np.repeat(np.arange(len(lengths)), lengths)
    entries_before = np.cumsum(lengths) - lengths
    frame = firsts[gesture] + np.arange(len(gesture)) - entries_before[gesture]
    share = ease(times[frame], begin[gesture], arrive[gesture])
    share *= ease(times[frame], end[gesture], leave[gesture])
    sums = [np.bincount(frame, share * size[gesture], len(times)) for size in sizes.T]
    return np.array(sums, float).T
