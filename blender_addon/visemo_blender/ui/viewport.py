"""Turns the 3D viewports to a new face, and opens our tab in their sidebars."""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import bpy
from bpy.types import Context, Object, SpaceView3D
from mathutils import Matrix, Vector

from ..character.kind import locate_face
from ..gaze.eyes import remember_eyes
from ..settings import Character
from ..studio.stage import set_viewport_shading
from .base import Panel
from .screen import areas_of, region_of

TAB_DELAY = 0.3  # seconds


def _viewports(context: Context) -> list[SpaceView3D]:
    spaces = [area.spaces.active for area in context.screen.areas] if context.screen else []
    return [space for space in spaces if isinstance(space, SpaceView3D)]


def show_face(context: Context, character: Character, wider: Matrix | None = None) -> None:
    """Turn the viewports to the face, or to a wider place, in colour."""
    context.view_layer.update()
    face = locate_face(character)
    remember_eyes(character, face)
    _turn_to(context, character, wider or face)


def _turn_to(context: Context, character: Character, face: Matrix) -> None:
    for space in _viewports(context):
        if space.shading.color_type == "MATERIAL":
            space.shading.color_type = "TEXTURE"
        set_viewport_shading(space.shading, character)
        if (view := space.region_3d).view_perspective != "CAMERA":
            view.view_location = face @ Vector((0, 0, -0.04))
            view.view_distance = 0.48 * face.to_scale().x
            view.view_rotation = face.to_quaternion() @ Vector((0, -1, 0)).to_track_quat("Z", "Y")


def show_cast(context: Context, cast: Sequence[Character], through_camera: bool) -> None:
    """Turn the viewports to several faces, or to the scene's camera."""
    faces = [locate_face(each) for each in cast]
    middle = sum((face.translation for face in faces), Vector()) / len(faces)
    spread = max((face.translation - middle).length for face in faces)
    turn = faces[0].to_quaternion().slerp(faces[-1].to_quaternion(), 0.5)
    size = faces[0].to_scale().x + 8 * spread
    _turn_to(context, cast[0], Matrix.LocRotScale(middle, turn, [size] * 3))
    if through_camera:
        look_through(context, context.scene.camera)


def look_through(context: Context, camera: Object) -> None:
    """A camera that is not the scene's is the viewport's own."""
    for space in _viewports(context)[:1]:
        space.use_local_camera, space.camera = camera != context.scene.camera, camera
        space.region_3d.view_perspective = "CAMERA"


def _open_our_tab() -> float | None:
    """Choose our tab, and try again while a sidebar has not yet been drawn."""
    is_pending = False
    for area in areas_of(bpy.context, "VIEW_3D"):
        sidebar = region_of(area, "UI")
        with suppress(AttributeError, TypeError):
            sidebar.active_panel_category = Panel.bl_category  # type: ignore[assignment]
        is_open = cast(SpaceView3D, area.spaces.active).show_region_ui
        is_pending |= is_open and sidebar.active_panel_category == "UNSUPPORTED"
        area.tag_redraw()
    return TAB_DELAY if is_pending else None


def show_panel(context: Context) -> None:
    if bpy.app.background:
        return
    for space in _viewports(context):
        space.show_region_ui = True
        bpy.app.timers.register(_open_our_tab, first_interval=TAB_DELAY)


def cancel_timer() -> None:
    if bpy.app.timers.is_registered(_open_our_tab):
        bpy.app.timers.unregister(_open_our_tab)
