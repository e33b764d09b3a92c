"""Brings a face into the scene from a file or folder."""

from pathlib import Path
from typing import Any

import bpy

from visemo import VisemoError
from visemo.errors import warn
from visemo.faces.photo.face_file import SUFFIX, load_face

from ..character.parts import can_act, is_character, owners_of, root_of, switches_of
from .drawings import add_drawn_mouth
from .plane.plane_mesh import add_plane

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


def import_face(context: Any, path: Path, transparent: bool = False) -> Any:
    """Add a model, a 2D face or a folder of drawn mouths, and return its root."""
    if path.suffix.lower() == SUFFIX:
        face = load_face(path)
        if transparent and face.base[..., 3].min() == 255:
            warn(f"{path}: its backdrop was not plain, so it stays opaque")
        return add_plane(context.collection, face, path.stem, transparent)
    if path.is_dir():
        return add_drawn_mouth(context.collection, path)
    if path.suffix.lower() not in IMPORTERS:
        raise VisemoError(
            f"{path}: not a folder of mouths, nor one of {SUFFIX} {' '.join(IMPORTERS)}"
        )
    before = set(bpy.data.user_map())
    if not (root := likeliest_character(import_model(path))):
        bpy.data.batch_remove(set(bpy.data.user_map()) - before)
        raise VisemoError(f"{path}: has no shape keys or bones; {BARE_HINT}")
    return root
