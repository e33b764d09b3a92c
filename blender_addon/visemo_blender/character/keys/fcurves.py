"""Fills F-curves with sparse keys."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.keyframes import Keys, sparse_keys

from ..curves import KEY_COLUMNS

CONSTANT, ALIGNED = 0, 3  # Blender's numbers for an interpolation and a handle type
KEY_TYPES = dict.fromkeys(("handle_left_type", "handle_right_type", "type"), (1, np.int32))


def _points(frames: Array, values: Array) -> Array:
    return np.stack([frames, values], 1, dtype=np.float32)


def columns_of(
    all_keys: Sequence[Keys], first_frame: int, scales: Sequence[float]
) -> dict[str, Array]:
    """The points of all the curves, end to end: a rig of bones has hundreds."""
    counts = [len(keys.frames) for keys in all_keys]
    frames, values, slopes = map(np.concatenate, zip(*all_keys, strict=True))
    scale, starts = np.repeat(scales, counts), np.cumsum([0, *counts])
    frames, values, slopes = frames + first_frame, values * scale, slopes * scale
    spans = np.diff(frames, prepend=0, append=0).astype(float)
    spans[starts] = 1
    before, after = spans[:-1] / 3, spans[1:] / 3
    return {
        "co": _points(frames, values),
        "handle_left": _points(frames - before, values - slopes * before),
        "handle_right": _points(frames + after, values + slopes * after),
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
    all_keys, start = sparse_keys(scaled, 1), 0
    columns = columns_of(all_keys, first_frame, [group[0].tolerance for group in groups])
    aligned = np.full((len(columns["co"]), 1), ALIGNED, np.int32)
    columns |= {"handle_left_type": aligned, "handle_right_type": aligned}
    for group, keys in zip(groups, all_keys, strict=True):
        end = start + len(keys.frames)
        for each in group:
            points = each.curve.keyframe_points
            points.clear()
            points.add(end - start)
            for name, column in columns.items():
                points.foreach_set(name, column[start:end].ravel())
        start = end


def write_steps(curve: Any, frames: Array, values: Array) -> None:
    (changes,) = np.nonzero(np.diff(values, prepend=np.nan))
    points = curve.keyframe_points
    points.clear()
    points.add(len(changes))
    points.foreach_set("co", _points(frames[changes], values[changes]).ravel())
    points.foreach_set("interpolation", np.full(len(changes), CONSTANT, np.int32))
    curve.update()


def _copy_settings(source: Any, copy: Any) -> None:
    for setting in source.bl_rna.properties:
        if not setting.is_readonly:
            setattr(copy, setting.identifier, getattr(source, setting.identifier))


def copy_curve(source: Any, copy: Any) -> None:
    """Into an empty curve: the keys as they are, with their handles, and the modifiers."""
    count = len(source.keyframe_points)
    copy.keyframe_points.add(count)
    for name, (width, kind) in (KEY_TYPES | KEY_COLUMNS).items():
        column: Array = np.empty(count * width, kind)
        source.keyframe_points.foreach_get(name, column)
        copy.keyframe_points.foreach_set(name, column)
    for point in source.sampled_points:
        copy.keyframe_points.insert(*point.co, options={"FAST"}).interpolation = "LINEAR"
    copy.extrapolation, copy.auto_smoothing = source.extrapolation, source.auto_smoothing
    for modifier in source.modifiers:
        twin = copy.modifiers.new(modifier.type)
        for _ in range(2):  # the start and the end of a range limit one another
            _copy_settings(modifier, twin)
        for point in getattr(modifier, "control_points", ()):
            _copy_settings(point, twin.control_points.add(point.frame))
