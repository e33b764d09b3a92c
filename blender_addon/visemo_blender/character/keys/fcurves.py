"""Fills F-curves with sparse keys."""

from collections.abc import Sequence
from typing import Any, NamedTuple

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


class Wanted(NamedTuple):
    curve: Any  # an F-curve
    values: Array  # (N,)
    tolerance: float


def write_smooth(wanted: Sequence[Wanted], first_frame: int) -> None:
    # A rig's meshes mostly want the same curves, which are thinned only once.
    alike: dict[tuple[int, float], list[Wanted]] = {}
    for each in wanted:
        alike.setdefault((hash(each.values.tobytes()), each.tolerance), []).append(each)
    if not (groups := list(alike.values())):
        return
    scaled = np.stack([group[0].values / group[0].tolerance for group in groups])
    for group, keys in zip(groups, sparse_keys(scaled, 1), strict=True):
        columns = _columns(keys, first_frame, group[0].tolerance)
        for each in group:
            points = each.curve.keyframe_points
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
