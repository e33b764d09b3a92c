"""The panels of dials: the face controls, acting, and the layers of emotion."""

from collections.abc import Iterable
from itertools import groupby

from bpy.types import Context

from visemo.acting.emotion.layers import templates
from visemo.acting.posing import INFLUENCE, controls, spares
from visemo.acting.timeline import PROSODY_DIALS
from visemo.performance.parameters import PAD

from ...settings import LIFE, Dials, identifier, title
from ..active import active_line, shown_character
from ..base import CharacterPanel
from ..screen import draw_slider
from .freezing import draw_freeze
from .poses import frames_to_pose


class DialPanel(CharacterPanel):
    bl_options = {"DEFAULT_CLOSED"}

    def sliders(self, dials: Dials, names: Iterable[str]) -> None:
        column = self.layout.column(align=True)
        for name in names:
            draw_slider(column, dials, identifier(name))


class PosePanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_pose", "Face Controls"

    def draw(self, context: Context) -> None:
        pose = shown_character(context).visemo.pose
        self.sliders(pose, controls().helps)
        self.sliders(pose, [INFLUENCE])
        row = self.layout.row(align=True)
        row.label(text="But not")
        for region in controls().regions:
            row.prop(pose, spares(region), text=title(region), toggle=True)
        frames = frames_to_pose(context)
        where = f"on {frames[0]:.0f} to {frames[1]:.0f}" if frames else "Here"
        self.layout.operator("visemo.key_pose", text=f"Key the Pose {where}", icon="KEY_HLT")
        draw_freeze(self.layout, context)


class ActingPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_acting", "Acting"

    def draw(self, context: Context) -> None:
        self.sliders(shown_character(context).visemo.style, ["liveliness"])
        if (line := active_line(context)) and not line.take:
            self.layout.prop(line, "attitude", placeholder="None")
            self.layout.prop(line, "emphasis", placeholder="word, word:0.5")
        self.layout.operator("visemo.voice_line", icon="SOUND")


class ProsodyPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_prosody", "Following the Voice"
    bl_parent_id = ActingPanel.bl_idname

    def draw(self, context: Context) -> None:
        self.sliders(shown_character(context).visemo.style, [*PROSODY_DIALS, "attitude", "listen"])


class StylePanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_style", "Speech and Life"
    bl_parent_id = ActingPanel.bl_idname

    def draw(self, context: Context) -> None:
        settings = shown_character(context).visemo
        self.sliders(settings.style, ("strength", "crispness", "offset"))
        self.sliders(settings.style, LIFE)
        self.layout.prop(settings, "seed")
        self.layout.prop(settings, "look_at", placeholder="Whoever speaks")


class PadPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_pad", "Pleasure, Arousal, Dominance"
    bl_parent_id = ActingPanel.bl_idname

    def draw(self, context: Context) -> None:
        self.sliders(shown_character(context).visemo.pad, PAD)


class PepPanel(DialPanel):
    bl_idname, bl_label = "VISEMO_PT_pep", "Brows, Eyes, Mouth"
    bl_parent_id = ActingPanel.bl_idname

    def draw(self, context: Context) -> None:
        for _, names in groupby(templates().names, lambda name: name.split("_")[0]):
            self.sliders(shown_character(context).visemo.pep, names)
