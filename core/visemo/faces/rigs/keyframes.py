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


def point_on(keys: Keys, frame: float) -> Keys:
    """A key that leaves the curve as it is. Beyond its ends the curve is flat."""
    at = int(np.searchsorted(keys.frames, frame, "right")) - 1
    if not 0 <= at < len(keys.frames) - 1:
        return Keys(np.array([frame]), keys.values[[max(at, 0)]], np.zeros(1))
    (start, end), (low, high), (out, into) = (column[at : at + 2].tolist() for column in keys)
    length, share = end - start, (frame - start) / (end - start)
    rise, rest = high - low, 1 - share
    eased = low + rise * share * share * (3 - 2 * share)
    value = eased + length * share * rest * (out * rest - into * share)
    slope = 6 * rise / length * share * rest + out * rest * (1 - 3 * share)
    slope = slope - into * share * (2 - 3 * share)
    return Keys(np.array([frame]), np.array([value]), np.array([slope]))


def spliced(old: Keys, new: Keys) -> Keys:
    """The old curve, but for the frames from the new one's first key to its last."""
    before, after = new.frames[0] - 1, new.frames[-1] + 1
    first, last = np.searchsorted(old.frames, before), np.searchsorted(old.frames, after, "right")
    early = [point_on(old, before)] if before >= old.frames[0] else []
    late = [point_on(old, after)] if after <= old.frames[-1] else []
    head, tail = Keys(*(each[:first] for each in old)), Keys(*(each[last:] for each in old))
    parts = [head, *early, new, *late, tail]
    frames, values, slopes = map(np.concatenate, zip(*parts, strict=True))
    is_level = (values[1:] == values[:-1]) & (slopes[1:] == 0) & (slopes[:-1] == 0)
    is_needed = ~np.concatenate([[False], is_level[1:] & is_level[:-1], [False]])[: len(frames)]
    return Keys(frames[is_needed], values[is_needed], slopes[is_needed])
