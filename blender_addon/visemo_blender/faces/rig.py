"""Finds where a character's face is, so that a camera can be put before it."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from visemo.arrays import Array
from visemo.faces.photo.layout import AT

from ..character.parts import SKETCH, armature_of, coordinates, is_plane, parts_of
from ..character.skeleton import bone_for, directions
from .muscles.marker_objects import frame_of, marked_face

# The built-in head, for which the studio is measured, in metres: from chin to hair, and its eyes
# above the middle of that.
HEAD_HEIGHT, EYES_ABOVE_MIDDLE = 0.245, 0.012


def _world_points(part: Any) -> Array:
    evaluated = part.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array(evaluated.bound_box, np.float32)
    if part.type == "MESH":
        points = coordinates(evaluated.data.vertices)
    return np.insert(points, 3, 1, 1) @ np.array(part.matrix_world)[:3].T


def is_flat(character: Any) -> bool:
    rows = character.visemo.mapping
    is_drawn = any(row.kind == "drawing" for row in rows) and not armature_of(character)
    return is_drawn or is_plane(character) or SKETCH in character


def locate_face(character: Any) -> Matrix:
    """From the studio's space, with the eyes at its origin and facing -y, to the world."""
    if SKETCH in character:
        return character.matrix_world.copy()
    if character.type != "ARMATURE" and (frame := frame_of(character)):
        return marked_face(frame)
    armature, axes = armature_of(character), np.eye(3)
    shown = (part for part in parts_of(character) if not part.hide_render)
    drawn = [part for part in shown if part.type not in ("ARMATURE", "EMPTY", "CAMERA", "LIGHT")]
    points = np.concatenate([_world_points(part) for part in drawn or [character]])
    head = armature and bone_for(armature, "head")
    if armature:
        own = directions(armature)
        axes = np.array(armature.matrix_world.to_quaternion().to_matrix()) @ np.stack(
            [own["left"], -own["forward"], own["up"]], 1
        )
    elif is_flat(character):
        axes = np.array(character.matrix_world.to_quaternion().to_matrix())
    if is_plane(character):
        points = points[AT["hair"]]
    points = points @ axes
    if head:
        joint = np.array(armature.matrix_world @ armature.pose.bones[head.name].head) @ axes
        height = points[:, 2].max() - joint[2]
        # The head's joint is about level with the mouth.
        above = points[(points[:, 2] > joint[2]) & (np.abs(points[:, 0] - joint[0]) < height)]
        points = np.vstack([above, joint - [0, 0, 0.35 * height]])
    low, high = points.min(0), points.max(0)
    scale = max(high[2] - low[2], (high[0] - low[0]) * (0.8 if head else 1), 1e-4) / HEAD_HEIGHT
    middle = (low + high) / 2
    eyes = middle[0], min(low[1] + 0.04 * scale, middle[1]), middle[2] + EYES_ABOVE_MIDDLE * scale
    return Matrix.LocRotScale(axes @ eyes, Matrix(axes.tolist()), [scale] * 3)
