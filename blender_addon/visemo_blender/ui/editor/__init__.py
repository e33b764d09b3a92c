"""The active character's lines, drawn and edited in the Timeline and the Dope Sheet."""

from contextlib import ExitStack

import bpy

from ...props import BoolProperty
from .menus import draw_header
from .mouse import UseEditor
from .painting import forget_pictures, paint

CLICKS = (("LEFTMOUSE", "PRESS"), ("LEFTMOUSE", "DOUBLE_CLICK"), ("RIGHTMOUSE", "PRESS"))
# The markers' keymap has the first say in the lowest part of the editor, even where there are none.
KEYMAPS = (("Dopesheet", "DOPESHEET_EDITOR"), ("Markers", "EMPTY"))

_attached = ExitStack()


def attach() -> None:
    space, header = bpy.types.SpaceDopeSheetEditor, bpy.types.DOPESHEET_HT_header
    bpy.types.WindowManager.visemo_editor = BoolProperty(  # type: ignore[attr-defined]
        name="Words", description="Show the character's lines on the timeline", default=True
    )
    _attached.callback(delattr, bpy.types.WindowManager, "visemo_editor")
    _attached.callback(forget_pictures)
    handler = space.draw_handler_add(paint, (), "WINDOW", "POST_PIXEL")
    _attached.callback(space.draw_handler_remove, handler, "WINDOW")
    header.append(draw_header)
    _attached.callback(header.remove, draw_header)
    if not (config := bpy.context.window_manager.keyconfigs.addon):
        return
    for name, editor in KEYMAPS:
        items = config.keymaps.new(name, space_type=editor).keymap_items  # type: ignore[arg-type]
        for button, action in CLICKS:
            item = items.new(UseEditor.bl_idname, button, action, any=True)  # type: ignore[arg-type]
            _attached.callback(items.remove, item)


def detach() -> None:
    _attached.close()
