"""The panels of dials: emotions, their layers, style and acting."""

from itertools import groupby
from typing import Any

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.timeline import PROSODY_DIALS
from visemo.performance.parameters import PAD

from ..timeline.dials import emotion_path, identifier, keyed_dials
from ..timeline.settings import SWITCHES, title
from .base import CharacterPanel, active_line, shown_character
from .icons import thumbnail

TILE_WIDTH = 92  # pixels, for the longest name


def _slider(layout: Any, holder: Any, name: str, icon: int = 0) -> None:
    """With the diamond that keys it."""
    row = layout.row(align=True)
    if icon:
        row.label(text="", icon_value=icon)
    row.prop(holder, name)
    row.prop_decorator(holder, name)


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
        self.sliders(settings.style, SWITCHES)
        self.layout.prop(settings, "seed")
        if any(row.kind == "drawing" for row in settings.mapping):
            self.layout.row().prop(settings, "hold", expand=True)


class ActingPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_acting", "Acting"

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, shown_character(context).visemo
        if (line := active_line(context)) and not line.take:
            layout.prop(line, "attitude", placeholder="None")
            layout.prop(line, "emphasis", placeholder="word, word:0.5")
        layout.prop(settings, "look_at")
        self.sliders(settings.style, [*PROSODY_DIALS, "attitude"])
        layout.operator("visemo.voice_line", icon="SOUND")


CLASSES = (EmotionPanel, PadPanel, PepPanel, StylePanel, ActingPanel)
