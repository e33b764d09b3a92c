"""Finds the character or line that a button acts on."""

from itertools import chain
from typing import NamedTuple

from bpy.types import Context, Object, Scene

from visemo import VisemoError

from ..character.casting import can_act, has_controls
from ..character.parts import characters, is_character, root_of
from ..settings import Character, Line
from ..timeline.speeches import speeches_in

LINKED = "This character is linked; make a library override of it first"
FROZEN = "The character is frozen; unfreeze it first"


def active_root(context: Context) -> Object | None:
    active = context.view_layer.objects.active
    return active and root_of(active)


def _selected_roots(context: Context) -> list[Object]:
    active = context.view_layer.objects.active
    selected = sorted(context.view_layer.objects.selected, key=lambda each: each != active)
    return list(map(root_of, selected))


def selected_root(context: Context) -> Object | None:
    """Return the selected character, or what could become one."""
    roots = _selected_roots(context)
    return next(chain(filter(has_controls, roots), filter(can_act, roots[:1])), None)


def select_alone(context: Context, root: Object) -> None:
    for each in list(context.view_layer.objects.selected):
        each.select_set(False)
    root.select_set(True)
    context.view_layer.objects.active = root


def shown_character(context: Context) -> Character | None:
    """Return the panel's character: the active one, or else the scene's only one."""
    if (root := active_root(context)) and is_character(root):
        return root
    everyone = characters(context.scene)
    is_other_chosen = len(everyone) == 1 and any(map(has_controls, _selected_roots(context)))
    return everyone[0] if len(everyone) == 1 and not is_other_chosen else None


def active_line(context: Context) -> Line | None:
    settings = character.visemo if (character := shown_character(context)) else None
    return next(iter(settings.lines[settings.active_line :]), None) if settings else None


def chosen_speech(context: Context) -> Line | None:
    """Return the chosen line if it is one of a script's, or else the scene's first that is."""
    line = active_line(context)
    return line if line and line.part else next(iter(speeches_in(context.scene)), None)


def why_locked(root: Object | None) -> str | None:
    """Say why a rig's performance cannot be changed, if it cannot."""
    if root and root.library:
        return LINKED
    return FROZEN if root and is_character(root) and root.visemo.frozen else None


def refuse_locked(root: Object | None) -> None:
    if reason := why_locked(root):
        raise VisemoError(reason)


def find_object(scene: Scene, session_uid: int | None) -> Object | None:
    return next((each for each in scene.objects if each.session_uid == session_uid), None)


class LinePlace(NamedTuple):
    """How to find a line after a wait, in which an undo may have replaced every object."""

    character: int  # its session_uid
    position: int
    data: str

    @classmethod
    def of(cls, line: Line) -> "LinePlace":
        return cls(line.id_data.session_uid, list(line.id_data.visemo.lines).index(line), line.data)

    def find(self, scene: Scene) -> Line:
        root = find_object(scene, self.character)
        own = list(root.visemo.lines) if root and is_character(root) else []
        for line in [*own[self.position : self.position + 1], *own]:
            if line.data == self.data:
                return line
        raise VisemoError("The line was changed or removed meanwhile, or its scene left")
