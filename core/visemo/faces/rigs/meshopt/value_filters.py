"""Turns decoded (count, stride) bytes back into directions, rotations, floats and colours."""

from collections.abc import Callable

import numpy as np

from ....arrays import Array


def _four_numbers(elements: Array, kind: str) -> Array:
    if (stride := elements.shape[1]) not in (4, 8):
        raise ValueError(f"its filter cannot take elements of {stride} bytes")
    return elements.view(f"<{kind}{stride // 4}")


def _as_integers(shares: Array, like: Array) -> Array:
    return np.rint(shares.clip(-1, 1) * np.iinfo(like.dtype).max).astype(like.dtype)


def _directions(elements: Array) -> Array:
    """Points on an octahedron, whose lower half was folded out over the corners."""
    stored = _four_numbers(elements, "i")
    flat = stored[:, :2] / stored[:, 2:3].clip(1)
    height = 1 - np.abs(flat).sum(1, keepdims=True)
    points = np.hstack([flat - np.copysign(height.clip(max=0), flat), height])
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return np.hstack([_as_integers(points, stored), stored[:, 3:]])


def _rotations(elements: Array) -> Array:
    """The largest component was left out, and the last number says which that was."""
    stored = _four_numbers(elements, "i")
    last = stored[:, 3:]
    smaller = stored[:, :3] / (last | 3) / np.sqrt(2)
    largest = np.sqrt((1 - np.square(smaller).sum(1, keepdims=True)).clip(0))
    order = (np.arange(4) - (last & 3)) % 4
    return _as_integers(np.take_along_axis(np.hstack([largest, smaller]), order, 1), stored)


def _floats(elements: Array) -> Array:
    """A byte of exponent over three of mantissa, both signed."""
    words = elements.view("<i4")
    return np.ldexp((words << 8 >> 8).astype("<f4"), words >> 24)


def _colours(elements: Array) -> Array:
    """YCoCg and alpha, whose highest set bit tells how many bits they all have."""
    stored = _four_numbers(elements, "u")
    luma, _, _, marked = stored.T.astype(int)
    _, orange, green, _ = _four_numbers(elements, "i").T.astype(int)
    full = (1 << np.frexp(marked.clip(1))[1]) - 1
    alpha = marked & full >> 1
    channels = luma + orange - green, luma + green, luma - orange - green, alpha << 1 | alpha & 1
    return _as_integers((channels / full).T.clip(0), stored)


FILTERS: dict[str, Callable[[Array], Array]] = {
    "NONE": np.asarray,
    "OCTAHEDRAL": _directions,
    "QUATERNION": _rotations,
    "EXPONENTIAL": _floats,
    "COLOR": _colours,
}
