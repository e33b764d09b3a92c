"""What our operators and panels share."""

import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import bpy
from bpy.props import StringProperty

from visemo import VisemoError, VisemoWarning

from ..baking import live_bake
from ..baking.problems import problems_of
from ..character.parts import can_act, characters, is_character, root_of
from ..character.verdict import can_be_judged, judge, kept_verdict
from ..timeline.cues import partners_of

FILE_PATH = StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"})
UNSAVED = {"HIDDEN", "SKIP_SAVE"}
IS_TAKE = "The chosen line is a captured take"
LINKED = "This character is linked; make a library override of it first"
FROZEN = "The character is frozen; unfreeze it first"


def properties(**declared: Any) -> Callable[[type], type]:
    """Declare a class's Blender properties, which as annotations no type checker would accept."""

    def decorate(cls: type) -> type:
        cls.__annotations__ = dict(declared)
        return cls

    return decorate


def selected_root(context: Any) -> Any:
    """The selected character, or what could become one."""
    active = context.view_layer.objects.active
    selected = sorted(context.view_layer.objects.selected, key=lambda each: each != active)
    return next(filter(can_act, map(root_of, selected)), None)


def shown_character(context: Any) -> Any:
    """The character that the panel is about: the active one, or else the scene's only one."""
    active = context.view_layer.objects.active
    root = active and root_of(active)
    if root and is_character(root):
        return root
    everyone = characters(context.scene)
    return everyone[0] if len(everyone) == 1 and not selected_root(context) else None


def active_line(context: Any) -> Any:
    settings = (character := shown_character(context)) and character.visemo
    return next(iter(settings.lines[settings.active_line :]), None) if settings else None


def why_locked(root: Any) -> str | None:
    """Why its performance cannot be changed."""
    if root and root.library:
        return LINKED
    return FROZEN if root and is_character(root) and root.visemo.frozen else None


def line_obstacle(context: Any) -> str | None:
    return CharacterOperator.obstacle(context) or (
        None if active_line(context) else "The character has no line"
    )


class LinePlace(NamedTuple):
    """How to find a line after a wait, in which an undo may have replaced every object."""

    character: int  # its session_uid
    position: int
    data: str

    @classmethod
    def of(cls, line: Any) -> "LinePlace":
        return cls(line.id_data.session_uid, list(line.id_data.visemo.lines).index(line), line.data)

    def find(self, scene: Any) -> Any:
        character = next(
            (each for each in scene.objects if each.session_uid == self.character), None
        )
        own = list(character.visemo.lines) if character else []
        for line in [*own[self.position : self.position + 1], *own]:
            if line.data == self.data:
                return line
        raise VisemoError("The line was changed or removed meanwhile, or its scene left")


def select_only(context: Any, target: Any) -> None:
    for each in list(context.view_layer.objects.selected):
        each.select_set(False)
    target.select_set(True)
    context.view_layer.objects.active = target


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Labels do not wrap by themselves."""
    width = context.region.width / (6.3 * (context.preferences.system.ui_scale or 1)) - 13
    column = layout.column(align=True)
    for index, row in enumerate(textwrap.wrap(text, max(int(width), 20))):
        column.label(text=row, icon="BLANK1" if index and icon != "NONE" else icon)


def _new_remedies(scene: Any, character: Any) -> list[str]:
    """Judge a character whose mapping is new."""
    settings = character.visemo
    is_busy = character.library or settings.failure or settings.lesson
    if is_busy or kept_verdict(character) or not can_be_judged(character):
        return []
    with live_bake.paused():
        verdict = judge(character)
    live_bake.refresh(scene, character)
    return [f"{character.name}: {remedy}" for remedy in verdict.remedies]


class Operator(bpy.types.Operator):
    """One undo step. Bad input is reported, not raised."""

    bl_options = {"REGISTER", "UNDO"}
    only_directs = False  # then no rig has changed, and only what it touched is baked

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        """Why the button is disabled."""
        return None

    @classmethod
    def poll(cls, context: Any) -> bool:
        if reason := cls.obstacle(context):
            cls.poll_message_set(reason)
        return not reason

    def run(self, context: Any) -> list[Any]:
        """Do the work, and return the characters to bake."""
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            with warnings.catch_warnings(record=True) as caught, live_bake.paused():
                warnings.simplefilter("always", VisemoWarning)
                changed = self.run(context)
        except VisemoError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        messages = [str(each.message) for each in caught if each.category is VisemoWarning]
        for character in changed:
            live_bake.refresh(context.scene, character, force=not self.only_directs)
            for partner in partners_of(context.scene, character):  # who listens to it
                live_bake.refresh(context.scene, partner)
            if self.only_directs:
                messages += filter(None, [character.visemo.failure])
                continue
            if character.visemo.frozen:
                messages.append(f"{character.name} is frozen, so it acts as it did until unfrozen")
                continue
            messages += [problem.message for problem in problems_of(character)]
            messages += _new_remedies(context.scene, character)
        for message in dict.fromkeys(messages):
            self.report({"WARNING"}, message)
        return {"FINISHED"}


def hand_over(caller: Any, operator: Any, **options: Any) -> set[str]:
    """Have another operator do the work. One that goes on in the background makes its own undo."""
    try:
        done = operator("INVOKE_DEFAULT" if caller.options.is_invoke else "EXEC_DEFAULT", **options)
    except RuntimeError as error:
        caller.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
        return {"CANCELLED"}
    return done if "FINISHED" in done else {"CANCELLED"}


class FileOperator(Operator):
    @property
    def path(self) -> Path:
        return Path(bpy.path.abspath(self.filepath))

    def suggestion(self, context: Any) -> str:
        return ""

    def invoke(self, context: Any, _: Any) -> set[str]:
        if self.properties.filepath:
            return self.execute(context)
        self.properties.filepath = self.suggestion(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class CharacterOperator(Operator):
    works_frozen = False

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not (character := shown_character(context)):
            return "Select a character"
        reason = why_locked(character)
        return None if reason == FROZEN and cls.works_frozen else reason


class DirectingOperator(CharacterOperator):
    bl_options = {"UNDO"}
    only_directs = True


class Panel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Visemo"


class CharacterPanel(Panel):
    @classmethod
    def poll(cls, context: Any) -> bool:
        # On a frozen character, their dials would do nothing.
        return bool(character := shown_character(context)) and not character.visemo.frozen
