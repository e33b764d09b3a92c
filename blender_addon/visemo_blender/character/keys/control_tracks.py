"""Turns a mapping's bone moves, poses and found controls into the channels of their owner."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np
from bpy.types import Object
from mathutils import Quaternion

from visemo.arrays import Array
from visemo.faces.rigs.vocabularies import SHIFTS, TURNS

from ...compat import Animated, all_curves, bones_of
from ..keyable import exists, is_custom, is_whole, neutral
from ..rows import Moves, Row
from ..skeleton import directions, millimetre

# Properties are keyed by data path, as (components, N) arrays.
Tracks = dict[str, Array]
RestOf = Callable[[str], Array]  # a property's value without us
Driven = list[tuple[Moves, Array]]  # moves, each with the (N,) amounts of it
PICKED_FROM = 0.2
TURN = "rotation"  # the last step of a move's path, whatever the rotation mode


def is_posable(owner: Animated, path: str) -> bool:
    return (path.startswith("pose.bones[") or is_custom(path)) and exists(owner, path)


def pose_of(row: Row, owner: Animated) -> dict[str, Array]:
    """Return the values that the row's action gives the owner's bones and custom properties."""
    pose: dict[str, Array] = {}
    if not row.action:
        return pose
    frame = row.action.frame_range[0] if row.frame is None else row.frame
    for curve in all_curves(row.action):
        # In a library of marked poses, each has only the channels that are keyed on its frame.
        has_key = row.frame is None or any(key.co.x == frame for key in curve.keyframe_points)
        if has_key and is_posable(owner, path := curve.data_path):
            values = pose.setdefault(path, neutral(owner, path))
            values[curve.array_index] = curve.evaluate(frame)
    return pose


def moves_between(before: dict[str, Array], after: dict[str, Array]) -> dict[str, Array]:
    moves: dict[str, Array] = {}
    for path, values in after.items():
        if (values == before[path]).all() or path.endswith("axis_angle"):
            continue
        if path.endswith(f"{TURN}_quaternion"):
            turn = Quaternion(list(before[path])).inverted() @ Quaternion(list(values))
            turn = turn.normalized() if turn.w >= 0 else turn.normalized() * -1
            vector: Array = np.array(turn.to_exponential_map())  # type: ignore[func-returns-value]
            moves[path.removesuffix("_quaternion")] = vector
        else:
            moves[path.removesuffix("_euler")] = values - before[path]
    return moves


def pickers(poses: Iterable[dict[str, Array]], owner: Animated) -> set[str]:
    """Find the custom properties that choose a drawing, so that values in between mean nothing."""
    seen = defaultdict(set)
    for pose in poses:
        for path in filter(is_custom, pose):
            seen[path].add(pose[path][0])
    return {
        path
        for path, values in seen.items()
        if is_whole(owner, path) or (max(values) > 1 and all(each % 1 == 0 for each in values))
    }


def picked_track(choices: Sequence[Array], shown: Array, rest: Array) -> Array:
    """`shown` is (choices, N) zeros and ones."""
    track = np.outer(rest, np.ones(shown.shape[1]))
    for values, is_shown in zip(choices, shown > 0.5, strict=True):
        track[:, is_shown] = values[:, None]
    return track


def bone_mover(armature: Object) -> Callable[[Row], Moves]:
    """Make a function from a row that turns or shifts a bone to its move per degree or mm."""
    axes, length = cache(directions), cache(millimetre)  # they search the skeleton

    def moves_of(row: Row) -> Moves:
        if not (bone := armature.pose and armature.pose.bones.get(row.name)):
            return {}
        axis = axes(armature)[row.kind] @ np.array(
            bones_of(armature)[bone.name].matrix_local.to_3x3()
        )
        if row.kind in SHIFTS:
            return {bone.path_from_id("location"): axis * length(armature)}
        return {f"{bone.path_from_id()}.{TURN}": np.radians(axis)} if row.kind in TURNS else {}

    return moves_of


def _turned(rest: Array, turns: Array) -> Array:
    """Turn the quaternion `rest` on by (3, N) rotation vectors."""
    half = np.linalg.norm(turns, axis=0) / 2
    w, x, y, z = rest
    product = np.array([(w, -x, -y, -z), (x, w, -z, y), (y, z, w, -x), (z, -y, x, w)])
    return product @ np.vstack([np.cos(half), turns * np.sinc(half / np.pi) / 2])


def keyed_path(owner: Animated, path: str) -> str | None:
    """Return the property that a move changes, unless it is gone or cannot be turned."""
    if path.rpartition(".")[2] != TURN:
        return path if exists(owner, path) else None
    try:
        mode = owner.path_resolve(f"{path}_mode")
    except ValueError:
        return None
    return {"QUATERNION": f"{path}_quaternion", "AXIS_ANGLE": None}.get(mode, f"{path}_euler")


def moved_tracks(owner: Animated, driven: Driven, rest_of: RestOf) -> Tracks:
    sums: dict[str, Array] = {}
    for moves, amounts in driven:
        for path, move in moves.items():
            if any(move) and amounts.any():
                sums[path] = sums.get(path, 0.0) + np.multiply.outer(move, amounts)
    tracks = {}
    for path, moved in sums.items():
        if not (keyed := keyed_path(owner, path)):
            continue
        if keyed.endswith("_quaternion"):
            tracks[keyed] = _turned(rest_of(keyed), moved)
        else:  # a face's turns are small enough to add as Euler angles
            tracks[keyed] = rest_of(keyed)[:, None] + moved
    return tracks


def strongest_tracks(owner: Animated, driven: Driven, rest_of: RestOf) -> Tracks:
    """A whole-numbered property takes the move that is strongest, and nothing in between."""
    paths = {path for moves, _ in driven for path in moves if is_custom(path)}
    tracks = {}
    for path in (path for path in paths if exists(owner, path) and is_whole(owner, path)):
        own = [(moves[path], amounts) for moves, amounts in driven if path in moves]
        levels = np.array([amounts for _, amounts in own])
        shown = (levels == levels.max(0)) & (levels > PICKED_FROM)
        tracks[path] = picked_track([rest_of(path) + move for move, _ in own], shown, rest_of(path))
    return tracks
