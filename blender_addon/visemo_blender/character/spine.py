"""Which bones turn the head, and which of them is the chest. It evaluates nothing."""

from collections.abc import Iterator, Sequence

import numpy as np
from bpy.types import Bone, CopyRotationConstraint, CopyTransformsConstraint, Object

from visemo.acting.puppetry import CHEST
from visemo.arrays import Array
from visemo.faces.rigs.drawing_names import words_of
from visemo.faces.rigs.sources import parse_source
from visemo.faces.rigs.vocabularies import TURNS

from ..compat import bones_of
from ..settings import Character
from .parts import armature_of
from .rows import Row, rows_of
from .skeleton import bone_for, control_bones, directions

COPYING = CopyRotationConstraint, CopyTransformsConstraint
ARMS_REACH = 0.08  # of a skeleton's height, to each side of the spine
FEET = 0.15  # of its height

Shares = dict[str, float]  # by bone


def turned_by(armature: Object, name: str, seen: frozenset[str] = frozenset()) -> Shares:
    """Find how much of each bone's turn reaches a bone, through parents and copying constraints."""
    bone: Bone | None = bones_of(armature).get(name)
    if not bone or name in seen:
        return {}
    seen |= {name}
    above = turned_by(armature, bone.parent.name, seen) if bone.parent else {}
    shares = {other: share * bone.use_inherit_rotation for other, share in above.items()}
    shares[name] = 1
    for each in armature.pose.bones[name].constraints:
        if not (isinstance(each, COPYING) and each.enabled and each.influence):
            continue
        if each.mix_mode == "REPLACE":
            lost = [name] if each.owner_space == "LOCAL" else list(shares)
            shares |= {other: shares[other] * (1 - each.influence) for other in lost}
        if each.target == armature:
            is_local = each.target_space.startswith("LOCAL")
            copied = {each.subtarget: 1} if is_local else turned_by(armature, each.subtarget, seen)
            for other, share in copied.items():
                shares[other] = shares.get(other, 0) + share * each.influence
    return shares


def head_turned_by(character: Object) -> Shares:
    """Rigify's head, for one, holds still as its neck and chest turn."""
    head = armature_of(character) and bone_for(character, "head")
    return turned_by(character, head.name) if head else {}


def _branch(bone: Bone, without: Bone) -> Iterator[Bone]:
    if bone != without:
        yield bone
        for child in bone.children:
            yield from _branch(child, without)


def _top_of_the_spine(armature: Object, head: Bone, necks: set[str]) -> Bone | None:
    """Find the bone below the neck that carries both arms and no foot, or else is called chest."""
    ways, bones = directions(armature), bones_of(armature)
    axes = np.stack([ways["left"], ways["up"]], 1)

    def places(own: Iterator[Bone]) -> Array:
        return np.array([(bone.head_local - head.head_local)[:] for bone in own]) @ axes

    heights = places(iter(bones))[:, 1]
    reach, feet = ARMS_REACH * np.ptp(heights), heights.min() + FEET * np.ptp(heights)
    necks = necks | {bone.name for bone in head.parent_recursive if "neck" in words_of(bone.name)}
    spine = [bone for bone in head.parent_recursive if bone.name not in necks]
    for bone in spine:
        across, up = places(_branch(bone, head)).T
        if min(across.max(), -across.min()) > reach:
            if up.min() > feet:
                return bone
            break
    return next((bone for bone in spine if "chest" in words_of(bone.name)), None)


def _chest_of(character: Character, rows: Sequence[Row]) -> str | None:
    """Find the control that turns the top of the spine. A flat head never yaws, and has none."""
    turning = {row.name for row in rows if row.kind == "yaw" and "headYaw" in row.source}
    head = bone_for(character, "head") if turning and armature_of(character) else None
    if not (head and (top := _top_of_the_spine(character, head, turning))):
        return None
    shares, bones = turned_by(character, top.name), character.pose.bones
    near = [name for name in control_bones(character) if shares.get(name, 0) > 0.5]
    # What is further down the spine than its top may carry the hips, unless its name says not.
    named = [name for name in near if "chest" in words_of(name)]
    copied = [name for name in near if bones_of(character)[name] not in top.parent_recursive]
    found = (name for name in sorted(named, key=len) + copied)
    return next((name for name in found if bones[name].rotation_mode != "AXIS_ANGLE"), None)


def plays_the_chest(row: Row) -> bool:
    return any(name in row.source for name in CHEST)


def playing_rows(character: Character) -> list[Row]:
    """List the mapping's rows, with a chest's only if allowed. One that it lacks is found anew."""
    rows = rows_of(character)
    if not character.visemo.use_chest:
        return [row for row in rows if not plays_the_chest(row)]
    if any(map(plays_the_chest, rows)) or not (chest := _chest_of(character, rows)):
        return rows
    return [*rows, *(Row(chest, way, source) for way, source in zip(TURNS, CHEST, strict=True))]


def chest_share(character: Character) -> float:
    """Find the degrees of the head's own turn that undo one degree of the chest's."""
    if not character.visemo.use_chest:
        return 0
    rows, shares = playing_rows(character), head_turned_by(character)

    def gain(source: str) -> float:
        turns = (row for row in rows if row.kind == "yaw" and source in row.source)
        return sum(parse_source(e.source).get(source, 0) * shares.get(e.name, 0) for e in turns)

    return round(gain("chestYaw") / (gain("headYaw") or 1), 2)
