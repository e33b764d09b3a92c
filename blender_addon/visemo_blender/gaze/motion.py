"""Finds all that decides where an object or a bone is, without evaluating the scene.

What is found is the same on every frame and in every session, and leaves out our own performance.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, cast

import bpy
import numpy as np
from bpy.types import (
    Armature,
    Constraint,
    Curve,
    Driver,
    DriverTarget,
    FCurve,
    NlaStrip,
    Object,
    PoseBone,
    bpy_struct,
)

from ..character.curves import (
    animation_uids,
    curve_checksum,
    drivers_of,
    playing_curves,
    playing_strips,
    setting_names,
    strip_checksum,
)
from ..character.keys.rest_values import rest_value
from ..character.nla import keyed_paths, performed_strips
from ..compat import Animated

TRANSFORM = (
    *("location", "rotation_mode", "rotation_euler", "rotation_quaternion"),
    *("rotation_axis_angle", "scale"),
)
OBJECT_TRANSFORM = (
    *("delta_location", "delta_rotation_euler", "delta_rotation_quaternion"),
    *("delta_scale", "matrix_parent_inverse", "parent_type", "parent_bone"),
)
BONE_AT_REST = ("matrix_local", "length", "use_inherit_rotation", "inherit_scale", "use_connect")
CHAINS = bpy.types.KinematicConstraint, bpy.types.SplineIKConstraint
FOLLOWING_FILES = ("TRANSFORM_CACHE", "FOLLOW_TRACK", "CAMERA_SOLVER", "OBJECT_SOLVER")
DECIMALS = 5


class Target(NamedTuple):
    object: Object
    bone: str = ""

    @property
    def key(self) -> tuple[int, str]:
        return self.object.session_uid, self.bone


class Motion(NamedTuple):
    checksum: int
    first: float  # the frames outside which it stands still
    last: float
    unfollowed: str  # what moves it in a way that cannot be sampled, if anything does
    inputs: set[int]  # the session_uids of the data-blocks that were read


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


def _points_checksum(points: "bpy.types.bpy_prop_collection[Any]", name: str, width: int) -> int:
    points.foreach_get(name, values := np.empty(width * len(points), np.float32))
    return zlib.crc32(values.data)


class _Animation:
    """The curves of one data-block by their paths, each with the strip that plays it, if any."""

    def __init__(self, owner: Animated) -> None:
        self.data = data = getattr(owner, "animation_data", None)
        self.curves: dict[str, list[tuple[FCurve, NlaStrip | None]]] = defaultdict(list)
        self.strips = playing_strips(owner) if data else []
        if data:
            drivers = ((curve, None) for curve in drivers_of(owner))
            for curve, strip in [*playing_curves(owner), *drivers]:
                self.curves[curve.data_path].append((curve, strip))
        strips = performed_strips(owner) if data else ()
        self.performed = {path: strip for strip in strips for path in keyed_paths(strip)}


class _Search:
    def __init__(self) -> None:
        self.state: list[object] = []
        self.frames: list[float] = []
        self.unfollowed = ""
        self._seen: set[object] = set()
        self.inputs: set[int] = set()
        self._animation = cache(self._animation_of)
        self._chains = cache(_chains_of)

    def _animation_of(self, owner: Animated) -> _Animation:
        self.inputs |= animation_uids(owner)
        return _Animation(owner)

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _always_moves(self) -> None:
        self.frames += -math.inf, math.inf

    def _keys(self, curve: FCurve, strip: NlaStrip | None) -> None:
        if strip:
            self.frames += strip.frame_start, strip.frame_end
        elif curve.modifiers or curve.extrapolation != "CONSTANT":
            self._always_moves()
        else:
            self.frames += curve.range()[:]

    def _layers(self, owner: Animated) -> None:
        animation = self._animation(owner)
        if not (animation.data and self._is_new(owner, "layers")):
            return
        data = animation.data
        self.state += data.action_influence, data.action_extrapolation
        if animation.strips:
            self.state += data.action_blend_type, *map(strip_checksum, animation.strips)

    def _driver(self, driver: Driver) -> None:
        self.state += driver.type, driver.expression
        may_read_time = "frame" in driver.expression or not driver.is_simple_expression
        if driver.type == "SCRIPTED" and may_read_time:
            self._always_moves()
        for variable in driver.variables:
            for target in variable.targets:
                self.state += variable.name, target.data_path, target.transform_type
                self.state += variable.type, target.transform_space, target.rotation_mode
                self._variable(variable.type, target)

    def _variable(self, kind: str, target: DriverTarget) -> None:
        if kind == "CONTEXT_PROP" and target.data_path.startswith("frame_"):
            self._always_moves()
        elif kind == "CONTEXT_PROP" or target.data_path.startswith(("frame_current", "frame_fl")):
            self.unfollowed = "a driver that reads the scene"
        elif isinstance(target.id, Object) and kind != "SINGLE_PROP":
            self.place(target.id, target.bone_target)
        elif target.id:
            self._driver_input(cast(Animated, target.id), target.data_path)

    def _driver_input(self, owner: Animated, path: str) -> None:
        whole, _, index = path.rpartition("[")
        if index[:-1].isdigit() or path.endswith((".x", ".y", ".z")):
            path = whole if index[:-1].isdigit() else path[:-2]
        if "matrix" in path and isinstance(owner, bpy.types.Object):  # its value is this frame's
            self.place(owner, path.split('"')[1] if '"' in path else "")
        elif self._is_new(owner, path):
            with suppress(ValueError):  # a broken driver
                self._value(owner, path, owner.path_resolve(path))

    def _value(self, owner: Animated, path: str, value: Any) -> None:
        animation = self._animation(owner)
        if strip := animation.performed.get(path):
            value = rest_value(owner, strip, path).tolist()
        values, inputs = _plain(value), []
        for curve, strip in animation.curves.get(path, ()):
            # Keys leave this frame's value behind; those of a quaternion, in all four parts.
            is_whole = path.endswith("quaternion")
            values = [
                None if is_whole or at == curve.array_index else each
                for at, each in enumerate(values)
            ]
            self.state.append(curve_checksum(curve))
            self._layers(owner)
            if curve.driver:
                inputs.append(curve.driver)
            else:
                self._keys(curve, strip)
        self.state.append(values)
        for driver in inputs:
            self._driver(driver)

    def _values(self, holder: bpy_struct, names: Iterable[str]) -> None:
        owner = cast(Animated, holder.id_data)
        start = "" if holder == owner else f"{holder.path_from_id()}."
        for name in names:
            self._value(owner, start + name, getattr(holder, name))

    def _constraint(self, constraint: Constraint) -> None:
        self.state.append(constraint.type)
        self._values(constraint, setting_names(constraint.bl_rna))
        if constraint.type in FOLLOWING_FILES:
            self._always_moves()
        for holder in [constraint, *getattr(constraint, "targets", ())]:
            self.state.append(getattr(holder, "weight", None) if holder != constraint else None)
            for target, bone in _targets_of(holder):
                self.place(target, bone)
                if isinstance(target.data, Curve) and target.type == "CURVE":
                    self._path(target.data)
                elif target.type == "MESH" and (bone or constraint.type == "SHRINKWRAP"):
                    self._surface(target)

    def _path(self, curve: Curve) -> None:
        self._values(curve, ("eval_time", "path_duration", "use_path", "use_path_follow"))
        for spline in curve.splines:
            self.state.append(_points_checksum(spline.points, "co", 4))
            names = ("co", "handle_left", "handle_right")
            self.state += (_points_checksum(spline.bezier_points, name, 3) for name in names)

    def _surface(self, mesh: Object) -> None:
        """What deforms a mesh is not searched, so a deformed one is sampled on every frame."""
        if mesh.modifiers or getattr(mesh.data, "shape_keys", None):
            self._always_moves()

    def _object(self, obj: Object) -> None:
        self._values(obj, TRANSFORM + OBJECT_TRANSFORM)
        if obj.rigid_body and obj.rigid_body.type == "ACTIVE":
            self.unfollowed = "a rigid body simulation"
        if parent := obj.parent:
            self.place(parent, obj.parent_bone if obj.parent_type == "BONE" else "")
            if isinstance(parent.data, Curve) and parent.type == "CURVE":
                self._path(parent.data)
            if obj.parent_type.startswith("VERTEX"):
                self._surface(parent)

    def _bone(self, armature: Object, bone: PoseBone) -> None:
        self._values(bone, TRANSFORM)
        data = cast(Armature, armature.data)
        self.inputs.add(data.session_uid)
        self.state += data.pose_position, data.is_editmode
        # After an undo, `bone.bone` dangles until the armature is evaluated.
        rest: object = data.bones.get(bone.name)
        self.state += (_plain(getattr(rest, name, None)) for name in BONE_AT_REST)
        self.place(armature, bone.parent.name if bone.parent else "")
        for tip in self._chains(armature).get(bone.name, ()):
            self.place(armature, tip)

    def place(self, obj: Object, name: str = "") -> None:
        bone = obj.pose.bones.get(name) if name and obj.pose else None
        if not self._is_new(obj, bone and name, "place"):
            return
        if bone:
            self._bone(obj, bone)
        else:
            self._object(obj)
        for constraint in (bone or obj).constraints:
            self._constraint(constraint)


def _targets_of(constraint: Constraint) -> Iterator[Target]:
    for names in ("target subtarget", "pole_target pole_subtarget", "space_object space_subtarget"):
        target, bone = (getattr(constraint, name, None) for name in names.split())
        if target:
            yield Target(target, bone or "")


def _chains_of(armature: Object) -> dict[str, list[str]]:
    """Map each bone that inverse kinematics moves to the bones that have those constraints."""
    tips = defaultdict(list)
    for tip in armature.pose.bones:
        for constraint in (each for each in tip.constraints if isinstance(each, CHAINS)):
            for bone in tip.parent_recursive[: constraint.chain_count or None]:
                tips[bone.name].append(tip.name)
    return tips


def motion_of(target: Target) -> Motion:
    search = _Search()
    search.place(*target)
    frames = search.frames or [0]
    checksum = zlib.crc32(repr(search.state).encode())
    return Motion(checksum, min(frames), max(frames), search.unfollowed, search.inputs)
