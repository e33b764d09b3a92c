"""How a curve gets from pose to pose: softly, or with anticipation, snap and overshoot."""

import numpy as np

from ..arrays import Array, filtered, leading, running, shifted, trailing
from .tuning import tuning


def paced(curve: Array, snap: Array, fps: float) -> Array:
    """Each change of an (N,) curve made steeper about its middle, or below no snap drawn out."""
    tuned = tuning().timing
    if (soft := (-snap).clip(0)).any():
        curve = curve + soft * (trailing(curve, tuned.soft_seconds * fps) - curve)
    if (steep := snap.clip(0) ** 2).any():
        low, high = (running(each, curve, tuned.snap_seconds * fps) for each in (np.min, np.max))
        curve = (curve + tuned.snap_gain * steep * (curve - (low + high) / 2)).clip(low, high)
    return curve


def overshoot_of(curve: Array, snap: Array, fps: float) -> Array:
    """(N,) how far to go past each change."""
    tuned = tuning().timing
    return tuned.overshoot * snap.clip(0) * (curve - trailing(curve, tuned.overshoot_seconds * fps))


def anticipation_of(curve: Array, share: float, fps: float) -> Array:
    """(N,) how far to go back before each change."""
    tuned = tuning().timing
    coming = leading(curve, tuned.anticipation_seconds * fps)
    return tuned.anticipation * share * (coming - curve)


def animated(curves: Array, snap: Array, anticipation: float, fps: float) -> Array:
    """(N, C) moves of the head or the brows, with all three."""
    if not (snap.any() or anticipation):
        return curves
    curves = curves.copy()
    for curve in (each for each in curves.T if each.any()):
        curve[:] = paced(curve, tuning().timing.head_snap * snap, fps)
        curve += overshoot_of(curve, snap, fps) - anticipation_of(curve, anticipation, fps)
    return curves


def followed(angles: Array, fps: float) -> Array:
    """(N, 3) degrees, as a head takes them: late, quickly out, slowly in, and a little far."""
    tuned = tuning().looking
    done = np.linspace(0, 1, round(3 * tuned.head_blur_seconds * fps) + 3)[1:-1]
    speeds, head = done**2 * (1 - done) ** 4, np.zeros(angles.shape)
    for axis in np.flatnonzero(angles.any(0)):
        turn = filtered(shifted(angles[:, axis], -tuned.eyes_lead_seconds * fps), speeds)
        head[:, axis] = turn + tuned.settle * (turn - trailing(turn, tuned.settle_seconds * fps))
    return head
