"""The add-on's preferences."""

from typing import Any

import bpy
from bpy.props import StringProperty

from ..command import PACKAGE, find_command, install_line
from .base import Operator, paragraph, properties


class CopyInstallLine(Operator):
    """Copy the line that installs the visemo command"""

    bl_idname, bl_label = "visemo.copy_install_line", "Copy"
    bl_options = {"INTERNAL"}

    def run(self, context: Any) -> list[Any]:
        context.window_manager.clipboard = install_line()
        return []


@properties(
    command=StringProperty(
        name="Command", description="The visemo program. Leave empty to search", subtype="FILE_PATH"
    ),
    language=StringProperty(name="Language", description="That of the last script"),
    storage=StringProperty(
        name="Farm Storage",
        description="A studio's shared folder. Leave empty for the local farm",
        subtype="DIR_PATH",
    ),
)
class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    def draw(self, context: Any) -> None:
        self.layout.prop(self, "storage")
        self.layout.prop(self, "command")
        if found := find_command():
            self.layout.label(text=f"Found {found}", icon="CHECKMARK", translate=False)
            return
        paragraph(self.layout, context, "Not found. To install it, run this in a terminal:", "INFO")
        box = self.layout.box()
        paragraph(box, context, install_line())
        box.operator("visemo.copy_install_line", icon="COPYDOWN")


CLASSES = (CopyInstallLine, Preferences)
