"""Builds a whole scene from a performance and a face."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, cast

import addon_utils
import bpy
from bpy.types import Object, Scene, SpaceView3D
from mathutils import Matrix

from visemo import Performance, VisemoError
from visemo.dialogue.parts import Part
from visemo.dialogue.reading import Order
from visemo.errors import warn
from visemo.faces.face import Size
from visemo.faces.kinds import face_named
from visemo.performance.curves import exact_rate
from visemo.speech.hearing.screenplay import voices_only

from ..baking.baker import baker
from ..character.appearance import is_flat, plain_colour, shading_of, suit_to_cycles
from ..character.casting import likeliest_character
from ..character.keys.layering import set_shape_key_blend_type
from ..character.keys.slot_tracks import Slots
from ..character.kind import FlatView, Frames, Kind, kind_of
from ..character.linked import clear_list
from ..character.mapping import make_character
from ..character.parts import materials_of, parts_of, root_of
from ..character.verdict import can_be_judged, judge
from ..compat import SoundStrip, mesh_of, strips
from ..faces import kind_named
from ..faces.importers import BARE_HINT, IMPORTERS, import_model, tidy_import
from ..processes.command import PACKAGE
from ..settings import Character
from ..shots.description import runs_style_modules
from ..shots.needed_files import open_blend
from ..timeline.dials import PREFIX, set_dial
from ..timeline.problems import problems_of
from ..timeline.sound_strips import late_frames
from .coverage import cover
from .dialogue import lay_out
from .stage import (
    DRAFT_SAMPLES,
    PORTRAIT,
    Framing,
    add_flat_camera,
    add_studio,
    set_quality,
    set_viewport_shading,
)
from .troupe import add_players

FIRST_FRAME = 1
VERDICT = "visemo_verdict"  # on the scene: what the face can do, in a line


@contextmanager
def addon_enabled() -> Iterator[None]:
    """Enable the add-on for a while. Left on, it can hang a process with `bpy` at exit."""
    if hasattr(bpy.types.Object, "visemo"):
        yield
        return

    def pass_on(error: Exception) -> None:
        raise error

    addon_utils.enable(PACKAGE, default_set=True, handle_error=pass_on)
    try:
        yield
    finally:
        addon_utils.disable(PACKAGE, default_set=True)


def _open_blend(path: Path) -> Character:
    scene = open_blend(path)
    if not (character := cast(Character, likeliest_character(scene.objects))):
        raise VisemoError(f"{path}: has no shape keys, bones or drawings; {BARE_HINT}")
    # Whatever it was saying or cutting to, this shot is one line.
    for strip in list(strips(scene)):
        strips(scene).remove(strip)
    scene.timeline_markers.clear()
    clear_list(character.visemo, "lines")
    # Freestyle runs its scripts whether or not scripts are allowed.
    if has_styles := runs_style_modules(scene):
        scene.render.use_freestyle = False
    if bpy.app.autoexec_fail or has_styles:
        warn(f"{path}: its scripts and scripted drivers were not run")
    return character


def open_bare_model(path: Path) -> Object:
    """Replace whatever Blender has open with a model, and return the root of its main mesh."""
    if is_blend := path.suffix.lower() == ".blend":
        objects = list(open_blend(path).objects)
    elif path.suffix.lower() in IMPORTERS:
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        objects = import_model(path)
    else:
        raise VisemoError(f"{path}: not one of .blend {' '.join(IMPORTERS)}")
    if not (meshes := [each for each in objects if each.type == "MESH" and not each.hide_render]):
        raise VisemoError(f"{path}: has no mesh")
    bpy.context.view_layer.update()
    root = root_of(
        max(meshes, key=lambda each: len(mesh_of(each).vertices) * max(each.dimensions[:]))
    )
    if not is_blend:
        tidy_import(root, path)
    return root


def _load_face(face: str, transparent: bool) -> tuple[Character, Kind | None]:
    """Replace whatever Blender has open, and return the character and the kind that added it."""
    if face.lower().endswith(".blend"):
        return _open_blend(Path(face).absolute()), None
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    file = face_named(face).file
    name = str(file.absolute()) if file else face
    kind = kind_named(name)
    character = kind.add(bpy.context, name, transparent=transparent)
    if file and kind.shading == "lit":
        tidy_import(character, file.absolute())
    return cast(Character, character), kind


def _set_format(scene: Scene, size: Size, fps: Fraction, frames: range) -> None:
    render = scene.render
    render.resolution_x, render.resolution_y, render.resolution_percentage = *size, 100
    render.fps = round(fps)
    render.fps_base = float(render.fps / fps)
    scene.frame_start, scene.frame_end, scene.frame_step = frames[0], frames[-1], 1
    scene.frame_set(frames[0])


def _viewports() -> list[SpaceView3D]:
    spaces = (area.spaces.active for screen in bpy.data.screens for area in screen.areas)
    return [space for space in spaces if isinstance(space, SpaceView3D)]


def _set_look(scene: Scene, cast: Sequence[Object], quality: str) -> None:
    """Choose how lit faces are drawn."""
    needs_cycles = any(shading_of(each) == "nodes" for each in cast)
    is_unlit = all(kind_of(each).shading != "lit" or is_flat(each) for each in cast)
    set_quality(scene, "final" if needs_cycles else quality, is_unlit)
    materials = materials_of([part for each in cast for part in parts_of(each)])
    if needs_cycles:
        suit_to_cycles(materials)
    if needs_cycles and quality == "draft":
        scene.cycles.samples, scene.cycles.max_bounces = DRAFT_SAMPLES, 1
    for material in materials:
        if min(material.diffuse_color) >= 0.79 and not material.library:  # as Blender starts it
            material.diffuse_color = plain_colour(material) or material.diffuse_color


def _stage(
    scene: Scene, character: Object, view: Matrix | FlatView, framing: Framing, quality: str
) -> None:
    for space in _viewports():
        set_viewport_shading(space.shading, character)
    scene.render.use_freestyle &= quality == "final"  # it can take half a minute a frame
    if isinstance(view, FlatView):
        add_flat_camera(scene, view, "final" if shading_of(character) == "nodes" else quality)
        return
    scene.camera = add_studio(scene, view, framing)
    _set_look(scene, [character], quality)


def build_shot(
    performance: Performance,
    size: Size,
    quality: str,
    framing: Framing = PORTRAIT,
    face: str = "head",
    hold: int | None = None,
    transparent: bool = False,
) -> Scene:
    """Replace whatever Blender has open with the acting face, and return the scene."""
    frames = range(FIRST_FRAME, FIRST_FRAME + performance.frames)
    with addon_enabled(), baker.paused():
        character, added_by = _load_face(face, transparent)
        scene, kind = bpy.context.scene, kind_of(character)
        _set_format(scene, size, performance.fps, frames)
        scene.render.film_transparent |= transparent
        if performance.hold > 1:  # a shutter that opened before the frame would see two poses
            scene.render.motion_blur_position = "START"
        make_character(character)
        view = added_by.view(character, face, size) if added_by else kind.locate(character)
        for curve in Slots.of(character).rivals():
            curve.mute = True
        kind.key(
            character, performance, Frames.all_of(frames), hold or character.visemo.drawing_hold
        )
        _stage(scene, character, view, framing, quality)
        for problem in problems_of(character):
            warn(f"{face}: {problem.message}")
        if face_named(face).file and can_be_judged(character):
            verdict = judge(character)
            scene[VERDICT] = f"{Path(face).name}: {verdict.summary}"
            for remedy in verdict.remedies:
                warn(f"{face}: {remedy}")
        set_shape_key_blend_type("REPLACE")
        # It has no line to bake from, so the add-on must leave it as it is.
        character.visemo.version = 0
    return scene


def build_scene(
    order: Order,
    parts: Sequence[Part],
    faces: Mapping[str, str],
    size: Size,
    quality: str,
    transparent: bool,
    settings: Mapping[str, Any],
) -> Scene:
    """Replace whatever Blender has open with a covered scene. `settings` are every character's."""
    with addon_enabled():
        with baker.paused():
            bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
            scene = bpy.context.scene
            _set_format(scene, size, exact_rate(order.fps), range(FIRST_FRAME, FIRST_FRAME + 1))
            scene.render.film_transparent, scene.sync_mode = transparent, "AUDIO_SYNC"
            unseen = voices_only([part.written for part in parts])
            players = add_players(bpy.context, dict.fromkeys(faces), faces, unseen)
            for number, character in enumerate(players.values()):
                for path, value in settings.items():
                    set_dial(character, PREFIX + path, value)
                character.visemo.seed = (settings["seed"] + number) % (1 << 31)
                for curve in Slots.of(character).rivals():
                    curve.mute = True
            scene.frame_end = lay_out(scene, order, parts, players, [], FIRST_FRAME)
            cover(scene)
            _set_look(scene, list(players.values()), quality)
        baker.update(scene, list(players.values()), force=True)
        for name, character in players.items():
            if character.visemo.failure:
                raise VisemoError(f"{name}: {character.visemo.failure}")
            for problem in problems_of(character):
                warn(f"{faces[name]}: {problem.message}")
    return scene


def save_shot(scene: Scene, audio: Path | None, path: Path) -> None:
    """Save a .blend that needs no other file, and that opens on the camera's view."""
    if audio:
        strip = strips(scene).new_sound(
            audio.stem, str(audio.resolve()), 1, FIRST_FRAME + late_frames(scene, audio)
        )
        cast(SoundStrip, strip).sound.pack()
        scene.sync_mode = "AUDIO_SYNC"
    for image in bpy.data.images:
        if image.source == "FILE" and all(image.size) and not (image.packed_file or image.library):
            image.pack()
    for space in _viewports():
        space.shading.color_type = "TEXTURE"
        space.region_3d.view_perspective = "CAMERA"
    bpy.context.preferences.filepaths.file_preview_type = "NONE"
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True, relative_remap=False)
