"""Finds all that decides where an object or a bone is, without evaluating the scene.

What is found is the same on every frame and in every session, and leaves out our own performance.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import bpy
import numpy as np

from ..character.curves import paths_of
from ..character.keys.rest_values import rest_value
from ..character.nla import performed_strips, their_strips
from ..compat import curves_of

TRANSFORM = (
    *("location", "rotation_mode", "rotation_euler", "rotation_quaternion"),
    *("rotation_axis_angle", "scale"),
)
OBJECT_TRANSFORM = (
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion"),
    *("delta_scale", "matrix_parent_inverse", "parent_type", "parent_bone"),
)
BONE_AT_REST = ("matrix_local", "length", "use_inherit_rotation", "inherit_scale", "use_connect")
STRIP = (
    *("frame_start", "frame_end", "action_frame_start", "action_frame_end", "repeat"),
    *("blend_type", "extrapolation", "blend_in", "blend_out", "use_reverse"),
)
KEY_COLUMNS = {"co": 2, "handle_left": 2, "handle_right": 2, "interpolation": 1, "easing": 1}
COSMETIC = {"name", "active", "show_expanded", "mute"}  # a constraint's `enabled` says the last
CHAINS = ("IK", "SPLINE_IK")
FOLLOWING_FILES = ("TRANSFORM_CACHE", "FOLLOW_TRACK", "CAMERA_SOLVER", "OBJECT_SOLVER")
DECIMALS = 5


class Spot(NamedTuple):
    thing: Any  # an object
    bone: str = ""


class Motion(NamedTuple):
    checksum: int
    first: float  # the frames outside which it stands still
    last: float
    unfollowed: str  # what moves it in a way that cannot be sampled, if anything does


@cache
def _setting_names(kind: Any) -> list[str]:
    editable = (
        each for each in kind.bl_rna.properties if not (each.is_readonly or each.is_runtime)
    )
    return [
        each.identifier
        for each in editable
        if each.type not in ("POINTER", "COLLECTION") and each.identifier not in COSMETIC
    ]


def _plain(value: Any) -> list[Any]:
    if isinstance(value, str | int):
        return [value]
    if isinstance(value, float):
        return [round(value, DECIMALS) + 0.0]
    if isinstance(value, set):
        return [sorted(value)]
    with suppress(TypeError):
        return [each for part in value[:] for each in _plain(part)]
    return []


def _column(points: Any, name: str, width: int) -> int:
    values = np.empty(width * len(points), np.float32 if width > 1 else np.int32)
    points.foreach_get(name, values)
    return zlib.crc32(values.tobytes())


class _Animation:
    """The curves of one data-block by their paths, each with the strip that plays it, if any."""

    def __init__(self, owner: Any) -> None:
        self.data = data = getattr(owner, "animation_data", None)
        self.curves: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
        self.strips = their_strips(owner) if data else []
        for strip in [*self.strips, None]:
            for curve in curves_of(strip or data):
                self.curves[curve.data_path].append((curve, strip))
        for curve in data.drivers if data else ():
            self.curves[curve.data_path].append((curve, None))
        strips = performed_strips(owner) if data else ()
        self.performed = {path: strip for strip in strips for path in paths_of(strip)}


class _Search:
    def __init__(self) -> None:
        self.state: list[object] = []
        self.frames: list[float] = []
        self.unfollowed = ""
        self._seen: set[object] = set()
        self._animation = cache(_Animation)
        self._chains = cache(_chains_of)

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _always_moves(self) -> None:
        self.frames += -math.inf, math.inf

    def _curve(self, curve: Any) -> None:
        points = curve.keyframe_points
        self.state += curve.data_path, curve.array_index, curve.extrapolation
        self.state += (_column(points, *each) for each in KEY_COLUMNS.items())
        self.state.append(_column(curve.sampled_points, "co", 2))
        for modifier in curve.modifiers:
            names = ["mute", *_setting_names(modifier.__class__)]
            self.state += (_plain(getattr(modifier, name)) for name in names)

    def _keys(self, curve: Any, strip: Any) -> None:
        if strip:
            self.frames += strip.frame_start, strip.frame_end
        elif curve.modifiers or curve.extrapolation != "CONSTANT":
            self._always_moves()
        else:
            self.frames += curve.range()[:]

    def _layers(self, owner: Any) -> None:
        animation = self._animation(owner)
        if not (animation.data and self._is_new(owner, "layers")):
            return
        data = animation.data
        self.state += data.use_nla, data.action_influence, data.action_extrapolation
        if animation.strips:
            self.state += data.action_blend_type, [track.is_solo for track in data.nla_tracks]
        for strip in animation.strips:
            self.state += (_plain(getattr(strip, name)) for name in STRIP)
            self.state += strip.use_animated_influence, strip.use_animated_time
            for curve in strip.fcurves:
                self._curve(curve)
                if curve.is_empty:
                    self.state += _plain(strip.path_resolve(curve.data_path))

    def _driver(self, driver: Any) -> None:
        self.state += driver.type, driver.expression
        if "frame" in driver.expression or not driver.is_simple_expression:
            self.frames += (-math.inf, math.inf) if driver.type == "SCRIPTED" else ()
        for variable in driver.variables:
            for target in variable.targets:
                self.state += variable.name, target.data_path, target.transform_type
                self.state += variable.type, target.transform_space, target.rotation_mode
                self._variable(variable.type, target)

    def _variable(self, kind: str, target: Any) -> None:
        if kind == "CONTEXT_PROP" and target.data_path.startswith("frame_"):
            self._always_moves()
        elif kind == "CONTEXT_PROP" or target.data_path.startswith(("frame_current", "frame_fl")):
            self.unfollowed = "a driver that reads the scene"
        elif target.id and kind != "SINGLE_PROP":
            self.place(target.id, target.bone_target)
        elif target.id:
            self._driver_input(target.id, target.data_path)

    def _driver_input(self, owner: Any, path: str) -> None:
        whole, _, index = path.rpartition("[")
        if index[:-1].isdigit() or path.endswith((".x", ".y", ".z")):
            path = whole if index[:-1].isdigit() else path[:-2]
        if "matrix" in path and isinstance(owner, bpy.types.Object):  # its value is this frame's
            self.place(owner, path.split('"')[1] if '"' in path else "")
        elif self._is_new(owner, path):
            with suppress(ValueError):  # a broken driver
                self._value(owner, path, owner.path_resolve(path))

    def _value(self, owner: Any, path: str, value: Any) -> None:
        animation = self._animation(owner)
        if strip := animation.performed.get(path):
            value = rest_value(owner, strip, path).tolist()
        values, inputs = _plain(value), []
        for curve, strip in animation.curves.get(path, ()):
            if curve.mute or (curve.is_empty and not curve.driver):
                continue
            # Keys leave this frame's value behind; those of a quaternion, in all four parts.
            is_whole = path.endswith("quaternion")
            values = [
                None if is_whole or at == curve.array_index else each
                for at, each in enumerate(values)
            ]
            self._curve(curve)
            self._layers(owner)
            if curve.driver:
                inputs.append(curve.driver)
            else:
                self._keys(curve, strip)
        self.state.append(values)
        for driver in inputs:
            self._driver(driver)

    def _values(self, holder: Any, names: Iterable[str]) -> None:
        owner = holder.id_data
        start = "" if holder == owner else f"{holder.path_from_id()}."
        for name in names:
            self._value(owner, start + name, getattr(holder, name))

    def _constraint(self, constraint: Any) -> None:
        self.state.append(constraint.type)
        self._values(constraint, _setting_names(constraint.__class__))
        if constraint.type in FOLLOWING_FILES:
            self._always_moves()
        for holder in [constraint, *getattr(constraint, "targets", ())]:
            self.state.append(getattr(holder, "weight", None) if holder != constraint else None)
            for target, bone in _targets_of(holder):
                self.place(target, bone)
                if target.type == "CURVE":
                    self._path(target.data)
                elif target.type == "MESH" and (bone or constraint.type == "SHRINKWRAP"):
                    self._surface(target)

    def _path(self, curve: Any) -> None:
        self._values(curve, ("eval_time", "path_duration", "use_path", "use_path_follow"))
        for spline in curve.splines:
            self.state.append(_column(spline.points, "co", 4))
            names = ("co", "handle_left", "handle_right")
            self.state += (_column(spline.bezier_points, name, 3) for name in names)

    def _surface(self, mesh: Any) -> None:
        """What deforms it is not searched."""
        if mesh.modifiers or getattr(mesh.data, "shape_keys", None):
            self._always_moves()

    def _object(self, thing: Any) -> None:
        self._values(thing, TRANSFORM + OBJECT_TRANSFORM)
        if thing.rigid_body and thing.rigid_body.type == "ACTIVE":
            self.unfollowed = "a rigid body simulation"
        if parent := thing.parent:
            self.place(parent, thing.parent_bone if thing.parent_type == "BONE" else "")
            if parent.type == "CURVE":
                self._path(parent.data)
            if thing.parent_type.startswith("VERTEX"):
                self._surface(parent)

    def _bone(self, armature: Any, bone: Any) -> None:
        self._values(bone, TRANSFORM)
        self.state += armature.data.pose_position, armature.data.is_editmode
        self.state += (_plain(getattr(bone.bone, name)) for name in BONE_AT_REST)
        self.place(armature, bone.parent.name if bone.parent else "")
        for tip in self._chains(armature).get(bone.name, ()):
            self.place(armature, tip)

    def place(self, thing: Any, name: str = "") -> None:
        bone = thing.pose.bones.get(name) if name and thing.pose else None
        if not self._is_new(thing, bone and name, "place"):
            return
        if bone:
            self._bone(thing, bone)
        else:
            self._object(thing)
        for constraint in (bone or thing).constraints:
            self._constraint(constraint)


def _targets_of(constraint: Any) -> Iterator[Spot]:
    for names in ("target subtarget", "pole_target pole_subtarget", "space_object space_subtarget"):
        target, bone = (getattr(constraint, name, None) for name in names.split())
        if target:
            yield Spot(target, bone or "")


def _chains_of(armature: Any) -> dict[str, list[str]]:
    """For each bone that inverse kinematics moves, the bones that have those constraints."""
    tips = defaultdict(list)
    for tip in armature.pose.bones:
        for constraint in (each for each in tip.constraints if each.type in CHAINS):
            for bone in tip.parent_recursive[: constraint.chain_count or None]:
                tips[bone.name].append(tip.name)
    return tips


def motion_of(spot: Spot) -> Motion:
    search = _Search()
    search.place(*spot)
    frames = search.frames or [0]
    checksum = zlib.crc32(repr(search.state).encode())
    return Motion(checksum, min(frames), max(frames), search.unfollowed)
