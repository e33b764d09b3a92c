"""Switching the panel to another character."""

import bpy
from bpy.types import Context, Menu, Operator

from ..character.parts import characters
from ..props import HasProperties, StringProperty
from ..settings import Character
from .active import select_alone, shown_character
from .base import UNSAVED, OperatorResult


def choosable(context: Context) -> list[Character]:
    shown = set(context.view_layer.objects)
    return sorted(
        (each for each in characters(context.scene) if each in shown), key=lambda each: each.name
    )


class ChooseCharacter(HasProperties, Operator):
    """Select this character, and show its lines and dials"""

    bl_idname, bl_label = "visemo.choose_character", "Choose Character"
    bl_options = {"INTERNAL", "UNDO"}
    character = StringProperty(options=UNSAVED)  # with its library's name

    def execute(self, context: Context) -> OperatorResult:
        chosen = next(each for each in choosable(context) if each.name_full == self.character)
        was_posing = context.mode == "POSE"
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        select_alone(context, chosen)
        if was_posing and chosen.pose and chosen.visible_get() and not chosen.library:
            bpy.ops.object.mode_set(mode="POSE")
        return {"FINISHED"}


class CharacterMenu(Menu):
    """Switch to another of the scene's characters"""

    bl_idname, bl_label = "VISEMO_MT_character", "Character"

    def draw(self, context: Context) -> None:
        shown = shown_character(context)
        for each in choosable(context):
            button = self.layout.operator(
                ChooseCharacter.bl_idname,
                text=each.name,
                icon="RADIOBUT_ON" if each == shown else "RADIOBUT_OFF",
                translate=False,
            )
            button.character = each.name_full
