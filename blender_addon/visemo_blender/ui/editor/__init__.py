"""The active character's lines, drawn and edited in the Timeline and the Dope Sheet."""

from contextlib import ExitStack

import bpy
from bpy.props import BoolProperty

from .menus import EnlargeEditor, MouthMenu, draw_header
from .mouse import UseEditor
from .painting import forget_pictures, paint

CLASSES = (UseEditor, MouthMenu, EnlargeEditor)
CLICKS = (("LEFTMOUSE", "PRESS"), ("LEFTMOUSE", "DOUBLE_CLICK"), ("RIGHTMOUSE", "PRESS"))

_attached = ExitStack()


def attach() -> None:
    space, header = bpy.types.SpaceDopeSheetEditor, bpy.types.DOPESHEET_HT_header
    bpy.types.WindowManager.visemo_editor = BoolProperty(
        name="Words", description="Show the character's lines on the timeline", default=True
    )
    _attached.callback(delattr, bpy.types.WindowManager, "visemo_editor")
    _attached.callback(forget_pictures)
    _attached.callback(
        space.draw_handler_remove,
        space.draw_handler_add(paint, (), "WINDOW", "POST_PIXEL"),
        "WINDOW",
    )
    header.append(draw_header)
    _attached.callback(header.remove, draw_header)
    if config := bpy.context.window_manager.keyconfigs.addon:
        items = config.keymaps.new("Dopesheet", space_type="DOPESHEET_EDITOR").keymap_items
        for button, action in CLICKS:
            _attached.callback(
                items.remove, items.new(UseEditor.bl_idname, button, action, any=True)
            )


def detach() -> None:
    _attached.close()
