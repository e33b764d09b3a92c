"""Where a character's eyes are on its head, and how far they and the head turn when asked.

It is read from the rig at rest and evaluates nothing, so a handler may ask.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from bpy.types import Bone
from mathutils import Matrix

from visemo import VisemoError
from visemo.acting.looking import EYES_APART
from visemo.acting.timeline import Looker
from visemo.arrays import Array, best_turn
from visemo.faces.rigs.sources import parse_source
from visemo.performance.arkit import GAZE_DEGREES

from ..character.kind import kind_of, locate_face
from ..character.parts import armature_of, coordinates, parts_of
from ..character.skeleton import bone_for, face_axes
from ..character.spine import head_turned_by
from ..compat import bones_of, shape_keys_of
from ..settings import Character

SIDES = ("Left", "Right")
WAYS = {"Up": 0, "Down": 0, "In": 1, "Out": 1}  # as Looker has them, each with its axis
EYEBALL_SHARE = 0.6  # of a gaze shape's largest move: what moves less may be the lids
RIGID = 0.2  # of their move, by which points may miss a turn and still be a ball
FEWEST_POINTS = 6
LARGEST_EYEBALL = 0.03  # metres of radius. A drawn iris slides round a wider curve
EYES_FROM_JOINT = (0, -0.08, 0.06)  # metres, if nothing says better


class Eyes(NamedTuple):
    place: Array  # (4, 4) from between the eyes of an adult who faces -y, to the head or the root
    looker: Looker


def head_of(character: Character) -> Bone | None:
    return bone_for(character, "head") if armature_of(character) else None


def remember_eyes(character: Character, face: Matrix | None = None) -> None:
    """Store where the outline puts the eyes. It evaluates the scene, so no handler may call it."""
    own = character.matrix_world.inverted_safe() @ (face or locate_face(character))
    if head := head_of(character):
        own = head.matrix_local @ character.pose.bones[head.name].matrix.inverted_safe() @ own
    character.visemo.eyes = np.array(own).ravel().tolist()


def _shapes(character: Character, source: str) -> Iterator[tuple[Array, Array]]:
    """Yield the (V, 3) points, in root space, before and after each shape key of one source."""
    names = [row.name for row in character.visemo.mapping if row.source == source]
    if not names:
        return
    for part in parts_of(character):
        keys = shape_keys_of(part) if part.type == "MESH" else None
        blocks = keys.key_blocks.values() if keys else []
        for key in (block for block in blocks if block.name in names):
            to_root = character.matrix_world.inverted_safe() @ part.matrix_world
            if part.parent == character and part.parent_type == "OBJECT":
                to_root = part.matrix_parent_inverse @ part.matrix_basis  # never out of date
            before, after = coordinates(key.relative_key.data), coordinates(key.data)
            moves = np.linalg.norm(after - before, axis=1)
            if moves.max(initial=0) > 0:
                most, matrix = moves > EYEBALL_SHARE * moves.max(), np.array(to_root)[:3].T
                before, after = (np.insert(own[most], 3, 1, 1) @ matrix for own in (before, after))
                yield before, after


def _ball_turn(before: Array, after: Array) -> float:
    """Return the degrees turned, or 0 if the points do not move as an eyeball does."""
    own, moved = before - before.mean(0), after - after.mean(0)
    turn, moves = best_turn(own, moved), np.linalg.norm(after - before, axis=1)
    angle = math.acos(np.clip((np.trace(turn) - 1) / 2, -1, 1))
    is_rigid = np.linalg.norm(own @ turn - moved) < RIGID * np.linalg.norm(moves)
    is_ball = is_rigid and len(before) >= FEWEST_POINTS and moves.max() < LARGEST_EYEBALL * angle
    return math.degrees(angle) if is_ball else 0


def _eye_gain(character: Character, way: str, size: float) -> float:
    """Each maker has their own idea of how far a gaze shape turns the eye."""
    shapes = _shapes(character, f"eyeLook{way}Left")
    turns = [_ball_turn(before / size, after / size) for before, after in shapes]
    return round(max(turns, default=0) / GAZE_DEGREES[WAYS[way]], 2) or 1


def _eye_centre(character: Character, side: str) -> Array | None:
    if bone := armature_of(character) and bone_for(character, f"{side.lower()} eye"):
        # Rigify's bone of that name is a control, far in front of the face.
        bone = bones_of(character).get(f"ORG-{bone.name}", bone)
        if bone.use_deform or bone.name.startswith("ORG-"):
            return np.array(bone.head_local)
    for source in (f"eyeLookOut{side}", f"eyeBlink{side}"):
        if points := [before for before, _ in _shapes(character, source)]:
            return np.concatenate(points).mean(0)
    return None


def _axes(character: Character, outline: Array) -> Array:
    """Return a (3, 3) matrix with left, back and up as columns."""
    if armature_of(character):
        return face_axes(character)
    is_known = outline.any()
    return outline[:3, :3] / np.linalg.norm(outline[:3, :3], axis=0) if is_known else np.eye(3)


def _place(character: Character) -> Array:
    """Return the (4, 4) matrix from between the eyes to the root's space."""
    outline, place = np.reshape(character.visemo.eyes[:], (4, 4)), np.eye(4)
    axes = _axes(character, outline)
    left, right = (_eye_centre(character, side) for side in SIDES)
    if left is not None and right is not None and (apart := math.dist(left, right)) > 1e-6:
        size, middle = apart / EYES_APART, (left + right) / 2
    elif outline.any():
        size, middle = math.hypot(*outline[:3, 0]), outline[:3, 3]
    else:
        size, head = 1 / (max(character.scale[:]) or 1), head_of(character)
        middle = np.add(head.head_local[:], axes @ EYES_FROM_JOINT * size) if head else np.zeros(3)
    place[:3] = np.column_stack([axes * size, middle])
    return place


def _head_gains(character: Character) -> dict[str, float]:
    """Find how much of the head's turn each control takes."""
    gains, shares = dict[str, float](), head_turned_by(character)
    for row in character.visemo.mapping:
        with suppress(VisemoError):  # which the bake reports
            if "headYaw" in row.source and (gain := parse_source(row.source).get("headYaw")):
                own = gains.get(row.name, 0) + abs(gain) * shares.get(row.name, 1)
                gains[row.name] = own if row.kind == "yaw" else 1
    return {name: gain for name, gain in gains.items() if gain}


def _looker(character: Character, place: Array) -> Looker:
    if not kind_of(character).has_mapping:
        return Looker(is_flat=True)
    gains, pivot = _head_gains(character), np.zeros(3)
    bones = dict(bones_of(character).items()) if armature_of(character) else {}
    if turning := [name for name in gains if name in bones]:
        joints = [bones[name].head_local.to_4d()[:] for name in turning]
        joint = np.average(joints, 0, [gains[name] for name in turning])
        pivot = (np.linalg.pinv(place) @ joint)[:3]
    eye_gains = tuple(_eye_gain(character, way, math.hypot(*place[:3, 0])) for way in WAYS)
    # Only bones that are known to carry the head can turn it further than is asked.
    most = max(1, sum(gains.get(name, 0) for name in head_turned_by(character)))
    return Looker(
        round(min(sum(gains.values()), most), 2), eye_gains, tuple(pivot.round(3).tolist())
    )


def eyes_state(character: Character) -> object:
    """Return what `eyes_of` depends on, apart from the meshes, which are slow to read."""
    settings, head = character.visemo, head_of(character)
    rows = [(row.name, row.source) for row in settings.mapping]
    return settings.eyes[:], rows, _head_gains(character), head and head.matrix_local.copy()


def eyes_of(character: Character) -> Eyes:
    head, place = head_of(character), _place(character)
    on_head = np.array(head.matrix_local.inverted_safe()) @ place if head else place
    return Eyes(on_head, _looker(character, place))
