"""Freezing a performance, and undoing that."""

from functools import partial

from bpy.types import Action, Context, Event, UILayout

from visemo.errors import listed

from ...baking.baker import baker
from ...character.parts import objects_of
from ...freezing.freeze import freeze, plays_its_librarys, unfreeze
from ...props import BoolProperty
from ...settings import Character
from ..active import shown_character
from ..base import CharacterOperator, DirectingOperator, OperatorResult


def _names(actions: list[Action]) -> str:
    return listed([repr(action.name) for action in actions])


class Freeze(DirectingOperator):
    """Turn the performance into a plain action, to polish or to export. Unfreeze undoes it"""

    bl_idname, bl_label = "visemo.freeze", "Freeze"
    merge = BoolProperty(
        name="Merge with the Body",
        description="Put a copy of the body's animation in the same action",
        options={"SKIP_SAVE"},
    )
    poses = BoolProperty(
        name="Poses",
        description="Key poses to polish: fewer keys, on shared frames, at the extremes",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if reason := super().why_disabled(context):
            return reason
        settings = shown_character(context).visemo
        if settings.lesson:
            return "Finish teaching poses first"
        if settings.preview:
            return "Turn off Preview under Mapping first"
        return settings.failure or None

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self, confirm_text="Freeze")

    def execute(self, context: Context) -> OperatorResult:
        baker.flush()
        if plays_its_librarys(character := shown_character(context)):
            baker.update(context.scene, [character], force=True)
        return super().execute(context)

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        perform = partial(baker.performance, context.scene, character) if self.poses else None
        actions = freeze(context.scene, character, self.merge, perform)
        if self.poses:  # the Dope Sheet shows only what is selected
            for part in [each for each in objects_of(character) if each.visible_get()]:
                part.select_set(True)
        self.report({"INFO"}, f"Frozen as {_names(actions)}")
        return [character]


class Unfreeze(CharacterOperator):
    """Have the face follow its lines and dials again. An action that you polished is kept"""

    bl_idname, bl_label = "visemo.unfreeze", "Unfreeze"
    bl_options = {"UNDO"}
    only_directs = works_frozen = True

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if reason := super().why_disabled(context):
            return reason
        return None if shown_character(context).visemo.frozen else "The character is not frozen"

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        if kept := unfreeze(character):
            message = f"Your work is kept in {_names(kept)}, with a fake user, and no longer plays"
            self.report({"WARNING"}, message)
        return [character]


def draw_freeze(layout: UILayout, context: Context) -> None:
    row = layout.row()
    if shown_character(context).visemo.frozen:
        row.label(text="Frozen", icon="FREEZE")
        row.operator(Unfreeze.bl_idname)
    else:
        row.operator(Freeze.bl_idname, text="Freeze…", icon="FREEZE")
