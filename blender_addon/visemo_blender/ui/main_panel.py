"""The panels of the character and its lines."""

from bpy.types import Context, Menu, UILayout, UIList

from visemo import Speech
from visemo.acting.directions import unknown_directions
from visemo.acting.emotion.emotion_tier import has_emotions
from visemo.errors import listed
from visemo.speech import stored_line
from visemo.speech.line_edits import ACTIONS, BRIEF, VOICES

from ..settings import Line, Settings
from ..timeline.lines import changed_file, is_aligned_here, is_cut
from ..timeline.problems import problems_of
from ..timeline.sound_strips import frame_rate, sound_strips
from .active import active_line, shown_character
from .background_job import is_running
from .base import CharacterPanel, Panel
from .character_menu import CharacterMenu, choosable
from .dialogue.splitting import has_speeches
from .direction.freezing import draw_freeze
from .direction.gestures import draw_gestures
from .direction.looks import draw_look
from .editor.menus import draw_menu
from .icons import Icon
from .lines.listening import ListenToLines, is_unheard
from .screen import paragraph


class LineList(UIList):
    bl_idname = "VISEMO_UL_lines"

    def draw_item(  # type: ignore[override]
        self,
        _context: Context,
        layout: UILayout,
        _data: Settings,
        line: Line,
        _icon: int,
        _active: Settings,
        _name: str,
    ) -> None:
        row = layout.split(factor=0.65)
        icon: Icon = "TRACKER" if line.take else "SOUND" if line.sound else "MUTE_IPO_OFF"
        row.label(text=line.name, icon=icon, translate=False)
        row.prop(line, "frame", text="")


class StripMenu(Menu):
    bl_idname, bl_label = "VISEMO_MT_strips", "Sound Strip"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_DEFAULT"
        for strip in (strips := sound_strips(context.scene)):
            button = self.layout.operator("visemo.import_line", text=strip.name, translate=False)
            button.strip = strip.name
        if not strips:
            self.layout.label(text="The scene has no sound strips")


class AddLineMenu(Menu):
    bl_idname, bl_label = "VISEMO_MT_add_line", "Add a Line"

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("visemo.import_line", text="Recording, TextGrid or Script…", icon="IMPORT")
        layout.menu(StripMenu.bl_idname, icon="SEQ_SEQUENCER")
        layout.operator("visemo.say_line", text="Typed Line…", icon="FONT_DATA")
        layout.operator("visemo.import_take", text="Captured Take…", icon="TRACKER")


def _has_words_to_type(line: Line) -> bool:
    return bool(
        line.script
        or is_aligned_here(line)
        or (line.audio and not stored_line.loads(line.data).words)
    )


def _draw_words(layout: UILayout, context: Context, line: Line, speech: Speech) -> None:
    if not (line.scratch or any(each.is_spoken for each in speech.phones)):
        paragraph(layout, context, "No voice is heard, so the lips rest.", "INFO")
    elif not (speech.words or line.scratch):
        advice = "Press Align." if line.script else "The words make them truer."
        paragraph(layout, context, f"The lips are guessed. {advice}", "INFO")
    column = layout.column(align=True)
    column.prop(line, "script", text="", placeholder="What is said?", icon="FONT_DATA")
    unchosen = "English" if line.scratch else "Language: guess"
    column.prop(line, "language", text="", placeholder=unchosen, icon="WORLD")
    row = layout.row(align=True)
    row.operator("visemo.align_words", text="Speak" if line.scratch else "Align")
    row.operator("visemo.replace_take", text="Real Take…" if line.scratch else "New Take…")
    if not speech.words and (line.script or not any(each.is_spoken for each in speech.phones)):
        layout.operator("visemo.align_words", text="Align Anyway").force = True
    if len(line.speakers()) > 1:
        layout.prop(line, "speaker", placeholder="Everyone")
    if not speech.words:
        layout.operator("visemo.transcribe_line", icon="SPEAKER")
    if speech.doubts:
        rate = frame_rate(context.scene)
        places = [
            f"{each.label.strip('()')} ({line.frame + round(each.start * rate)})"
            for each in speech.doubts
        ]
        paragraph(layout, context, f"Doubtful, by frame: {listed(places)}", "QUESTION")


def _draw_state(layout: UILayout, context: Context, line: Line) -> None:
    if has_speeches(context.scene, line):
        layout.operator("visemo.split_speeches", icon="COMMUNITY")
    if not (line.take or is_cut(line)) and (changed := changed_file(line)):
        paragraph(box := layout.box(), context, f"{changed.name} has changed.", "ERROR")
        if is_aligned_here(line):
            box.operator("visemo.reload_line", text="Fit the Lips Again", icon="FILE_REFRESH")
            return
        box.operator("visemo.reload_line", text="Reload Its Timings", icon="FILE_REFRESH")
        box.operator("visemo.replace_take", text="Fit the Same Words to It").filepath = str(changed)


def _draw_unknown_directions(layout: UILayout, context: Context, speech: Speech) -> None:
    if unknown := unknown_directions(speech):
        paragraph(layout, context, f"Not understood: {listed(unknown)}", "QUESTION")


def _draw_start(layout: UILayout, context: Context) -> None:
    advice = "The selected rig will say it, or else the built-in head."
    paragraph(layout, context, f"Drop a recording, a TextGrid or a script here. {advice}")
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


class MainPanel(Panel):
    bl_idname, bl_label = "VISEMO_PT_character", "Character"

    def draw(self, context: Context) -> None:
        layout, character = self.layout, shown_character(context)
        if not character:
            if choosable(context):
                layout.menu(CharacterMenu.bl_idname, text="Choose a Character", icon="USER")
            _draw_start(layout, context)
            return
        settings = character.visemo
        row = layout.row()
        row.menu(CharacterMenu.bl_idname, text=character.name, icon="USER", translate=False)
        row.operator("visemo.freeze", text="", icon="FREEZE")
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
            _draw_words(layout, context, line, stored_line.loads(line.data))
        if line and not settings.failure:
            _draw_state(layout, context, line)
            _draw_unknown_directions(layout, context, stored_line.loads(line.data))
        if settings.frozen:
            draw_freeze(layout, context)
        else:
            grid = layout.grid_flow(row_major=True, columns=4, even_columns=True, align=True)
            draw_gestures(grid, context, BRIEF + ACTIONS + VOICES)
            draw_look(layout, context)


class LinePanel(CharacterPanel):
    bl_idname, bl_label, bl_parent_id = "VISEMO_PT_source", "Line", MainPanel.bl_idname
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and bool(active_line(context))

    def draw(self, context: Context) -> None:
        layout, line = self.layout, active_line(context)
        layout.prop(line, "carries_keys")
        if line.take:
            return
        speech = None if line.id_data.visemo.failure else stored_line.loads(line.data)
        if speech and speech.words:
            layout.prop(line, "show_words")
        if speech and is_unheard(line) and not is_running(context, ListenToLines):
            layout.operator("visemo.listen", icon="SOUND")
        if speech and has_emotions(speech):
            layout.prop(line, "use_emotions")
        if not is_aligned_here(line):
            for name in ("tier", "alphabet"):
                layout.prop(line, name, placeholder=getattr(speech, name, ""))
        if speech and not _has_words_to_type(line):
            layout.prop(line, "language", placeholder="For retyping")
            layout.operator("visemo.replace_take", text="New Take…")
        draw_menu(layout.column(align=True), context, None)
