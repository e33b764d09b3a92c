"""Thins curves to the few Bezier keys that an animator can work with."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array


class Keys(NamedTuple):
    frames: Array
    values: Array
    slopes: Array  # a frame; handles reach a third of the way to the next key


def _error(values: Array, slopes: Array, kept: Array, spans: Array) -> tuple[Array, Array, Array]:
    """For the frames inside the given spans between keys: where, whose and how far off."""
    starts, lengths = kept[spans], kept[spans + 1] - kept[spans]
    owner = np.repeat(np.arange(len(spans)), lengths)
    start, length = starts[owner], lengths[owner]
    step = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
    share, end = (step / length).astype(np.float32), start + length
    rise = (values[end] - values[start]) * share * share * (3 - 2 * share)
    swing = step * (1 - share) * (slopes[start] * (1 - share) - slopes[end] * share)
    return start + step, owner, np.abs(values[start] + rise + swing - values[start + step])


def sparse_keys(curves: Array, tolerance: float) -> list[Keys]:
    """Keys for each row of (C, N) curves that stay within `tolerance` on every frame."""
    count = curves.shape[1]
    steps = np.diff(curves, prepend=curves[:, :1], append=curves[:, -1:]).astype(np.float32)
    before, after = steps[:, :-1], steps[:, 1:]
    # Keys start at the turning points, flat, which keeps closures and blinks exact.
    turning = before * after <= 0
    slopes = np.where(turning, 0, (before + after) / 2).ravel()
    keep = turning & (before != after)
    keep[:, [0, -1]] = True
    values, keep = curves.astype(np.float32).ravel(), keep.ravel()
    added = keep
    while added.any():
        (kept,) = np.nonzero(keep)
        (spans,) = np.nonzero(added[kept[:-1]] | added[kept[1:]])
        if not len(spans):
            break
        frames, owner, error = _error(values, slopes, kept, spans)
        worst = np.maximum.reduceat(error, np.flatnonzero(np.diff(owner, prepend=-1)))
        added = np.zeros_like(keep)
        added[frames[(error == worst[owner]) & (error > tolerance)]] = True
        keep |= added
    (kept,) = np.nonzero(keep)
    rows = np.split(kept, np.searchsorted(kept, np.arange(1, len(curves)) * count))
    return [Keys(row % count, values[row], slopes[row]) for row in rows]
