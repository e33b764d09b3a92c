"""The panels of the character and its lines."""

from typing import Any

import bpy

from visemo.speech import stored_line

from ..timeline.problems import problems_of
from .base import CharacterPanel, Panel, active_line, paragraph, shown_character


class LineList(bpy.types.UIList):
    bl_idname = "VISEMO_UL_lines"

    def draw_item(
        self,
        _context: Any,
        layout: Any,
        _data: Any,
        line: Any,
        _icon: int,
        _active: Any,
        _name: str,
    ) -> None:
        row = layout.split(factor=0.65)
        icon = "TRACKER" if line.take else "SOUND" if line.sound else "MUTE_IPO_OFF"
        row.label(text=line.name, icon=icon, translate=False)
        row.prop(line, "frame", text="")


class CharacterBox(Panel):
    bl_idname, bl_label = "VISEMO_PT_character", "Character"

    def draw(self, context: Any) -> None:
        layout, character = self.layout, shown_character(context)
        if not character:
            paragraph(
                layout,
                context,
                "Drop a TextGrid here. The selected rig will say it, or else the built-in head.",
            )
            row = layout.row(align=True)
            row.operator("visemo.import_line", icon="IMPORT")
            row.operator("visemo.import_take", icon="TRACKER")
            layout.operator("visemo.make_character")
            row = layout.row(align=True)
            row.operator("visemo.add_head")
            row.operator("visemo.add_sketch")
            layout.operator_menu_enum("visemo.make_face", "source")
            return
        settings = character.visemo
        row = layout.row()
        row.label(text=character.name, icon="USER", translate=False)
        row.operator("visemo.add_studio", text="", icon="OUTLINER_OB_CAMERA")
        for problem in problems_of(character):
            box = layout.box()
            paragraph(box, context, problem.message, "ERROR")
            if problem.operator:
                box.operator(problem.operator)
        row = layout.row()
        row.template_list(
            LineList.bl_idname, "", settings, "lines", settings, "active_line", rows=3
        )
        buttons = row.column(align=True)
        buttons.operator("visemo.import_line", text="", icon="ADD")
        buttons.operator("visemo.import_take", text="", icon="TRACKER")
        buttons.operator("visemo.remove_line", text="", icon="REMOVE")
        buttons.operator("visemo.reload_line", text="", icon="FILE_REFRESH")
        if (line := active_line(context)) and line.take:
            layout.operator("visemo.save_emotion")
        elif line:
            speech = None if settings.failure else stored_line.loads(line.data)
            words = layout.row()
            words.enabled = bool(speech and speech.words)
            words.prop(line, "show_words", text=None if words.enabled else "No word tier to mark")
            if speech and speech.emotion_tier:
                layout.prop(line, "use_emotions")


class SourcePanel(CharacterPanel):
    bl_idname, bl_label = "VISEMO_PT_source", "Tier and Alphabet"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 1  # last, as it is seldom needed

    def draw(self, context: Any) -> None:
        settings = shown_character(context).visemo
        if (line := active_line(context)) and not line.take:
            found = None if settings.failure else stored_line.loads(line.data)
            for name in ("tier", "alphabet"):
                self.layout.prop(line, name, placeholder=getattr(found, name, ""))
        self.layout.operator("visemo.reload_line", icon="FILE_REFRESH")


CLASSES = (LineList, CharacterBox, SourcePanel)
