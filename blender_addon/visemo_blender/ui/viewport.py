"""Puts a new face where the animator will see it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import bpy
from mathutils import Matrix, Vector

from visemo import VisemoError

from ..character.kind import kind_of, locate_face
from ..character.mapping import make_character
from ..character.parts import characters, is_character
from ..faces import kind_named
from ..faces.head import add_head, unused_seed
from ..faces.head.objects import is_built_in_head
from ..gaze.eyes import remember_eyes
from ..studio.stage import suit_viewport
from ..studio.two_shot import stand_in_two_shot
from .base import Panel, select_only, selected_root, why_locked

SPACING = 0.9  # metres between heads
TAB_DELAY = 0.3  # seconds


def show_face(context: Any, character: Any, wider: Matrix | None = None) -> None:
    """Turn the viewports to the face, or to a wider place, in colour."""
    context.view_layer.update()
    face = locate_face(character)
    remember_eyes(character, face)
    face = wider or face
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":
            space = area.spaces.active
            if space.shading.color_type == "MATERIAL":
                space.shading.color_type = "TEXTURE"
            suit_viewport(space.shading, kind_of(character))
            if space.region_3d.view_perspective != "CAMERA":
                view = space.region_3d
                view.view_location = face @ Vector((0, 0, -0.04))
                view.view_distance = 0.48 * face.to_scale().x
                view.view_rotation = face.to_quaternion() @ Vector((0, -1, 0)).to_track_quat(
                    "Z", "Y"
                )


def _open_our_tab() -> float | None:
    """The tab can be chosen only once the sidebar has been drawn, so this may try again."""
    is_pending = False
    for window in bpy.context.window_manager.windows:
        for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
            sidebar = next(region for region in area.regions if region.type == "UI")
            with suppress(AttributeError, TypeError):
                sidebar.active_panel_category = Panel.bl_category
            is_open = area.spaces.active.show_region_ui
            is_pending |= is_open and sidebar.active_panel_category == "UNSUPPORTED"
            area.tag_redraw()
    return TAB_DELAY if is_pending else None


def show_panel(context: Any) -> None:
    for area in context.screen.areas if context.screen and not bpy.app.background else ():
        if area.type == "VIEW_3D":
            area.spaces.active.show_region_ui = True
            bpy.app.timers.register(_open_our_tab, first_interval=TAB_DELAY)


def cancel_timer() -> None:
    if bpy.app.timers.is_registered(_open_our_tab):
        bpy.app.timers.unregister(_open_our_tab)


def adopt(context: Any, root: Any) -> Any:
    if not is_character(root):
        show_panel(context)
    make_character(root)
    select_only(context, root)
    return root


def add_face(context: Any, path: Path, transparent: bool) -> Any:
    """From a file or folder of any kind."""
    name = str(path.absolute())
    character = adopt(context, kind_named(name).add(context, name, transparent))
    show_face(context, character)
    return character


def new_head(context: Any, add: Callable[[Any], Any] | None = None) -> Any:
    """A built-in head of someone new, or what `add` makes, at the 3D cursor or beside it."""
    place = context.scene.cursor.location.copy()
    cast = characters(context.scene)
    others = [each.matrix_world.translation for each in cast]
    while any((place - other).length < SPACING / 2 for other in others):
        place.x += SPACING
    head = add(context.scene) if add else add_head(context.scene, unused_seed(context.scene))
    head.location = place
    is_beside = len(cast) == 1 and place != context.scene.cursor.location
    both = stand_in_two_shot(cast[0], head) if is_beside and is_built_in_head(head) else None
    show_face(context, adopt(context, head), both)
    return head


def refuse_linked(root: Any) -> None:
    """Or frozen."""
    if reason := why_locked(root):
        raise VisemoError(reason)


def speaker_for(context: Any, root: Any) -> Any:
    """The character that a rig becomes, or a new head if there is none."""
    refuse_linked(root)
    return adopt(context, root) if root else new_head(context)


class Stage(NamedTuple):
    """Who was to speak, and where, as a job began. The animator may have gone on working."""

    scene: int  # session_uids, which outlast a renaming or an undo
    speaker: int | None
    frame: int

    @classmethod
    def now(cls, context: Any) -> "Stage":
        refuse_linked(root := selected_root(context))
        return cls(
            context.scene.session_uid, root and root.session_uid, context.scene.frame_current
        )

    def character(self, context: Any) -> Any:
        root = next(
            (each for each in context.scene.objects if each.session_uid == self.speaker), None
        )
        if context.scene.session_uid != self.scene or (self.speaker and not root):
            raise VisemoError(
                "The line was not added, as its scene was left or its speaker removed"
            )
        return speaker_for(context, root)
