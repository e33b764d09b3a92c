"""Brings a model into the scene, through Blender's own importers."""

from collections.abc import Collection, Iterable
from contextlib import nullcontext
from pathlib import Path

import bpy
from bpy.types import ID, Material, Object

from visemo import VisemoError
from visemo.errors import warn
from visemo.faces.rigs.meshopt.plain_gltf import uncompressed

from ..character.casting import likeliest_character
from ..character.obstacles import is_uneven
from ..character.parts import owners_of, parts_of
from .materials import image_nodes
from .texture_scale import apply_texture_scale

GLTF, FBX = "import_scene.gltf", "import_scene.fbx"
# Since Blender 4.5. It reads what the older one cannot: text files, and in 5.0 any with a lamp.
# It also gives 3ds Max's bones even scales.
NEWER_FBX = "wm.fbx_import"
IMPORTERS = {".glb": GLTF, ".gltf": GLTF, ".vrm": GLTF, ".fbx": FBX, ".obj": "wm.obj_import"}
CLAY = (0.5, 0.4, 0.34, 1)  # for a missing texture, or none
BARE_HINT = "Rig with Muscles, or `visemo face from-mesh`, gives it some"


def cause_in(report: str) -> str:
    """Blender ends a script's traceback with the place from which it was called."""
    lines = [line.strip() for line in report.splitlines()]
    told = [line for line in lines if line and not line.startswith("Location:")]
    return told[-1].removeprefix("Error: ") if told else "it gives no cause"


def _run_importer(importer: str, path: Path) -> str | None:
    """Run an import operator. If it fails, remove what it added and return Blender's report."""
    group, name = importer.split(".")
    before, mode = set(bpy.data.user_map()), bpy.context.mode
    objects = bpy.context.view_layer.objects
    active, selected = objects.active, list(objects.selected)
    # Its spheres for bones would hide the face.
    options = {"disable_bone_shape": True} if importer == GLTF else {}
    try:
        if "FINISHED" in getattr(getattr(bpy.ops, group), name)(filepath=str(path), **options):
            return None
        report = ""
    except RuntimeError as error:
        report = str(error)
    if bpy.context.mode not in (mode, "OBJECT"):  # it was making bones
        bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.batch_remove(set(bpy.data.user_map()) - before)
    objects.active = active
    for each in selected:
        each.select_set(True)
    return report


def _has_uneven_bones(blocks: Iterable[ID]) -> bool:
    bpy.context.view_layer.update()
    armatures = (each for each in blocks if isinstance(each, Object) and each.pose)
    return any(is_uneven(bone) for each in armatures for bone in each.pose.bones)


def _import(importer: str, path: Path) -> str | None:
    """Import a file, and return the cause if that fails."""
    before = set(bpy.data.user_map())
    report = _run_importer(importer, path)
    if importer != FBX or "fbx_import" not in dir(bpy.ops.wm):
        return None if report is None else cause_in(report)
    if report is None:
        if not _has_uneven_bones(added := set(bpy.data.user_map()) - before):
            return None
        bpy.data.batch_remove(added)
    if (second := _run_importer(NEWER_FBX, path)) is None:
        return None
    if report is None:
        return _run_importer(FBX, path)
    # The first importer's own fault says nothing of the file.
    return cause_in(second if "Traceback" in report else report)


def _cut_out_textures(objects: list[Object]) -> None:
    """Workbench ignores an alpha that is "packed", and would draw brows and lashes as slabs."""
    materials = {slot.material for each in objects for slot in each.material_slots}
    for material in filter(None, materials):
        for node in image_nodes(material):
            if node.image and node.outputs["Alpha"].is_linked and node.outputs["Color"].is_linked:
                node.image.alpha_mode = "STRAIGHT"


def import_model(path: Path) -> list[Object]:
    if not path.is_file():
        raise VisemoError(f"{path}: No such file or directory")
    importer, before = IMPORTERS[path.suffix.lower()], set(bpy.data.objects)
    with uncompressed(path) if importer == GLTF else nullcontext(path) as readable:
        if cause := _import(importer, readable):
            raise VisemoError(f"{path}: Blender cannot import it: {cause}")
    added = [each for each in bpy.data.objects if each not in before]
    if importer == GLTF:
        apply_texture_scale(added)
        _cut_out_textures(added)
    return added


def tidy_import(character: Object, path: Path, others: Collection[Material] = ()) -> None:
    """Take its animation away, and make all but `others` materials fit for a draft."""
    for each in [*parts_of(character), *owners_of(character)]:
        each.animation_data_clear()
    missing = []
    for material in (each for each in bpy.data.materials if each not in others):
        # Importers leave the settings that Workbench reads like polished metal.
        material.metallic, material.roughness = 0, 0.7
        for node in list(image_nodes(material)):
            if node.image and node.image.source == "FILE" and not all(node.image.size):
                missing.append(Path(node.image.filepath).name)
                material.node_tree.nodes.remove(node)
                material.diffuse_color = CLAY
        if min(material.diffuse_color) >= 0.79:
            material.diffuse_color = CLAY
    if missing:
        warn(f"{path}: textures are missing: {', '.join(dict.fromkeys(missing))}")


def import_character(path: Path) -> Object:
    """Import a model and return its root. One with nothing to animate is taken out again."""
    before = set(bpy.data.user_map())
    if not (root := likeliest_character(import_model(path))):
        bpy.data.batch_remove(set(bpy.data.user_map()) - before)
        raise VisemoError(f"{path}: has no shape keys or bones; {BARE_HINT}")
    return root
