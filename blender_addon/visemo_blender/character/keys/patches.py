"""Rewrites some frames of F-curves that we filled, and leaves the others as they are."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.keyframes import Keys, sparse_keys, spliced

from .fcurves import Wanted, columns_of, write_steps


def _points(curve: Any, name: str) -> Array:
    """(2, K) frames and values."""
    points = np.empty((len(curve.keyframe_points), 2), np.float32)
    curve.keyframe_points.foreach_get(name, points.ravel())
    return points.T


def _keys_in(curve: Any) -> Keys:
    (frames, values), (_, towards) = _points(curve, "co"), _points(curve, "handle_right")
    # From the keys' spacing, as late in a long shot a handle's own frame is coarsely stored.
    reach = np.diff(frames, append=frames[-1] + 1) / 3
    return Keys(frames, values, (towards - values) / reach)


def _store(curve: Any, keys: Keys, columns: dict[str, Array]) -> None:
    points = curve.keyframe_points
    had = len(points)
    points.add(max(len(keys.frames) - had, 0))
    for at in range(had, len(points)):  # setting all of these at once is slow
        points[at].handle_left_type = points[at].handle_right_type = "ALIGNED"
    while len(points) > len(keys.frames):
        points.remove(points[len(points) - 1], fast=True)
    for name, column in columns.items():
        points.foreach_set(name, column.ravel())


def _wrong_frames(wanted: Wanted, frames: range) -> Array:
    played = np.fromiter(map(wanted.curve.evaluate, frames), np.float32, len(frames))
    return np.flatnonzero(np.abs(played - wanted.values) > 1.01 * wanted.tolerance)


def patch_smooth(wanted: Sequence[Wanted], frames: range) -> None:
    """Only where a curve is not already as near as a whole bake would make it."""
    due = [(each, wrong) for each in wanted if len(wrong := _wrong_frames(each, frames))]
    if not due:
        return
    first, last = min(wrong[0] for _, wrong in due), max(wrong[-1] for _, wrong in due)
    scaled = np.stack([each.values[first : last + 1] / each.tolerance for each, _ in due])
    for (each, _), new in zip(due, sparse_keys(scaled, 1), strict=True):
        new = Keys(
            new.frames + frames[first], new.values * each.tolerance, new.slopes * each.tolerance
        )
        keys = spliced(_keys_in(each.curve), new)
        _store(each.curve, keys, columns_of([keys], 0, [1]))


def patch_stepped(curve: Any, values: Array, frames: range) -> None:
    old, heights = _points(curve, "co")
    moments = np.concatenate([old[old < frames[0]], frames, [frames.stop], old[old > frames.stop]])
    after = [curve.evaluate(frames.stop)]
    levels = np.concatenate([heights[old < frames[0]], values, after, heights[old > frames.stop]])
    write_steps(curve, moments, levels)
