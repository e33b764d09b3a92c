"""What a character consists of. Its settings live on its root object."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import bpy
import numpy as np

from visemo.arrays import Array

from ..compat import GREASE_PENCIL, layer_name
from .kind import kind_of
from .nla import our_strip
from .rows import target_of


def is_character(target: Any) -> bool:
    # Asked this way, an object that has no settings does not gain any.
    return target.is_property_set("visemo") and target.visemo.version > 0


def characters(scene: Any) -> list[Any]:
    return [each for each in scene.objects if is_character(each)]


def _lineage(target: Any) -> Iterator[Any]:
    while target:
        yield target
        target = target.parent or (target.find_armature() if target.type == "MESH" else None)


def root_of(target: Any) -> Any:
    """The character that an object belongs to, or would: its armature, or else its top parent."""
    lineage = list(dict.fromkeys(islice(_lineage(target), 100)))
    armatures = [each for each in lineage if each.type == "ARMATURE"]
    known = (each for each in lineage if is_character(each) or kind_of(each).marks(each))
    return next(known, (armatures or lineage[-1:])[0])


def parts_of(character: Any) -> list[Any]:
    bound = []
    if character.type == "ARMATURE":
        loose = (each for each in bpy.data.objects if not each.parent and each.modifiers)
        bound = [each for each in loose if each.find_armature() == character and each.users_scene]
    others = [*character.children_recursive, *bound]
    return [character, *(each for each in others if root_of(each) == character)]


def armature_of(character: Any) -> Any:
    return character if character.type == "ARMATURE" else None


def owners_of(character: Any) -> list[Any]:
    """The data-blocks that may be animated: shape keys, layers, nodes, the armature, controls."""
    parts = parts_of(character)
    owners = [
        part.data if part.type in GREASE_PENCIL else getattr(part.data, "shape_keys", None)
        for part in parts
    ]
    owners += [slot.material.node_tree for slot in kind_of(character).keyed_materials(character)]
    owners.append(armature_of(character))
    if is_character(character):
        owners += map(target_of, character.visemo.mapping)
        # Also what we drove until its row went.
        owners += [part for part in parts if our_strip(part)]
    return list(dict.fromkeys(filter(None, owners)))


def switches_of(owner: Any) -> dict[str, str]:
    """The data path of each shape key or Grease Pencil layer, by name."""
    if isinstance(owner, bpy.types.Key):
        names, form = owner.key_blocks.keys()[1:], 'key_blocks["{}"].value'
    elif owner.id_type.startswith("GREASEPENCIL"):
        names, form = map(layer_name, owner.layers), 'layers["{}"].hide'
    else:
        return {}
    return {name: form.format(bpy.utils.escape_identifier(name)) for name in names}


def coordinates(points: Any) -> Array:
    """(V, 3), of a mesh's vertices or a shape key's."""
    values = np.empty((len(points), 3), np.float32)
    points.foreach_get("co", values.ravel())
    return values


def can_act(character: Any) -> bool:
    return is_character(character) or bool(owners_of(character))


def objects_of(character: Any) -> list[Any]:
    """Its parts, and the objects elsewhere that are its controls."""
    targets = (row.target for row in character.visemo.mapping)
    others = (each for each in targets if isinstance(each, bpy.types.Object))
    return list(dict.fromkeys([*parts_of(character), *others]))


def _redirect_drivers(character: Any, override: Any) -> None:
    """Its shape keys' drivers must read the override, and no longer the library's data."""
    animations = (owner.animation_data for owner in owners_of(character) if not owner.library)
    curves = (curve for animation in filter(None, animations) for curve in animation.drivers)
    for variable in (variable for curve in curves for variable in curve.driver.variables):
        for target in variable.targets:
            if target.id == override.override_library.reference:
                target.id = override


def unlock(character: Any, owners: Sequence[Any]) -> bool:
    """Blender overrides a linked character's objects, but not their data. Says if any was so."""
    was_locked = any(owner.library for owner in owners)
    for part in (part for part in objects_of(character) if not part.library):
        has_owner = part.data in owners or getattr(part.data, "shape_keys", None) in owners
        is_locked = has_owner and part.data.library
        if is_locked:
            part.data = part.data.override_create()
            _redirect_drivers(character, part.data)
        if part.override_library and (is_locked or part in [character, *owners]):
            part.override_library.is_system_override = False
    return was_locked
