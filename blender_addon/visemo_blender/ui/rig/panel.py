"""What the rig can do, and the lessons that teach it more."""

from typing import Any

from ...character.keys.rest_values import posed_paths
from ...character.lessons import LESSONS, current_lesson
from ...character.verdict import ABILITIES, can_be_judged, kept_verdict
from ..base import CharacterPanel, paragraph, shown_character
from ..icons import thumbnail
from .operators import STEPS


def _step(layout: Any, step: str, icon: str = "NONE") -> None:
    layout.operator("visemo.teach", text=STEPS[step][0], icon=icon).step = step


def _draw_lesson(layout: Any, context: Any, at: int) -> None:
    layout.template_icon(thumbnail(f"pose_{LESSONS[at].name}"), scale=7)
    big = layout.row()
    big.scale_y = 1.5
    _step(big, "keep", "CHECKMARK")
    row = layout.row(align=True)
    for step in ("back", "skip", "finish"):
        _step(row, step)
    # Below the buttons, which would otherwise move as it wraps.
    paragraph(layout, context, f"{at + 1} of {len(LESSONS)}. {LESSONS[at].request}.")
    if context.tool_settings.use_keyframe_insert_auto:
        paragraph(layout, context, "Turn off auto-keying, or your poses stay as keys.", "ERROR")


class RigPanel(CharacterPanel):
    bl_idname, bl_label = "VISEMO_PT_rig", "Rig"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_header_preset(self, context: Any) -> None:
        if (verdict := kept_verdict(shown_character(context))) and verdict.lacks:
            self.layout.label(text="", icon="ERROR")

    def draw(self, context: Any) -> None:
        layout, character = self.layout, shown_character(context)
        if (at := current_lesson(character)) is not None:
            _draw_lesson(layout, context, at)
            return
        if not can_be_judged(character):
            return
        if verdict := kept_verdict(character):
            grid = layout.grid_flow(row_major=True, columns=3, align=True)
            for name in ABILITIES:
                cell = grid.row()
                cell.alert = name in verdict.lacks
                cell.label(text=name.title(), icon="X" if cell.alert else "CHECKMARK")
            for remedy in verdict.remedies:
                paragraph(layout, context, f"{remedy}.")
        else:
            paragraph(layout, context, "Not measured with this mapping yet.")
        row = layout.row(align=True)
        row.operator("visemo.check_rig")
        _step(row, "start")
        if posed := posed_paths(character):
            bone = posed[0].split('"')[1 if '"' in posed[0] else 0]
            paragraph(layout, context, f"{bone} was posed without a key, and acts from that pose.")
            layout.operator("visemo.forget_pose")


CLASSES = (RigPanel,)
