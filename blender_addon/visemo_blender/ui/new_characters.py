"""Making a character of a rig, a file or a new head, and choosing who says a new line."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, cast

from bpy.types import Context, Object, Scene

from visemo import VisemoError

from ..character.mapping import make_character
from ..character.parts import characters
from ..faces import kind_named
from ..faces.head import add_head, unused_seed
from ..faces.head.objects import is_built_in_head
from ..settings import Character
from ..studio.two_shot import stand_in_two_shot
from .active import find_object, refuse_locked, select_alone, selected_root
from .viewport import show_face, show_panel

SPACING = 0.9  # metres between heads


def select_as_character(context: Context, root: Object) -> Character:
    """Make a rig a character if it is not one, and select it alone."""
    show_panel(context)  # even on one that was, as a linked rig may have become one in its library
    make_character(root)
    select_alone(context, root)
    return cast(Character, root)


def add_face(context: Context, path: Path, transparent: bool) -> Character:
    name = str(path.absolute())
    character = select_as_character(context, kind_named(name).add(context, name, transparent))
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
    show_face(context, character := select_as_character(context, head), both)
    return character


def speaker_for(context: Context, root: Object | None) -> Character:
    """Return the character that a rig becomes, or a new head if there is none."""
    refuse_locked(root)
    return select_as_character(context, root) if root else new_head(context)


class Destination(NamedTuple):
    """Who was to speak, and where, as a job began. The animator may have gone on working."""

    scene: int  # session_uids, which outlast a renaming or an undo
    speaker: int | None
    frame: int

    @classmethod
    def now(cls, context: Context) -> "Destination":
        refuse_locked(root := selected_root(context))
        scene = context.scene
        return cls(scene.session_uid, root.session_uid if root else None, scene.frame_current)

    def character(self, context: Context) -> Character:
        root = find_object(context.scene, self.speaker)
        if context.scene.session_uid != self.scene or (self.speaker and not root):
            raise VisemoError(
                "The line was not added, as its scene was left or its speaker removed"
            )
        return speaker_for(context, root)
