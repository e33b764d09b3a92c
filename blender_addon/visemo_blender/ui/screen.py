"""Finding and redrawing Blender's editors, and fitting text and sliders to them."""

import textwrap
from collections.abc import Iterable

from bpy.types import Area, Context, Region, UILayout

from ..settings import Dials
from .icons import Icon


def ui_scale(context: Context) -> float:
    return context.preferences.system.ui_scale or 1


def region_of(area: Area, kind: str) -> Region:
    return next(region for region in area.regions if region.type == kind)


def areas_of(context: Context, kind: str) -> list[Area]:
    """List the editors of one kind, in every window."""
    windows = context.window_manager.windows
    return [area for window in windows for area in window.screen.areas if area.type == kind]


def redraw(areas: Iterable[Area]) -> None:
    for area in areas:
        area.tag_redraw()


def draw_slider(layout: UILayout, dials: Dials, name: str) -> None:
    """Draw a dial, with the diamond that keys it."""
    row = layout.row(align=True)
    row.prop(dials, name)
    row.prop_decorator(dials, name)


def paragraph(
    layout: UILayout, context: Context, text: str, icon: Icon = "NONE", dialog_width: int = 0
) -> None:
    """Draw wrapped text, as labels do not wrap by themselves."""
    width = (dialog_width or context.region.width / ui_scale(context)) / 6.3 - 13
    column = layout.column(align=True)
    for index, row in enumerate(textwrap.wrap(text, max(int(width), 20))):
        column.label(text=row, icon="BLANK1" if index and icon != "NONE" else icon)
