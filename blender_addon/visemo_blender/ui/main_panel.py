"""The panels of the character and its lines."""

from typing import Any

import bpy

from visemo import Speech
from visemo.acting.emotion.emotion_tier import has_emotions
from visemo.errors import listed
from visemo.speech import stored_line

from ..baking.problems import problems_of
from ..timeline.lines import frame_rate, is_aligned_here
from ..timeline.sound_strips import sound_strips
from .base import CharacterPanel, Panel, active_line, paragraph, shown_character
from .direction.freezing import draw_freeze
from .direction.looks import draw_look
from .editor.menus import draw_gestures, draw_menu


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


class StripMenu(bpy.types.Menu):
    bl_idname, bl_label = "VISEMO_MT_strips", "Sound Strip"

    def draw(self, context: Any) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        for strip in (strips := sound_strips(context.scene)):
            button = self.layout.operator("visemo.import_line", text=strip.name, translate=False)
            button.strip = strip.name
        if not strips:
            self.layout.label(text="The scene has no sound strips")


class AddLineMenu(bpy.types.Menu):
    bl_idname, bl_label = "VISEMO_MT_add_line", "Add a Line"

    def draw(self, context: Any) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("visemo.import_line", text="Recording or TextGrid…", icon="IMPORT")
        layout.menu(StripMenu.bl_idname, icon="SEQ_SEQUENCER")
        layout.operator("visemo.say_line", text="Typed Line…", icon="FONT_DATA")
        layout.operator("visemo.import_take", text="Captured Take…", icon="TRACKER")


def _has_words_to_type(line: Any) -> bool:
    return bool(
        line.script
        or is_aligned_here(line)
        or (line.audio and not stored_line.loads(line.data).words)
    )


def _words(layout: Any, context: Any, line: Any, speech: Speech) -> None:
    if not speech.words:
        advice = "Press Align." if line.script else "The words make them truer."
        paragraph(layout, context, f"The lips are guessed. {advice}", "INFO")
    column = layout.column(align=True)
    column.prop(line, "script", text="", placeholder="What is said?", icon="FONT_DATA")
    unchosen = "English" if line.scratch else "Language: guess"
    column.prop(line, "language", text="", placeholder=unchosen, icon="WORLD")
    row = layout.row(align=True)
    row.operator("visemo.align_words", text="Speak" if line.scratch else "Align")
    row.operator("visemo.replace_take", text="Real Take…" if line.scratch else "New Take…")
    if len(line.speakers()) > 1:
        layout.prop(line, "speaker", placeholder="Everyone")
        if not line.speaker:
            layout.operator("visemo.split_speakers")
    if not speech.words:
        layout.operator("visemo.transcribe_line", icon="SPEAKER")
    if speech.doubts:
        rate = frame_rate(context.scene)
        places = [
            f"{each.label} ({line.frame + round(each.start * rate)})" for each in speech.doubts
        ]
        paragraph(layout, context, f"Doubtful, by frame: {listed(places)}", "QUESTION")


class CharacterBox(Panel):
    bl_idname, bl_label = "VISEMO_PT_character", "Character"

    def draw(self, context: Any) -> None:
        layout, character = self.layout, shown_character(context)
        if not character:
            paragraph(
                layout,
                context,
                "Drop a recording or a TextGrid here. "
                "The selected rig will say it, or else the built-in head.",
            )
            row = layout.row(align=True)
            row.operator("visemo.import_line", icon="IMPORT")
            row.operator("visemo.import_take", icon="TRACKER")
            row = layout.row(align=True)
            row.operator("visemo.say_line", icon="FONT_DATA")
            row.menu(StripMenu.bl_idname, icon="SEQ_SEQUENCER")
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
        row.enabled = not settings.frozen
        row.template_list(
            LineList.bl_idname, "", settings, "lines", settings, "active_line", rows=2
        )
        buttons = row.column(align=True)
        buttons.menu(AddLineMenu.bl_idname, text="", icon="ADD")
        buttons.operator("visemo.remove_line", text="", icon="REMOVE")
        buttons.operator("visemo.reload_line", text="", icon="FILE_REFRESH")
        if (line := active_line(context)) and line.take:
            layout.operator("visemo.save_emotion")
        elif line and not settings.failure and _has_words_to_type(line):
            _words(layout, context, line, stored_line.loads(line.data))
        if settings.frozen:
            draw_freeze(layout, context)
        else:
            draw_gestures(layout.row())
            draw_look(layout, context)


class SourcePanel(CharacterPanel):
    bl_idname, bl_label, bl_parent_id = "VISEMO_PT_source", "Line", CharacterBox.bl_idname
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(active_line(context))

    def draw(self, context: Any) -> None:
        layout, line = self.layout, active_line(context)
        layout.prop(line, "carries_keys")
        if line.take:
            return
        speech = None if line.id_data.visemo.failure else stored_line.loads(line.data)
        if speech and speech.words:
            layout.prop(line, "show_words")
        if speech and has_emotions(speech):
            layout.prop(line, "use_emotions")
        for name in () if is_aligned_here(line) else ("tier", "alphabet"):
            layout.prop(line, name, placeholder=getattr(speech, name, ""))
        if speech and not _has_words_to_type(line):
            layout.prop(line, "language", placeholder="For retyping")
            layout.operator("visemo.replace_take", text="New Take…")
        draw_menu(layout.column(align=True), context, None)


CLASSES = (LineList, StripMenu, AddLineMenu, CharacterBox, SourcePanel)
