"""Puts a new face where the animator will see it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

import bpy
from bpy.types import Context, Object, Scene, SpaceView3D
from mathutils import Matrix, Vector

from visemo import VisemoError

from ..character.kind import kind_of, locate_face
from ..character.mapping import make_character
from ..character.parts import characters, is_character
from ..faces import kind_named
from ..faces.head import add_head, unused_seed
from ..faces.head.objects import is_built_in_head
from ..gaze.eyes import remember_eyes
from ..settings import Character
from ..studio.stage import suit_viewport
from ..studio.two_shot import stand_in_two_shot
from .base import Panel, areas_of, find_object, region_of, selected_root, why_locked

SPACING = 0.9  # metres between heads
TAB_DELAY = 0.3  # seconds


def _viewports(context: Context) -> list[SpaceView3D]:
    spaces = [area.spaces.active for area in context.screen.areas] if context.screen else []
    return [space for space in spaces if isinstance(space, SpaceView3D)]


def show_face(context: Context, character: Object, wider: Matrix | None = None) -> None:
    """Turn the viewports to the face, or to a wider place, in colour."""
    context.view_layer.update()
    face = locate_face(character)
    remember_eyes(character, face)
    face = wider or face
    for space in _viewports(context):
        if space.shading.color_type == "MATERIAL":
            space.shading.color_type = "TEXTURE"
        suit_viewport(space.shading, kind_of(character))
        if (view := space.region_3d).view_perspective != "CAMERA":
            view.view_location = face @ Vector((0, 0, -0.04))
            view.view_distance = 0.48 * face.to_scale().x
            view.view_rotation = face.to_quaternion() @ Vector((0, -1, 0)).to_track_quat("Z", "Y")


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


def adopt(context: Context, root: Object) -> Character:
    """Make a rig a character if it is not one, and select it alone."""
    if not is_character(root):
        show_panel(context)
    make_character(root)
    for each in list(context.view_layer.objects.selected):
        each.select_set(False)
    root.select_set(True)
    context.view_layer.objects.active = root
    return cast(Character, root)


def add_face(context: Context, path: Path, transparent: bool) -> Character:
    name = str(path.absolute())
    character = adopt(context, kind_named(name).add(context, name, transparent))
    show_face(context, character)
    return character


def new_head(context: Context, add: Callable[[Scene], Object] | None = None) -> Character:
    """Add a built-in head of someone new, or what `add` makes, at the 3D cursor or beside it."""
    place = context.scene.cursor.location.copy()
    others = characters(context.scene)
    taken = [each.matrix_world.translation for each in others]
    while any((place - other).length < SPACING / 2 for other in taken):
        place.x += SPACING
    head = add(context.scene) if add else add_head(context.scene, unused_seed(context.scene))
    head.location = place
    is_beside = len(others) == 1 and place != context.scene.cursor.location
    both = stand_in_two_shot(others[0], head) if is_beside and is_built_in_head(head) else None
    show_face(context, character := adopt(context, head), both)
    return character


def refuse_linked(root: Object | None) -> None:
    if reason := why_locked(root):
        raise VisemoError(reason)


def speaker_for(context: Context, root: Object | None) -> Character:
    """Return the character that a rig becomes, or a new head if there is none."""
    refuse_linked(root)
    return adopt(context, root) if root else new_head(context)


class Destination(NamedTuple):
    """Who was to speak, and where, as a job began. The animator may have gone on working."""

    scene: int  # session_uids, which outlast a renaming or an undo
    speaker: int | None
    frame: int

    @classmethod
    def now(cls, context: Context) -> "Destination":
        refuse_linked(root := selected_root(context))
        scene = context.scene
        return cls(scene.session_uid, root.session_uid if root else None, scene.frame_current)

    def character(self, context: Context) -> Character:
        root = find_object(context.scene, self.speaker)
        if context.scene.session_uid != self.scene or (self.speaker and not root):
            raise VisemoError(
                "The line was not added, as its scene was left or its speaker removed"
            )
        return speaker_for(context, root)
