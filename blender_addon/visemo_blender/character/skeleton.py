"""Which way an armature faces, and how large it is."""

import json
import re
from functools import lru_cache
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Bone, Object

from visemo.arrays import Array
from visemo.faces.rigs.name_match import match_bones
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.tracking.landmarks import EYE_SEPARATION

from ..compat import bones_of
from ..settings import Character

MANY_BONES, SPINE_BONES = 20, 5
FACE_SHARE = 0.15  # of a skeleton's height
_LEFT = re.compile(r"[._ -][Ll](\.\d+)?$|^[Ll][._ -]|[Ll]eft")
VRM_TABLES = "visemo_vrm"  # on an armature, as JSON
VRM_ROLES = {"head": "head", "left eye": "leftEye", "right eye": "rightEye"}


def vrm_tables(root: Object) -> dict[str, Any]:
    return json.loads(root.get(VRM_TABLES, "{}"))


@lru_cache(32)
def _roles(names: tuple[str, ...]) -> dict[str, str]:
    wanted = {"eyeYawLeft": "left eye", "eyeYawRight": "right eye", "headYaw*0.6": "head"}
    found = match_bones(names, vocabularies())
    shown = ((re.sub(r"^(eye\w+)\*.*", r"\1", source), name) for name, _, source in found)
    return {wanted[source]: name for source, name in shown if source in wanted}


def bone_for(armature: Object, role: str) -> Bone | None:
    """Find the "head", "left eye" or "right eye": as the file declares, by name, or as mapped."""
    bones = bones_of(armature)
    name = vrm_tables(armature).get("bones", {}).get(VRM_ROLES[role])
    name = name or _roles(tuple(bones.keys())).get(role)
    if not name and role == "head" and armature.is_property_set("visemo"):
        rows = cast(Character, armature).visemo.mapping
        name = next((row.name for row in rows if row.source == "headYaw"), None)
    return bones.get(name or "")


def _eye_line(armature: Object) -> Array:
    left, right = bone_for(armature, "left eye"), bone_for(armature, "right eye")
    return np.array(left.head_local - right.head_local) if left and right else np.zeros(3)


def _nearest_axis(vector: Array, otherwise: Array) -> Array:
    index = np.abs(vector).argmax()
    return np.eye(3)[index] * np.sign(vector[index]) if abs(vector[index]) > 1e-6 else otherwise


def _left_by_shape(joints: Array, up: Array) -> Array:
    """A skeleton is alike on both sides, and its face is in front of its spine."""
    joints = joints - joints.mean(0)

    def unevenness(axis: Array) -> float:
        along = np.sort(joints @ axis)
        return float(np.abs(along + along[::-1]).mean() / (along.std() + 1e-9))

    left = min(np.eye(3)[up == 0], key=unevenness)
    heights, ahead = joints @ up, joints @ np.cross(left, up)
    is_high = heights > heights.max() - FACE_SHARE * np.ptp(heights)
    lower = np.flatnonzero(~is_high)
    spine = lower[np.argsort(np.abs(joints[lower] @ left))[:SPINE_BONES]]
    return left if not len(spine) or ahead[is_high].mean() >= np.median(ahead[spine]) else -left


def directions(armature: Object) -> dict[str, Array]:
    """Return the axis of each kind of bone move, in the armature's own space."""
    bones, (x, y, z) = bones_of(armature), np.eye(3)
    head = bone_for(armature, "head")
    spine = np.array(armature.matrix_world)[2, :3]  # the world's up
    if head and head.parent:
        spine = head.head_local - head.parent_recursive[-1].head_local
    up = _nearest_axis(np.array(spine), z)
    across = _eye_line(armature)
    if not across.any():
        for bone in (bone for bone in bones if _LEFT.search(bone.name)):
            twin = bones.get(bpy.utils.flip_name(bone.name).replace("Left", "Right"), bone)
            across += bone.head_local - twin.head_local
    if not across.any() and len(bones) >= MANY_BONES:
        across = _left_by_shape(np.array([bone.head_local for bone in bones]), up)
    left = _nearest_axis(across * (up == 0), y if up[0] else x)
    forward = np.cross(left, up)
    return {"left": left, "up": up, "forward": forward, "pitch": left, "yaw": up, "roll": forward}


def millimetre(armature: Object) -> float:
    """Return a millimetre of an adult face, in the armature's own units."""
    separation = float(np.linalg.norm(_eye_line(armature)))
    return separation / EYE_SEPARATION or 0.001 / (max(armature.scale[:]) or 1)
