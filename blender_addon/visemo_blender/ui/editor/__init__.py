"""The active character's acting, drawn in the animation editors and edited on the timeline."""

from contextlib import ExitStack

import bpy

from ...props import BoolProperty
from .automatic import automatic
from .menus import draw_header
from .mouse import UseEditor
from .painting import forget_pictures, paint

CLICKS = (("LEFTMOUSE", "PRESS"), ("LEFTMOUSE", "DOUBLE_CLICK"), ("RIGHTMOUSE", "PRESS"))
DELETES = ("X", "DEL")
# The markers' keymap has the first say in the lowest part of the editor, even where there are none.
KEYMAPS = (("Dopesheet", "DOPESHEET_EDITOR"), ("Markers", "EMPTY"))

_attached = ExitStack()


def attach() -> None:
    bpy.types.WindowManager.visemo_editor = BoolProperty(  # type: ignore[attr-defined]
        name="Words", description="Show the character's lines on the timeline", default=True
    )
    _attached.callback(delattr, bpy.types.WindowManager, "visemo_editor")
    _attached.callback(forget_pictures)
    _attached.callback(automatic.stop)
    for space in (bpy.types.SpaceDopeSheetEditor, bpy.types.SpaceGraphEditor):
        handler = space.draw_handler_add(paint, (), "WINDOW", "POST_PIXEL")
        _attached.callback(space.draw_handler_remove, handler, "WINDOW")
    for header in (bpy.types.DOPESHEET_HT_header, bpy.types.GRAPH_HT_header):
        header.append(draw_header)
        _attached.callback(header.remove, draw_header)
    if not (config := bpy.context.window_manager.keyconfigs.addon):
        return
    for name, editor in KEYMAPS:
        items = config.keymaps.new(name, space_type=editor).keymap_items  # type: ignore[arg-type]
        for button, action in (*CLICKS, *((key, "PRESS") for key in DELETES)):
            item = items.new(UseEditor.bl_idname, button, action, any=True)  # type: ignore[arg-type]
            _attached.callback(items.remove, item)


def detach() -> None:
    _attached.close()
