"""Settings of Blender's that keep mapped controls from moving the face."""

from collections.abc import Iterator
from typing import cast

import bpy
import numpy as np
from bpy.types import Key, Object, PoseBone

from ..compat import shape_keys_of
from ..settings import Character
from .curves import drivers_of
from .keys.mapped_tracks import Mapped
from .parts import armature_of, name_of, parts_of
from .skeleton import bone_for
from .spine import plays_the_chest

UNEVEN = 1.05  # between a bone's scales, beyond which what it carries is seen to shear


def _of_shapes(part: Object, shapes: Key, mapped: set[str]) -> Iterator[str]:
    name, own = name_of(shapes), [key for key in shapes.key_blocks[1:] if key.name in mapped]
    if own and part.show_only_shape_key:
        yield f"A shape key of {part.name} is pinned, so no other shows; unpin it under Shape Keys"
    if own and not shapes.use_relative:
        yield f"The shape keys of {name} are not relative"
    if key := next((key for key in own if key.mute), None):
        yield f"The shape key {key.name} of {name} is muted"
    if key := next((key for key in own if key.slider_max < 0.05), None):
        yield f"The range of the shape key {key.name} of {name} ends at {key.slider_max:.2g}"


def _of_armature(armature: Object) -> Iterator[str]:
    if getattr(armature.data, "pose_position", None) == "REST":
        yield f"{armature.name} is in its rest position"
    for part in (part for part in parts_of(armature) if not part.hide_render):
        skins = [e for e in part.modifiers if e.type == "ARMATURE" and getattr(e, "object", None)]
        if skins and not any(each.show_render for each in skins):
            yield f"The Armature modifier of {part.name} is turned off for renders"
        elif skins and not any(each.show_viewport for each in skins):
            yield f"The Armature modifier of {part.name} is turned off in the viewport"
    head = bone_for(armature, "head")
    neck = head and head.inherit_scale == "FULL" and armature.pose.bones[head.name].parent
    if neck and not neck.constraints and is_uneven(neck):
        yield f"The bone {neck.name} is scaled unevenly, so the head shears as it turns"


def is_uneven(bone: PoseBone) -> bool:
    scales = np.linalg.svd(np.array(bone.matrix.to_3x3()), compute_uv=False)
    return bool(scales[0] > UNEVEN * scales[-1])


def obstacles(mapped: Mapped) -> Iterator[str]:
    """Yield those that are sure to be in the way."""
    character = mapped.character
    names = {name for row in mapped.rows for name in row.shapes or [row.name]}
    for part in parts_of(character):
        if shapes := shape_keys_of(part):
            yield from _of_shapes(part, shapes, names)
    blocking = (row.name for row in mapped.rows if row.overrides.get("mouth") == "block")
    for name in dict.fromkeys(blocking):
        yield f"As its file says, {name} stops its mouth; to speak in that mood, clear its source"
    if (armature := armature_of(character)) and mapped.control_rows(armature):
        yield from _of_armature(armature)
    if cast(Character, character).visemo.use_chest and not any(map(plays_the_chest, mapped.rows)):
        remedy = "give a bone the source chestPitch under Mapping, or turn Chest off"
        yield f"No chest was found on {character.name}; {remedy}"


def likely_obstacles(character: Character) -> Iterator[str]:
    """Yield all that might explain why a mouth that is mapped stays still."""
    yield from obstacles(mapped := Mapped(character))
    owners, parts = mapped.owners(), parts_of(character)
    for part in (part for part in parts if part.hide_render and shape_keys_of(part) in owners):
        yield f"{part.name} is hidden from renders"
    blocks = filter(None, (each for part in parts for each in (part, shape_keys_of(part))))
    if not all(
        each.is_valid and each.driver.is_valid for block in blocks for each in drivers_of(block)
    ):
        yield (
            "Its scripted drivers were not run"
            if bpy.app.autoexec_fail
            else "It has a driver that is broken"
        )
