"""Makes a Timeline tall enough to edit a line in, and zooms it to that line."""

import bpy
from bpy.types import Area, Context

from ...timeline.cues import placed_line
from ...timeline.sound_strips import frame_rate
from ..active import active_line, shown_character
from ..base import OperatorResult
from ..screen import region_of, ui_scale
from .lanes import MARKERS, ROOMY

WANTED_HEIGHT = 230  # pixels, with the header
MARGIN, LONGEST = 0.3, 8  # seconds: round the line, and the most of it to show


def is_cramped(context: Context) -> bool:
    return region_of(context.area, "WINDOW").height < (ROOMY + MARKERS) * ui_scale(context)


def _area_above(context: Context) -> Area | None:
    own = context.area
    same = (each for each in context.screen.areas if (each.x, each.width) == (own.x, own.width))
    return min((each for each in same if each.y > own.y), key=lambda each: each.y, default=None)


def _frames_to_show(context: Context) -> tuple[float, float]:
    """Return the chosen line's frames, or of a long line the part round the playhead."""
    scene, rate = context.scene, float(frame_rate(context.scene))
    line, whole = active_line(context), range(scene.frame_start, scene.frame_end + 1)
    frames = placed_line(scene, line).frames if line else whole
    length = min(len(frames), LONGEST * rate)
    first = min(max(scene.frame_current - length / 2, frames[0]), frames.stop - length)
    return first - MARGIN * rate, first + length + MARGIN * rate


def _zoom(context: Context) -> None:
    window = region_of(context.area, "WINDOW")
    left, right = (
        window.view2d.view_to_region(frame, 0, clip=False)[0] for frame in _frames_to_show(context)
    )
    with context.temp_override(region=window):
        bpy.ops.view2d.zoom_border(xmin=left, xmax=right, ymin=0, ymax=window.height)


def _enlarge(context: Context, above: Area) -> None:
    """Cut a strip from the area above and close it, as a script cannot move an edge."""
    before = set(context.screen.areas)
    extra = WANTED_HEIGHT * ui_scale(context) - context.area.height
    with context.temp_override(area=above):
        bpy.ops.screen.area_split(direction="HORIZONTAL", factor=min(extra / above.height, 0.45))
    for strip in set(context.screen.areas) - before:
        with context.temp_override(area=strip):
            bpy.ops.screen.area_close()


class ShowLine(bpy.types.Operator):
    """Zoom to the chosen line, and make this editor tall enough to edit it in"""

    bl_idname, bl_label = "visemo.show_line", "Edit the Words"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.area and shown_character(context))

    def execute(self, context: Context) -> OperatorResult:
        _zoom(context)
        if is_cramped(context) and (above := _area_above(context)):
            _enlarge(context, above)
        elif is_cramped(context):
            self.report({"INFO"}, "Drag this editor's edge to make it taller")
        return {"FINISHED"}
