"""Thins a curve to the few keys that an animator can work with."""

import numpy as np

from .arrays import Array


def sparse_frames(values: Array, tolerance: float) -> Array:
    """Frames whose straight joins stay within `tolerance` of every value."""
    frames = np.arange(len(values))
    keep = np.zeros(len(values), bool)
    keep[[0, -1]] = True
    # Starting from the turning points keeps closures exact and needs few rounds.
    slope = np.sign(np.diff(values))
    keep[1:-1] = slope[1:] != slope[:-1]
    while True:
        (kept,) = np.nonzero(keep)
        error = np.abs(np.interp(frames, kept, values[kept]) - values)
        worst = np.maximum.reduceat(error, kept)[np.cumsum(keep) - 1]
        missed = (error == worst) & (error > tolerance)
        if not missed.any():
            return kept
        keep |= missed
