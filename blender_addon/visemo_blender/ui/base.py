"""What our operators and panels share."""

import textwrap
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

import bpy
from bpy.types import Area, Context, Event, Object, Region, Scene, UILayout

from visemo import VisemoError, VisemoWarning

from ..baking import live_bake
from ..baking.problems import problems_of
from ..character.parts import can_act, characters, is_character, root_of
from ..character.verdict import can_be_judged, judge, kept_verdict
from ..props import HasProperties, StringProperty
from ..settings import Character, Line
from ..timeline.cues import partners_of
from .icons import Icon

OperatorResult = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

visemo_ops = bpy.ops.visemo  # type: ignore[attr-defined]

UNSAVED = {"HIDDEN", "SKIP_SAVE"}
FILE_PATH = StringProperty(subtype="FILE_PATH", options=UNSAVED)
IS_TAKE = "The chosen line is a captured take"
LINKED = "This character is linked; make a library override of it first"
FROZEN = "The character is frozen; unfreeze it first"


def properties(**declared: Any) -> Callable[[type], type]:
    """Declare a class's Blender properties, which as annotations no type checker would accept."""

    def decorate(cls: type) -> type:
        cls.__annotations__ = dict(declared)
        return cls

    return decorate


def file_filter(*suffixes: str) -> str:
    """Declare the `filter_glob` of an operator that opens the file browser."""
    return StringProperty(default=";".join(f"*{each}" for each in suffixes), options={"HIDDEN"})


def enum_items(names: Iterable[str]) -> list[tuple[str, str, str]]:
    return [(name, name.title(), "") for name in names]


def active_root(context: Context) -> Object | None:
    active = context.view_layer.objects.active
    return active and root_of(active)


def selected_root(context: Context) -> Object | None:
    """The selected character, or what could become one."""
    active = context.view_layer.objects.active
    selected = sorted(context.view_layer.objects.selected, key=lambda each: each != active)
    return next(filter(can_act, map(root_of, selected)), None)


def shown_character(context: Context) -> Character | None:
    """The character that the panel is about: the active one, or else the scene's only one."""
    if (root := active_root(context)) and is_character(root):
        return root
    everyone = characters(context.scene)
    return everyone[0] if len(everyone) == 1 and not selected_root(context) else None


def active_line(context: Context) -> Line | None:
    settings = character.visemo if (character := shown_character(context)) else None
    return next(iter(settings.lines[settings.active_line :]), None) if settings else None


def why_locked(root: Object | None) -> str | None:
    """Say why a rig's performance cannot be changed, if it cannot."""
    if root and root.library:
        return LINKED
    return FROZEN if root and is_character(root) and root.visemo.frozen else None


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


def ui_scale(context: Context) -> float:
    return context.preferences.system.ui_scale or 1


def region_of(area: Area, kind: str) -> Region:
    return next(region for region in area.regions if region.type == kind)


def areas_of(context: Context, kind: str) -> list[Area]:
    """List the editors of one kind, in every window."""
    windows = context.window_manager.windows
    return [area for window in windows for area in window.screen.areas if area.type == kind]


def redraw(areas: Iterable[Area]) -> None:
    for area in areas:
        area.tag_redraw()


def paragraph(layout: UILayout, context: Context, text: str, icon: Icon = "NONE") -> None:
    """Draw wrapped text, as labels do not wrap by themselves."""
    width = context.region.width / (6.3 * ui_scale(context)) - 13
    column = layout.column(align=True)
    for index, row in enumerate(textwrap.wrap(text, max(int(width), 20))):
        column.label(text=row, icon="BLANK1" if index and icon != "NONE" else icon)


def _new_remedies(scene: Scene, character: Character) -> list[str]:
    """Judge a character whose mapping is new."""
    settings = character.visemo
    is_busy = character.library or settings.failure or settings.lesson
    if is_busy or kept_verdict(character) or not can_be_judged(character):
        return []
    with live_bake.paused():
        verdict = judge(character)
    live_bake.refresh(scene, character)
    return [f"{character.name}: {remedy}" for remedy in verdict.remedies]


class Operator(HasProperties, bpy.types.Operator):
    """One undo step. Bad input is reported, not raised."""

    bl_options = {"REGISTER", "UNDO"}
    only_directs = False  # then no rig has changed, and only what it touched is baked

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return None

    @classmethod
    def poll(cls, context: Context) -> bool:
        if reason := cls.why_disabled(context):
            cls.poll_message_set(reason)
        return not reason

    def run(self, context: Context) -> list[Character]:
        """Do the work, and return the characters to bake."""
        raise NotImplementedError

    def execute(self, context: Context) -> OperatorResult:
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


def hand_over(
    caller: bpy.types.Operator, operator: Callable[..., OperatorResult], **options: object
) -> OperatorResult:
    """Have another operator do the work. One that goes on in the background makes its own undo."""
    try:
        done = operator("INVOKE_DEFAULT" if caller.options.is_invoke else "EXEC_DEFAULT", **options)
    except RuntimeError as error:
        caller.report({"ERROR"}, str(error).removeprefix("Error: ").strip())
        return {"CANCELLED"}
    return done if "FINISHED" in done else {"CANCELLED"}


class FileOperator(Operator):
    filepath = FILE_PATH

    @property
    def path(self) -> Path:
        return Path(bpy.path.abspath(self.filepath))

    def default_path(self, context: Context) -> str:
        return ""

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if self.properties.filepath:
            return self.execute(context)
        self.properties.filepath = self.default_path(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


class CharacterOperator(Operator):
    works_frozen = False

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if not (character := shown_character(context)):
            return "Select a character"
        reason = why_locked(character)
        return None if reason == FROZEN and cls.works_frozen else reason


class DirectingOperator(CharacterOperator):
    bl_options = {"UNDO"}
    only_directs = True


class LineOperator(CharacterOperator):
    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if reason := super().why_disabled(context):
            return reason
        return None if active_line(context) else "The character has no line"


class SpokenLineOperator(LineOperator):
    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return super().why_disabled(context) or (IS_TAKE if active_line(context).take else None)


class FileHandler(bpy.types.FileHandler):
    editors: tuple[str, ...]  # where a file may be dropped

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area) and context.area.type in cls.editors


class Panel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Visemo"


class CharacterPanel(Panel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        # On a frozen character, their dials would do nothing.
        return bool(character := shown_character(context)) and not character.visemo.frozen
