"""Curves and levels as people give them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, ease_between
from ..errors import VisemoError

# A constant, or (seconds, value) keys to ease between.
Curve = float | Sequence[tuple[float, float]]


def sampled(name: str, curve: Curve, times: Array, low: float, high: float) -> Array:
    """The curve at (N,) times. `name` is what to blame if it leaves the range `low` to `high`."""
    try:
        keys = np.array(curve if np.ndim(curve) else [(0, curve)], float)
        key_times, values = keys[np.argsort(keys[:, 0], kind="stable")].T
    except (ValueError, TypeError, IndexError):
        raise VisemoError(f"{name} must be a number or a list of (seconds, value)") from None
    if not (np.isfinite(key_times).all() and low <= values.min() and values.max() <= high):
        raise VisemoError(f"{name} must stay from {low} to {high}")
    return ease_between(times, key_times, values[:, None].astype(np.float32))[:, 0]


def with_level(text: str, highest: float = 1) -> tuple[str, float]:
    """Read `name` or `name:0.5`."""
    name, _, number = text.partition(":")
    try:
        if 0 <= (level := float(number or 1)) <= highest:
            return name.strip(), level
    except ValueError:
        pass
    raise VisemoError(f"the level in {text!r} must be a number from 0 to {highest:g}")
