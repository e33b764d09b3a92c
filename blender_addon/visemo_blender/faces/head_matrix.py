"""Finds where a character's head is, from its bones and its outline."""

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from visemo.arrays import Array

from ..character.mapping import is_drawn
from ..character.parts import armature_of, coordinates, parts_of
from ..character.skeleton import bone_for, directions
from ..compat import mesh_of

# The built-in head, for which the studio is measured, in metres: from chin to hair, its eyes above
# the middle of that, and behind the tip of its nose.
HEAD_HEIGHT, EYES_ABOVE_MIDDLE, EYES_BEHIND_NOSE = 0.245, 0.012, 0.04
CHIN_BELOW_JOINT = 0.35  # times the head's height above its joint, which is about at the mouth
LOWEST_CHIN, THROAT = 0.85, 0.12  # likewise
JUTTING = 0.6  # of how far the nose is before the joint
UNSEEN = ("ARMATURE", "EMPTY", "CAMERA", "LIGHT")


def world_points(part: Object) -> Array:
    evaluated = part.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.array(evaluated.bound_box, np.float32)
    if part.type == "MESH":
        points = coordinates(mesh_of(evaluated).vertices)
    return np.insert(points, 3, 1, 1) @ np.array(part.matrix_world)[:3].T


def world_axes(obj: Object) -> Array:
    """The object's local x, y and z in the world, as the columns of a (3, 3) array."""
    return np.array(obj.matrix_world.to_quaternion().to_matrix())


def matrix_around(points: Array, axes: Array, width_share: float = 1) -> Matrix:
    """The matrix of a head that fills (V, 3) points, given along `axes`: left, back and up."""
    low, high = points.min(0), points.max(0)
    (width, _, height), (x, y, z) = high - low, (low + high) / 2
    scale = max(height, width * width_share, 1e-4) / HEAD_HEIGHT
    eyes = x, min(low[1] + EYES_BEHIND_NOSE * scale, y), z + EYES_ABOVE_MIDDLE * scale
    return Matrix.LocRotScale(axes @ eyes, Matrix(axes.tolist()), [scale] * 3)


def head_matrix(character: Object) -> Matrix:
    seen = [part for part in parts_of(character) if not (part.hide_render or part.type in UNSEEN)]
    points = np.concatenate([world_points(part) for part in seen or [character]])
    if not (armature := armature_of(character)):
        axes = world_axes(character) if is_drawn(character) else np.eye(3)
        return matrix_around(points @ axes, axes)
    ways = directions(armature)
    axes = world_axes(armature) @ np.stack([ways["left"], -ways["forward"], ways["up"]], 1)
    points = points @ axes
    if not (head := bone_for(armature, "head")):
        return matrix_around(points, axes)
    joint = np.array(armature.matrix_world @ armature.pose.bones[head.name].head) @ axes
    height = points[:, 2].max() - joint[2]
    above = points[(points[:, 2] > joint[2]) & (np.abs(points[:, 0] - joint[0]) < height)]
    chin = joint - [0, 0, CHIN_BELOW_JOINT * height]
    # A rig's joint may be as high as the ears. The chin is then what juts out below it.
    across, back, up = (points - joint).T
    is_ahead = back < (above[:, 1].min() - joint[1]) * JUTTING if len(above) else False
    is_chin = is_ahead & (np.abs(across) < 0.15 * height) & (up > -LOWEST_CHIN * height)
    drops = np.sort(np.hstack([-up[is_chin & (up < 0)], 0]))
    # Beyond a gap, it is the chest.
    lowest = drops[np.argmax(np.diff(drops, append=np.inf) > THROAT * height)]
    chin[2] = min(chin[2], joint[2] - lowest)
    return matrix_around(np.vstack([above, chin]), axes, width_share=0.8)  # hair may be cut
