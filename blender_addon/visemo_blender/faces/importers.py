"""Brings a model into the scene, through Blender's own importers."""

from pathlib import Path
from typing import Any

import bpy

from visemo import VisemoError

from ..character.parts import can_act, is_character, owners_of, root_of, switches_of

IMPORTERS = dict.fromkeys((".glb", ".gltf", ".vrm"), "import_scene.gltf")
IMPORTERS |= {".fbx": "import_scene.fbx", ".obj": "wm.obj_import"}
BARE_HINT = "Rig with Muscles, or `visemo face from-mesh`, gives it some"


def likeliest_character(objects: list[Any]) -> Any:
    """The one that has been set up, or else the one with most to animate."""

    def promise(root: Any) -> tuple[bool, int]:
        return is_character(root), sum(len(switches_of(owner)) + 1 for owner in owners_of(root))

    return max(filter(can_act, dict.fromkeys(map(root_of, objects))), key=promise, default=None)


def import_model(path: Path) -> list[Any]:
    """Returns the new objects."""
    if not path.is_file():
        raise VisemoError(f"{path}: No such file or directory")
    group, name = IMPORTERS[path.suffix.lower()].split(".")
    before = set(bpy.data.user_map())
    try:
        getattr(getattr(bpy.ops, group), name)(filepath=str(path))
    except RuntimeError as error:
        cause = str(error).strip().splitlines()[-1]
        bpy.data.batch_remove(set(bpy.data.user_map()) - before)
        raise VisemoError(f"{path}: Blender cannot import it: {cause}") from None
    return [each for each in bpy.data.objects if each not in before]


def import_character(path: Path) -> Any:
    """Returns its root. A model with nothing to animate is taken out again."""
    before = set(bpy.data.user_map())
    if not (root := likeliest_character(import_model(path))):
        bpy.data.batch_remove(set(bpy.data.user_map()) - before)
        raise VisemoError(f"{path}: has no shape keys or bones; {BARE_HINT}")
    return root
