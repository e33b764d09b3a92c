"""Choosing a character's style of acting, and whether it plays on twos."""

from bpy.types import Context, Menu, OperatorProperties, UILayout

from visemo.acting.styles import acting_styles, find_style

from ...character.parts import armature_of
from ...props import EnumProperty, StringProperty
from ...settings import DRAWINGS, HOLDS, Character, title
from ..active import shown_character
from ..base import UNSAVED, DirectingOperator
from ..screen import draw_slider

TEXTS = {key: (label, about) for key, label, about, _ in HOLDS}


class SetStyle(DirectingOperator):
    bl_idname, bl_label = "visemo.set_style", "Style"
    bl_options = {"INTERNAL", "UNDO"}
    style = StringProperty(options=UNSAVED)

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        return find_style(given.style).help.rstrip(".")

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        character.visemo.acting_style = self.style
        return [character]


class StyleMenu(Menu):
    """How the character acts, throughout"""

    bl_idname, bl_label = "VISEMO_MT_style", "Style"

    def draw(self, context: Context) -> None:
        for name in acting_styles():
            self.layout.operator(SetStyle.bl_idname, text=title(name)).style = name


class SetHold(DirectingOperator):
    bl_idname, bl_label = "visemo.set_hold", "Ones or Twos"
    bl_options = {"INTERNAL", "UNDO"}
    hold = EnumProperty(items=HOLDS, options=UNSAVED)

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        return TEXTS[given.hold][1]

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        character.visemo.hold = self.hold
        return [character]


class HoldMenu(Menu):
    """For how many frames each drawing or pose is held"""

    bl_idname, bl_label = "VISEMO_MT_hold", "Ones or Twos"

    def draw(self, context: Context) -> None:
        for key, (label, _) in TEXTS.items():
            self.layout.operator(SetHold.bl_idname, text=label).hold = key


def draw_style(layout: UILayout, character: Character) -> None:
    settings, dials = character.visemo, layout.column(align=True)
    for name in ("amount", "snap"):
        draw_slider(dials, settings.style, name)
    row = layout.row(align=True)
    row.menu(StyleMenu.bl_idname, text=title(settings.acting_style))
    if any(each.kind == "drawing" or each.slot for each in settings.mapping):
        hold = settings.hold if settings.is_property_set("hold") else DRAWINGS
        layout.menu(HoldMenu.bl_idname, text=TEXTS[hold][0])
    else:
        is_on = settings.face_hold == 2
        row.operator(SetHold.bl_idname, text="On Twos", depress=is_on).hold = "1" if is_on else "2"
    if armature_of(character):
        row.prop(settings, "use_chest", toggle=True)
