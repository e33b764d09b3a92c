"""Fills F-curves with sparse keys, or patches some frames of those that it filled."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple, cast

import numpy as np
from bpy.types import FCurve, FCurveKeyframePoints, FModifierEnvelope, Keyframe, bpy_struct

from visemo.arrays import Array
from visemo.faces.rigs.keyframes import Keys, sparse_keys, spliced

from ..curves import KEY_COLUMNS

# Blender's numbers for an interpolation, two types of handle and two types of key.
CONSTANT, ALIGNED, AUTO_CLAMPED, EXTREME, BREAKDOWN = 0, 3, 4, 1, 2
NEIGHBOURS = 2  # keys to each side of a patch. The outer one is only read
_frame_of = attrgetter("co.x")
KEY_TYPES = dict.fromkeys(("handle_left_type", "handle_right_type", "type"), (1, np.int32))


def _points(frames: Array, values: Array) -> Array:
    return np.stack([frames, values], 1, dtype=np.float32)


def _columns(all_keys: list[Keys], first_frame: int, scales: list[float]) -> dict[str, Array]:
    """Lay out the keys and handles of all the curves end to end: a rig of bones has hundreds."""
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


class Samples(NamedTuple):
    curve: FCurve
    values: Array  # (N,)
    tolerance: float


def write_smooth(samples: Sequence[Samples], first_frame: int) -> None:
    # A rig's meshes mostly want the same curves, which are thinned only once.
    alike: dict[tuple[int, float], list[Samples]] = {}
    for each in samples:
        alike.setdefault((hash(each.values.tobytes()), each.tolerance), []).append(each)
    if not (groups := list(alike.values())):
        return
    scaled = np.stack([group[0].values / group[0].tolerance for group in groups])
    all_keys, start = sparse_keys(scaled, 1), 0
    columns = _columns(all_keys, first_frame, [group[0].tolerance for group in groups])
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


def write_steps(curve: FCurve, frames: Array, values: Array) -> None:
    (changes,) = np.nonzero(np.diff(values, prepend=np.nan))
    points = curve.keyframe_points
    points.clear()
    points.add(len(changes))
    points.foreach_set("co", _points(frames[changes], values[changes]).ravel())
    points.foreach_set("interpolation", np.full(len(changes), CONSTANT, np.int32))
    curve.update()


class Poses(NamedTuple):
    frames: Array  # (K,) from the first
    values: Array
    is_extreme: Array


def write_poses(curve: FCurve, poses: Poses, first_frame: int) -> None:
    """Fill an empty curve with keys whose handles follow when one is moved."""
    points, types = curve.keyframe_points, np.where(poses.is_extreme, EXTREME, BREAKDOWN)
    points.add(len(types))
    points.foreach_set("co", _points(poses.frames + first_frame, poses.values).ravel())
    points.foreach_set("type", types.astype(np.int32))
    for name in ("handle_left_type", "handle_right_type"):
        points.foreach_set(name, np.full(len(types), AUTO_CLAMPED, np.int32))
    curve.auto_smoothing = "NONE"  # so that a key bends only the curve beside it
    curve.update()


def _keys_in(points: Sequence[Keyframe]) -> Keys:
    frames, values, towards = np.array([(*each.co[:], each.handle_right.y) for each in points]).T
    # From the keys' spacing, as late in a long shot a handle's own frame is coarsely stored.
    reach = np.hstack([frames[1:] - frames[:-1], 1]) / 3
    return Keys(frames, values, (towards - values) / reach)


def _near(points: FCurveKeyframePoints, new: Keys) -> slice:
    start = bisect_left(points, float(new.frames[0]) - 1, key=_frame_of) - NEIGHBOURS
    stop = bisect_right(points, float(new.frames[-1]) + 1, key=_frame_of) + NEIGHBOURS
    return slice(max(start, 0), min(stop, len(points)))


def _replace(points: FCurveKeyframePoints, old: slice, rows: list[list[list[float]]]) -> None:
    """Each row is a key and its two handles."""
    first, last = int(old.start > 0), len(rows) - (old.stop < len(points))
    more, frame = len(rows) - (old.stop - old.start), points[old.start + first].co.x
    for _ in range(more):  # this also bends the handles to either side, which are then rewritten
        added = points.insert(frame + 0.5, 0, options={"FAST"})
        added.handle_left_type = added.handle_right_type = "ALIGNED"
        added.co.x = frame  # out of the next one's way
    for _ in range(-more):
        points.remove(points[old.start + 1], fast=True)
    for point, row in zip(points[old.start + first : old.start + last], rows[first:], strict=False):
        point.co, point.handle_left, point.handle_right = row
        point.interpolation = "BEZIER"  # the animator may have stepped them for a preview


def _splice(curves: Sequence[FCurve], all_new: Sequence[Keys]) -> None:
    """Touch only the keys nearby, so that a long curve takes no longer than a short one."""
    places, all_keys = [], []
    for curve, new in zip(curves, all_new, strict=True):
        places.append(near := _near(curve.keyframe_points, new))
        all_keys.append(spliced(_keys_in(curve.keyframe_points[near]), new))
    columns = _columns(all_keys, 0, [1] * len(all_keys))
    rows = iter(np.stack(list(columns.values()), 1).tolist())
    for curve, near, keys in zip(curves, places, all_keys, strict=True):
        _replace(curve.keyframe_points, near, list(islice(rows, len(keys.frames))))


def _wrong_frames(samples: Samples, frames: range) -> Array:
    played = np.fromiter(map(samples.curve.evaluate, frames), np.float32, len(frames))
    return np.flatnonzero(np.abs(played - samples.values) > 1.01 * samples.tolerance)


def patch_smooth(samples: Sequence[Samples], frames: range) -> None:
    """Rewrite curves only where they are not already as near as a whole bake would make them."""
    due = [(each, wrong) for each in samples if len(wrong := _wrong_frames(each, frames))]
    if not due:
        return
    first, last = min(wrong[0] for _, wrong in due), max(wrong[-1] for _, wrong in due)
    scaled = np.stack([each.values[first : last + 1] / each.tolerance for each, _ in due])
    all_new = [
        Keys(new.frames + frames[first], new.values * each.tolerance, new.slopes * each.tolerance)
        for (each, _), new in zip(due, sparse_keys(scaled, 1), strict=True)
    ]
    _splice([each.curve for each, _ in due], all_new)


def patch_stepped(curve: FCurve, values: Array, frames: range) -> None:
    """Touch only the keys that differ, so that a long curve takes no longer than a short one."""
    points = curve.keyframe_points
    start = bisect_left(points, frames.start, key=_frame_of)
    stop = bisect_right(points, frames.stop, key=_frame_of)
    levels = np.append(values, curve.evaluate(frames.stop)).astype(np.float32)
    before = points[start - 1].co.y if start else np.nan
    (changes,) = np.nonzero(np.diff(levels, prepend=before))
    wanted = dict(zip((frames.start + changes).tolist(), levels[changes].tolist(), strict=True))
    for at in reversed(range(start, stop)):
        point = points[at]
        if point.co.x not in wanted:
            points.remove(point, fast=True)
        elif (point.co.y, point.interpolation) == (wanted[int(point.co.x)], "CONSTANT"):
            del wanted[int(point.co.x)]
    for frame, level in wanted.items():
        points.insert(frame, level, options={"FAST"}).interpolation = "CONSTANT"
    if start:  # the animator may have smoothed them for a preview
        points[start - 1].interpolation = "CONSTANT"


def _copy_settings(source: bpy_struct, copy: bpy_struct) -> None:
    for setting in source.bl_rna.properties:
        if not setting.is_readonly:
            setattr(copy, setting.identifier, getattr(source, setting.identifier))


def copy_curve(source: FCurve, copy: FCurve) -> None:
    """Copy the keys as they are, with their handles, and the modifiers, into an empty curve."""
    count = len(source.keyframe_points)
    copy.keyframe_points.add(count)
    for name, (width, kind) in (KEY_TYPES | KEY_COLUMNS).items():
        column: Array = np.empty(count * width, kind)
        source.keyframe_points.foreach_get(name, column)
        copy.keyframe_points.foreach_set(name, column)
    for point in source.sampled_points:
        copy.keyframe_points.insert(*point.co[:], options={"FAST"}).interpolation = "LINEAR"
    copy.extrapolation, copy.auto_smoothing = source.extrapolation, source.auto_smoothing
    for modifier in source.modifiers:
        twin = copy.modifiers.new(modifier.type)
        for _ in range(2):  # the start and the end of a range limit one another
            _copy_settings(modifier, twin)
        for point in getattr(modifier, "control_points", ()):
            _copy_settings(point, cast(FModifierEnvelope, twin).control_points.add(point.frame))
