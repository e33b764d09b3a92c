"""Small array helpers that every part shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def ease(values: ArrayLike, start: ArrayLike = 0.0, end: ArrayLike = 1.0) -> Array:
    """Go from 0 at `start` to 1 at `end`, flat at both: the Hermite curve of Costa 5.5.

    With `start` above `end`, it falls as the values rise.
    """
    share = np.clip(np.subtract(values, start) / np.subtract(end, start), 0, 1)
    return share * share * (3 - 2 * share)


def ease_between(times: Array, key_times: Array, keys: Array) -> Array:
    """Sample (K, C) keys at (N,) times, easing from each to the next. Returns (N, C)."""
    position = np.interp(times, key_times, np.arange(len(key_times)))
    before = position.astype(int)
    after = np.minimum(before + 1, len(keys) - 1)
    share = ease(position - before).astype(keys.dtype)[:, None]
    return keys[before] * (1 - share) + keys[after] * share


def held_between(times: Array, arrivals: Array, departures: Array, keys: Array) -> Array:
    """As `ease_between`, but each of the (K, C) keys holds from its arrival to its departure."""
    departures = np.maximum(departures, arrivals)  # or the keys would be out of order
    return ease_between(times, np.column_stack([arrivals, departures]).ravel(), keys.repeat(2, 0))


def blur(values: Array, sigma: float) -> Array:
    """Smooth an (N,) curve with a Gaussian, `sigma` samples wide."""
    reach = int(3 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(sigma, 1e-3)) ** 2)
    return np.convolve(np.pad(values, reach, mode="edge"), kernel / kernel.sum(), "valid")


def softened(switch: Array, sigma: float) -> Array:
    """Blur an (N,) curve of ons and offs. Away from its changes it stays exactly 0 or 1."""
    return blur(switch, sigma).round(14)


def shifted(curve: Array, samples: Array | float) -> Array:
    """An (N,) curve as it will be so many samples later."""
    now = np.arange(len(curve))
    return np.interp(now + samples, now, curve)


def filtered(curve: Array, weights: Array) -> Array:
    """A mean of an (N,) curve's past. The first weight is the present's."""
    with_past = np.pad(curve, (len(weights) - 1, 0), "edge")
    return np.convolve(with_past, weights / weights.sum(), "valid").round(12)


def trailing(curve: Array, samples: float) -> Array:
    """Follow an (N,) curve from behind: quickly at first, and wholly after so many samples."""
    return filtered(curve, ease(np.arange(int(samples) + 1), samples + 1e-3, 0))


def leading(curve: Array, samples: float) -> Array:
    """Run ahead of an (N,) curve, as `trailing` follows it."""
    return trailing(curve[::-1], samples)[::-1]


def running(extreme: Callable[..., Array], curve: Array, samples: float) -> Array:
    """The `np.min` or `np.max` of an (N,) curve, within so many samples to either side."""
    reach = round(samples)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(curve, reach, "edge"), len(curve))
    return extreme(around, 0)


def monotone_cubic(times: Array, key_times: Array, keys: Array) -> Array:
    """Sample (K, C) keys smoothly, never overshooting them, and flat at both ends."""
    spans = np.diff(key_times)[:, None]
    secants = np.diff(keys, axis=0) / spans
    before, after = secants[:-1], secants[1:]
    early, late = 2 * spans[1:] + spans[:-1], spans[1:] + 2 * spans[:-1]
    slopes = np.zeros_like(keys)
    above, below = (early + late) * before * after, early * after + late * before
    np.divide(above, below, slopes[1:-1], where=before * after > 0)
    position = np.interp(times, key_times, np.arange(len(key_times)))
    at = np.minimum(position.astype(int), len(spans) - 1)
    share = (position - at)[:, None]
    bulge = spans[at] * share * (1 - share) * ((1 - share) * slopes[at] - share * slopes[at + 1])
    return keys[at] + (keys[at + 1] - keys[at]) * ease(share) + bulge


def best_turn(source: Array, target: Array) -> Array:
    """The (..., 3, 3) rotation that brings `source @ turn` nearest to `target`, both centred."""
    left, _, right = np.linalg.svd(np.swapaxes(source, -1, -2) @ target)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def triangle_sides(triangles: Array) -> Array:
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def sphere_centre(points: Array) -> Array:
    terms = np.insert(2 * points, 3, 1, 1)
    return np.linalg.lstsq(terms, np.square(points).sum(1), rcond=None)[0][:3]
