"""The sidebar: the character, its lines and its dials."""

from itertools import groupby
from typing import Any

import bpy

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.expression import PAD
from visemo.acting.emotion.layers import templates
from visemo.speech import stored_line

from ..timeline.dials import emotion_path, identifier, keyed_dials
from ..timeline.problems import problems_of
from ..timeline.settings import title
from .base import CharacterPanel, Panel, active_line, paragraph, shown_character
from .icons import thumbnail

TILE_WIDTH = 92  # pixels, for the longest name


def _slider(layout: Any, holder: Any, name: str, icon: int = 0) -> None:
    """With the diamond that keys it."""
    row = layout.row(align=True)
    if icon:
        row.label(text="", icon_value=icon)
    row.prop(holder, name)
    row.prop_decorator(holder, name)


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
            if problem.can_layer:
                box.operator("visemo.layer_on_top")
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


class EmotionPanel(CharacterPanel):
    bl_idname, bl_label = "VISEMO_PT_emotion", "Emotion"

    def draw(self, context: Any) -> None:
        character = shown_character(context)
        dials = character.visemo.emotions
        keyed = {curve.data_path for curve, _ in keyed_dials(character)}
        keyed |= set(map(emotion_path, character.visemo.picked.split()))
        active = [
            n for n in emotions() if emotion_path(n) in keyed or getattr(dials, identifier(n))
        ]
        column = self.layout.column(align=True)
        for name in active:
            _slider(column, dials, identifier(name), thumbnail(name))
        if not active:
            column.label(text="Pick one, then key its slider.")
        header, body = self.layout.panel("visemo_palette")
        header.label(text="Palette")
        if body:
            self._palette(body, context, active)

    def _palette(self, layout: Any, context: Any, active: list[str]) -> None:
        width = context.region.width / (context.preferences.system.ui_scale or 1) - 40
        columns = max(3, min(int(width / TILE_WIDTH), 6))
        for group, names in groupby(emotions(), lambda name: emotions()[name].group):
            block = layout.column(align=True)
            block.label(text=group)
            for index, name in enumerate(names):
                if index % columns == 0:
                    row = block.split(factor=1 / columns, align=True)
                tile = row.column(align=True)
                tile.template_icon(thumbnail(name), scale=2.8)
                button = tile.operator(
                    "visemo.pick_emotion", text=title(name), depress=name in active
                )
                button.emotion = name
            for _ in range(-(index + 1) % columns):
                row.label()


class DialPanel(CharacterPanel):
    bl_options = {"DEFAULT_CLOSED"}

    def sliders(self, holder: Any, names: Any) -> None:
        column = self.layout.column(align=True)
        for name in names:
            _slider(column, holder, identifier(name))


class SourcePanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_source", "Tier and Alphabet"
    bl_order = 1  # last, as it is seldom needed

    def draw(self, context: Any) -> None:
        settings = shown_character(context).visemo
        if (line := active_line(context)) and not line.take:
            found = None if settings.failure else stored_line.loads(line.data)
            for name in ("tier", "alphabet"):
                self.layout.prop(line, name, placeholder=getattr(found, name, ""))
        self.layout.operator("visemo.reload_line", icon="FILE_REFRESH")


class PadPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_pad", "Pleasure, Arousal, Dominance"

    def draw(self, context: Any) -> None:
        self.sliders(shown_character(context).visemo.pad, PAD)


class PepPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_pep", "Brows, Eyes, Mouth"

    def draw(self, context: Any) -> None:
        for _, names in groupby(templates().names, lambda name: name.split("_")[0]):
            self.sliders(shown_character(context).visemo.pep, names)


class StylePanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_style", "Speech and Life"

    def draw(self, context: Any) -> None:
        settings = shown_character(context).visemo
        self.sliders(settings.style, ("strength", "crispness", "offset"))
        self.sliders(settings.style, ("blinks", "gaze", "head_motion"))
        self.layout.prop(settings, "seed")
        if any(row.kind == "drawing" for row in settings.mapping):
            self.layout.row().prop(settings, "hold", expand=True)


CLASSES = (LineList, CharacterBox, EmotionPanel, PadPanel, PepPanel, StylePanel, SourcePanel)
