"""The editor's menus, and its buttons in the Timeline's header."""

import bpy
from bpy.types import Context, Event, Header, Operator, Panel, UILayout

from visemo.speech import line_edits, stored_line
from visemo.speech.line_edits import ACTIONS, BRIEF, LOOKS, VOICES

from ...props import HasProperties, IntProperty
from ...settings import Line
from ..active import active_line, shown_character
from ..base import OperatorResult, visemo_ops
from ..direction.gestures import draw_gestures
from ..icons import MOUTHS, picture_button
from ..selection import Span
from .content import label_of
from .item_edits import DeleteItem
from .items import Item
from .painting import is_editor_on
from .zoom import ShowLine, is_cramped

COLUMNS, PICTURE = 7, 4.4  # in a menu, Blender draws a picture one unit smaller
STRENGTHS = {"Faint": 0.4, "Weaker": 0.7, "Usual": 1, "Stronger": 1.3, "Wide": 1.7}


def toggle_emphasis(line: Line, word: int) -> None:
    level = word not in line_edits.loads(line.edits).emphases
    visemo_ops.emphasise_word("EXEC_DEFAULT", True, word=word, level=level)


def draw_menu(layout: UILayout, context: Context, word: int | None) -> None:
    layout.operator_context = "INVOKE_DEFAULT"
    if word is not None:
        is_stressed = word in line_edits.loads(active_line(context).edits).emphases
        layout.operator("visemo.retype_word", text="Retype…").word = word
        button = layout.operator(
            "visemo.emphasise_word", icon="CHECKMARK" if is_stressed else "NONE"
        )
        button.word, button.level = word, not is_stressed
        layout.separator()
    layout.operator("visemo.save_textgrid", text="Save as TextGrid…")
    layout.operator("visemo.clear_edits", text="Put the Words Back").only_timing = True
    layout.operator("visemo.clear_edits")


def draw_gesture_menu(row: UILayout, context: Context, frame: int, frames: Span | None) -> None:
    """Offer the gestures: a brief one on a frame, and any other on some frames if there are any."""
    here = frame, frame
    for kinds in (VOICES + BRIEF, ACTIONS, LOOKS):
        column = row.column()
        for kind in kinds:
            draw_gestures(column, context, [kind], frames if frames and kind not in BRIEF else here)


def draw_item_menu(layout: UILayout, item: Item, frame: float) -> None:
    does = "Bring Back" if item.kind == "removed" else "Delete"
    name = "the Look" if item.kind == "look" else item.name.title()
    button = layout.operator(DeleteItem.bl_idname, text=f"{does} {name}", translate=False)
    button.kind, button.name, button.frame = item.kind, item.name, frame


class MouthMenu(HasProperties, Operator):
    bl_idname, bl_label = "visemo.mouth_menu", "Mouth Shape"
    bl_options = {"INTERNAL"}
    phone = IntProperty()

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        MouthPicker.phone = self.phone
        bpy.ops.wm.call_panel(name=MouthPicker.bl_idname, keep_open=True)
        return {"FINISHED"}


class MouthPicker(Panel):
    """It stays open until the mouse leaves it, so that one mouth after another can be tried."""

    bl_idname, bl_label = "VISEMO_PT_mouths", "Mouth Shape"
    bl_space_type, bl_region_type = "DOPESHEET_EDITOR", "HEADER"
    bl_ui_units_x = round(COLUMNS * (PICTURE - 0.5))
    phone = 0

    def draw(self, context: Context) -> None:
        _draw_mouths(self.layout, active_line(context), self.phone)


def _draw_mouths(layout: UILayout, line: Line, phone: int) -> None:
    own, edits = stored_line.loads(line.data).phones[phone], line_edits.loads(line.edits)
    row = layout.row()
    row.label(text=f"The mouth for {label_of(own)}", translate=False)
    if phone in edits.mouths:
        button = row.operator("visemo.set_mouth", text="Its Own", icon="LOOP_BACK")
        button.phone, button.viseme = phone, ""
    grid = layout.grid_flow(row_major=True, columns=COLUMNS, even_columns=True)
    for at, (viseme, name) in enumerate(MOUTHS.items()):
        is_chosen = viseme == edits.mouths.get(phone, own.viseme)
        buttons = picture_button(grid, "visemo.set_mouth", f"mouth_{at}", PICTURE, is_chosen, name)
        for each in buttons:
            each.phone, each.viseme = phone, viseme
    row = layout.row(align=True)
    for name, level in STRENGTHS.items():
        button = row.operator(
            "visemo.set_mouth", text=name, depress=level == edits.strengths.get(phone, 1)
        )
        button.phone, button.strength = phone, level


def draw_header(header: Header, context: Context) -> None:
    if not shown_character(context) or context.area.ui_type == "DRIVERS":
        return
    row = header.layout.row(align=True)
    row.prop(context.window_manager, "visemo_editor", text="", icon="FONT_DATA")
    if is_editor_on(context) and context.area.type == "DOPESHEET_EDITOR":
        text = ShowLine.bl_label * is_cramped(context)
        row.operator(ShowLine.bl_idname, text=text, icon="ZOOM_SELECTED")
