"""Keys a performance on the built-in head as ordinary animation."""

from typing import Any

import numpy as np

from visemo import Performance
from visemo.arkit import arkit_weights
from visemo.arrays import Array
from visemo.keyframes import sparse_frames
from visemo.performance import HEAD_FAPS, RADIANS_PER_UNIT, stacked

from .compat import new_action

FIRST_FRAME = 1
WEIGHT_TOLERANCE, ANGLE_TOLERANCE = 0.003, 0.0002
TURN_SHARES = {"neck": 0.4, "head": 0.6}
LINEAR = 1  # Blender's number for that interpolation


def _add_curve(curves: Any, path: str, index: int, values: Array, tolerance: float) -> None:
    frames = sparse_frames(values, tolerance)
    curve = curves.new(path, index=index)
    keys = curve.keyframe_points
    keys.add(len(frames))
    keys.foreach_set("co", np.stack([frames + FIRST_FRAME, values[frames]], 1, dtype="f").ravel())
    keys.foreach_set("interpolation", [LINEAR] * len(frames))
    curve.update()


def bake(rig: Any, performance: Performance) -> None:
    weights = arkit_weights(performance)
    for part in rig.children:
        if shapes := part.data.shape_keys:
            curves = new_action(shapes, f"{part.name} performance")
            for block in shapes.key_blocks[1:]:
                if block.name != "browInnerUp" and weights[block.name].any():
                    path = block.path_from_id("value")
                    _add_curve(curves, path, 0, weights[block.name], WEIGHT_TOLERANCE)
    # An upright bone's own x, y and z are the axes of pitch, yaw and roll.
    angles = stacked(performance.faps, HEAD_FAPS, performance.frames) * RADIANS_PER_UNIT
    curves = new_action(rig, f"{rig.name} performance")
    for name, share in TURN_SHARES.items():
        bone = rig.pose.bones[name]
        bone.rotation_mode = "XYZ"
        for axis in range(3):
            path = bone.path_from_id("rotation_euler")
            _add_curve(curves, path, axis, angles[:, axis] * share, ANGLE_TOLERANCE)
