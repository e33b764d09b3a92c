"""Turns a mapping's bone moves and pose actions into the channels of an armature."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from mathutils import Quaternion

from visemo.arrays import Array
from visemo.faces.rigs.vocabularies import TURNS

from ...compat import all_curves
from ..skeleton import directions, millimetre

# Properties are keyed by data path, as (components, N) arrays.
Tracks = dict[str, Array]
_BONE_PROPERTY = re.compile(r'(pose\.bones\[".*?"\])(\.\w+|\[".*"\])')


def neutral(path: str, size: int) -> Array:
    if path.endswith(".rotation_quaternion"):
        return np.array([1.0, 0, 0, 0])
    return np.ones(size) if path.endswith(".scale") else np.zeros(size)


def _pose_of(action: Any, armature: Any) -> dict[str, Array]:
    """How far the action's first frame is from rest. Rotations are vectors, under `.rotation`."""
    pose: dict[str, Array] = {}
    for curve in all_curves(action):
        if _BONE_PROPERTY.fullmatch(path := curve.data_path):
            try:
                size = np.size(armature.path_resolve(path))
            except ValueError:
                continue  # another rig's bone
            values = pose.setdefault(path, neutral(path, size))
            values[curve.array_index] = curve.evaluate(action.frame_range[0])
    moves = {}
    for path, values in pose.items():
        bone, _, rotation = path.rpartition(".rotation_")
        if not bone:
            moves[path] = values - neutral(path, len(values))
        elif rotation in ("quaternion", "euler") and (values != neutral(path, len(values))).any():
            turn = Quaternion(values).to_exponential_map() if len(values) == 4 else values
            moves[f"{bone}.rotation"] = np.array(turn)
    return moves


def _move_of(kind: str, bone: Any, axes: dict[str, Array], length: float) -> dict[str, Array]:
    axis = axes[kind] @ np.array(bone.bone.matrix_local.to_3x3())
    if kind in TURNS:
        return {f"{bone.path_from_id()}.rotation": np.radians(axis)}
    return {bone.path_from_id("location"): axis * length}


def _turned(rest: Array, turns: Array) -> Array:
    """The quaternion `rest`, turned on by (3, N) rotation vectors."""
    half = np.linalg.norm(turns, axis=0) / 2
    w, x, y, z = rest
    product = np.array([(w, -x, -y, -z), (x, w, -z, y), (y, z, w, -x), (z, -y, x, w)])
    return product @ np.vstack([np.cos(half), turns * np.sinc(half / np.pi) / 2])


def bone_tracks(
    armature: Any, driven: Iterable[tuple[Any, Array]], rest_of: Callable[[str], Array]
) -> Tracks:
    """`driven` pairs each row of the mapping with its source's (N,) values."""
    axes, length = directions(armature), millimetre(armature)
    sums: dict[str, Any] = defaultdict(float)
    for row, values in driven:
        if row.kind == "action":
            moves = _pose_of(row.action, armature) if row.action else {}
        else:
            bone = armature.pose.bones.get(row.name)
            moves = _move_of(row.kind, bone, axes, length) if bone else {}
        for path, move in moves.items():
            if values.any() and move.any():
                sums[path] += np.outer(move, values)
    tracks = {}
    for path, moved in sums.items():
        bone = path.removesuffix(".rotation")
        mode = armature.path_resolve(bone).rotation_mode if bone != path else ""
        if mode == "QUATERNION":
            tracks[f"{path}_quaternion"] = _turned(rest_of(f"{path}_quaternion"), moved)
        elif mode != "AXIS_ANGLE":
            # A face's turns are small enough to add as Euler angles.
            whole = f"{path}_euler" if mode else path
            tracks[whole] = rest_of(whole)[:, None] + moved
    return tracks
