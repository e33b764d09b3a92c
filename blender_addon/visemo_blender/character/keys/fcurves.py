"""Fills F-curves with sparse keys."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.keyframes import Keys, sparse_keys

CONSTANT, ALIGNED = 0, 3  # Blender's numbers for an interpolation and a handle type


def _points(frames: Array, values: Array) -> Array:
    return np.stack([frames, values], 1, dtype=np.float32).ravel()


def _columns(keys: Keys, first_frame: int, scale: float) -> dict[str, Array]:
    frames, values, slopes = keys.frames + first_frame, keys.values * scale, keys.slopes * scale
    reach = np.diff(frames, prepend=frames[0] - 1, append=frames[-1] + 1) / 3
    aligned = np.full(len(frames), ALIGNED, np.int32)
    return {
        "co": _points(frames, values),
        "handle_left": _points(frames - reach[:-1], values - slopes * reach[:-1]),
        "handle_right": _points(frames + reach[1:], values + slopes * reach[1:]),
        "handle_left_type": aligned,
        "handle_right_type": aligned,
    }


def write_smooth(jobs: Sequence[tuple[Any, Array, float]], first_frame: int) -> None:
    """Each job is an F-curve, its (N,) values and their tolerance."""
    # A rig's meshes mostly want the same curves.
    alike: dict[tuple[int, float], list[tuple[Any, Array, float]]] = {}
    for job in jobs:
        alike.setdefault((hash(job[1].tobytes()), job[2]), []).append(job)
    if not alike:
        return
    scaled = np.stack([values / tolerance for (_, values, tolerance), *_ in alike.values()])
    for group, keys in zip(alike.values(), sparse_keys(scaled, 1), strict=True):
        columns = _columns(keys, first_frame, group[0][2])
        for curve, _, _ in group:
            points = curve.keyframe_points
            points.clear()
            points.add(len(keys.frames))
            for name, column in columns.items():
                points.foreach_set(name, column)


def write_stepped(curve: Any, values: Array, first_frame: int) -> None:
    (changes,) = np.nonzero(np.diff(values, prepend=np.nan))
    points = curve.keyframe_points
    points.clear()
    points.add(len(changes))
    points.foreach_set("co", _points(changes + first_frame, values[changes]))
    points.foreach_set("interpolation", np.full(len(changes), CONSTANT, np.int32))
    curve.update()
