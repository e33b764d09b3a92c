"""Builds a whole scene from a performance."""

from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

from visemo import Performance

from .bake import FIRST_FRAME, bake
from .compat import strips
from .head import add_head
from .head.objects import EYE_HEIGHT
from .stage import PORTRAIT, Framing, add_studio, set_quality


def build_shot(
    performance: Performance, size: tuple[int, int], quality: str, framing: Framing = PORTRAIT
) -> Any:
    """Replace whatever Blender has open with the acting head, and return the scene."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.fps = round(performance.fps)
    scene.render.fps_base = float(scene.render.fps / performance.fps)
    scene.frame_start, scene.frame_end = FIRST_FRAME, FIRST_FRAME + performance.frames - 1
    bake(add_head(scene), performance)
    add_studio(scene, Vector((0, 0, EYE_HEIGHT)), framing)
    set_quality(scene, quality)
    return scene


def save_shot(scene: Any, audio: Path | None, path: Path) -> None:
    """Save a .blend that needs no other file, and that opens on the camera's view."""
    if audio:
        strips(scene).new_sound(audio.stem, str(audio.resolve()), 1, FIRST_FRAME).sound.pack()
        scene.sync_mode = "AUDIO_SYNC"
    for area in bpy.data.screens["Layout"].areas:
        if area.type == "VIEW_3D":
            area.spaces[0].shading.color_type = "TEXTURE"
            area.spaces[0].region_3d.view_perspective = "CAMERA"
    bpy.context.preferences.filepaths.file_preview_type = "NONE"
    bpy.ops.wm.save_as_mainfile(filepath=str(path), compress=True, copy=True)
