"""Builds a whole scene from a performance and a face."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import addon_utils
import bpy
import numpy as np
from mathutils import Matrix

from visemo import Performance, VisemoError
from visemo.errors import warn
from visemo.faces.photo.face_file import SUFFIX, Face, load_face
from visemo.faces.photo.placement import cover
from visemo.faces.sketch.grammar import sample, seed_of
from visemo.faces.sketch.outlines import view

from ..character.keys.layering import set_idle_shapes
from ..character.mapping import make_character
from ..character.parts import SKETCH, is_plane, owners_of, parts_of, root_of
from ..compat import strips
from ..faces.head import add_head
from ..faces.head.objects import EYE_HEIGHT
from ..faces.importers import BARE_HINT, IMPORTERS, import_face, import_model, likeliest_character
from ..faces.plane.plane_mesh import pixel_size
from ..faces.rig import is_flat, locate_face
from ..faces.sketch_curves import METRES, add_sketch, linear, show_flat
from ..performing import perform_on
from ..timeline import live_bake
from ..timeline.problems import problems_of
from .needed_files import open_blend
from .stage import ENGINES, PORTRAIT, Framing, add_flat_camera, add_studio, add_world, set_quality

FIRST_FRAME = 1
BUILT_IN = "head"
CLAY = (0.5, 0.4, 0.34, 1)  # for a missing texture, or none


@contextmanager
def addon_enabled() -> Iterator[None]:
    """With it left on, a process that has loaded `bpy` can hang at exit."""
    if hasattr(bpy.types.Object, "visemo"):
        yield
        return

    def pass_on(error: Exception) -> None:
        raise error

    addon_utils.enable(__package__, default_set=True, handle_error=pass_on)
    try:
        yield
    finally:
        addon_utils.disable(__package__, default_set=True)


def _open_blend(path: Path) -> Any:
    scene = open_blend(path)
    if not (character := likeliest_character(list(scene.objects))):
        raise VisemoError(f"{path}: has no shape keys, bones or Grease Pencil layers; {BARE_HINT}")
    # Whatever it was saying or cutting to, this shot is one line.
    for strip in list(strips(scene)):
        strips(scene).remove(strip)
    scene.timeline_markers.clear()
    character.visemo.lines.clear()
    if bpy.app.autoexec_fail:
        warn(f"{path}: its scripts and scripted drivers were not run")
    return character


def _tidy_import(character: Any, path: Path) -> None:
    for each in [*parts_of(character), *owners_of(character)]:
        each.animation_data_clear()
    missing = [image for image in bpy.data.images if image.source == "FILE" and not all(image.size)]
    if missing:
        names = dict.fromkeys(Path(image.filepath).name for image in missing)
        warn(f"{path}: textures are missing: {', '.join(names)}")
    for material in bpy.data.materials:
        # Importers leave the settings that Workbench reads like polished metal.
        material.metallic, material.roughness = 0, 0.7
        nodes = material.node_tree.nodes if material.node_tree else []
        for node in [node for node in nodes if getattr(node, "image", None) in missing]:
            nodes.remove(node)
            material.diffuse_color = CLAY
        if min(material.diffuse_color) >= 0.79:
            material.diffuse_color = CLAY


def _import_model(path: Path) -> Any:
    character = import_face(bpy.context, path)
    if not is_plane(character):
        _tidy_import(character, path)
    return character


def open_bare_model(path: Path) -> Any:
    """Replace whatever Blender has open with a model, and return the root of its main mesh."""
    if is_blend := path.suffix.lower() == ".blend":
        objects = open_blend(path).objects
    elif path.suffix.lower() in IMPORTERS:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        objects = import_model(path)
    else:
        raise VisemoError(f"{path}: not one of .blend {' '.join(IMPORTERS)}")
    if not (meshes := [each for each in objects if each.type == "MESH" and not each.hide_render]):
        raise VisemoError(f"{path}: has no mesh")
    bpy.context.view_layer.update()
    root = root_of(max(meshes, key=lambda each: len(each.data.vertices) * max(each.dimensions)))
    if not is_blend:
        _tidy_import(root, path)
    return root


def _load_face(face: str) -> Any:
    if face.lower().endswith(".blend"):
        return _open_blend(Path(face).absolute())
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    if (seed := seed_of(face)) is not None:
        return add_sketch(bpy.context.scene, sample(seed))
    return add_head(bpy.context.scene) if face == BUILT_IN else _import_model(Path(face).absolute())


def _frame_picture(scene: Any, face: Face, size: tuple[int, int]) -> None:
    """As the morpher does."""
    scale, shift = cover(face, size)
    x, y = (np.divide(size, 2) - shift) / scale - np.divide(face.base.shape[1::-1], 2)
    add_flat_camera(
        scene, (x * pixel_size(face), -y * pixel_size(face)), size[0] / scale * pixel_size(face)
    )


def _frame_sketch(scene: Any, paper: str, size: tuple[int, int], quality: str) -> None:
    """As the painter does."""
    (scale, top), colour = view(size), linear(paper)
    add_flat_camera(scene, (0, (top - size[1] / scale / 2) * METRES), size[0] / scale * METRES)
    scene.render.engine, scene.display.shading.light = ENGINES[quality], "FLAT"
    add_world(scene, colour)


def build_shot(
    performance: Performance,
    size: tuple[int, int],
    quality: str,
    framing: Framing = PORTRAIT,
    face: str = BUILT_IN,
    hold: int | None = None,
) -> Any:
    """Replace whatever Blender has open with the acting face, and return the scene."""
    frames = range(FIRST_FRAME, FIRST_FRAME + performance.frames)
    with addon_enabled(), live_bake.paused():
        character = _load_face(face)
        scene = bpy.context.scene
        render = scene.render
        render.resolution_x, render.resolution_y, render.resolution_percentage = *size, 100
        render.fps = round(performance.fps)
        render.fps_base = float(render.fps / performance.fps)
        scene.frame_start, scene.frame_end, scene.frame_step = frames[0], frames[-1], 1
        scene.frame_set(FIRST_FRAME)
        make_character(character)
        if face.lower().endswith(SUFFIX):
            _frame_picture(scene, load_face(Path(face)), size)
        elif (seed := seed_of(face)) is not None:
            _frame_sketch(scene, sample(seed).paper, size, quality)
        else:
            built_in = Matrix.Translation((0, 0, EYE_HEIGHT))
            add_studio(scene, built_in if face == BUILT_IN else locate_face(character), framing)
            set_quality(scene, "final" if is_plane(character) else quality, is_flat(character))
        perform_on(character, performance, frames, hold)
        for problem in problems_of(character):
            warn(f"{face}: {problem.message}")
        set_idle_shapes("REPLACE")
        # It has no line to bake from, so the add-on must leave it as it is.
        character.visemo.version = 0
    return scene


def save_shot(scene: Any, audio: Path | None, path: Path) -> None:
    """Save a .blend that needs no other file, and that opens on the camera's view."""
    if audio:
        strips(scene).new_sound(audio.stem, str(audio.resolve()), 1, FIRST_FRAME).sound.pack()
        scene.sync_mode = "AUDIO_SYNC"
    for image in bpy.data.images:
        if image.source == "FILE" and all(image.size) and not (image.packed_file or image.library):
            image.pack()
    for area in (area for screen in bpy.data.screens for area in screen.areas):
        if area.type == "VIEW_3D":
            area.spaces[0].shading.color_type = "TEXTURE"
            if any(map(is_plane, scene.objects)):
                area.spaces[0].shading.type = "MATERIAL"
            if any(SKETCH in each for each in scene.objects):
                show_flat(area.spaces[0].shading)
            area.spaces[0].region_3d.view_perspective = "CAMERA"
    bpy.context.preferences.filepaths.file_preview_type = "NONE"
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True, relative_remap=False)
