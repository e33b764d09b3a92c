"""The add-on's preferences."""

from bpy.types import AddonPreferences, Context, UILayout

from ...processes.command import (
    BY_HAND,
    CAN_INSTALL,
    PACKAGE,
    find_command,
    left_out,
    mismatch,
    named_command,
    own_install,
    version_of,
)
from ...props import HasProperties, StringProperty
from ..install_offer import COST, Installing, why_offline
from ..screen import paragraph


def _draw_install(layout: UILayout, context: Context) -> None:
    if not CAN_INSTALL:
        paragraph(layout, context, BY_HAND, "INFO")
        return
    if Installing.failure:
        paragraph(layout, context, Installing.failure, "ERROR")
    paragraph(layout, context, why_offline() or COST, "INFO")
    row = layout.row()
    verb = "Update" if own_install() else "Install"
    row.operator("visemo.install_command", text=f"{verb} the Command", icon="IMPORT")
    row.operator("visemo.copy_install_line", icon="COPYDOWN")


def _draw_command(layout: UILayout, context: Context) -> None:
    found, named = find_command(), named_command()
    if job := Installing.job:
        row = layout.split(factor=0.75)
        row.label(text=f"Installing: {job.progress}", icon="IMPORT")
        row.operator("visemo.cancel_install", icon="X")
        return
    if not found:
        problem = "That is not a program." if named else "The visemo command is not installed."
        layout.label(text=problem, icon="ERROR")
    elif warning := mismatch(found, version_of(found)):
        paragraph(layout, context, warning, "ERROR")
    else:
        layout.label(text=f"Found {found}", icon="CHECKMARK", translate=False)
        if not (lost := left_out(found)):
            return
        paragraph(layout, context, lost, "INFO")
    if not named:
        _draw_install(layout, context)


class Preferences(HasProperties, AddonPreferences):
    bl_idname = PACKAGE
    command = StringProperty(
        name="Command", description="The visemo program. Leave empty to search", subtype="FILE_PATH"
    )
    language = StringProperty(name="Language", description="That of the last script")
    whisper = StringProperty(
        name="Whisper Model",
        description="A name, such as base or turbo, or a folder. Leave empty for small",
    )
    storage = StringProperty(
        name="Farm Storage",
        description="A studio's shared folder. Leave empty for the local farm",
        subtype="DIR_PATH",
    )

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "storage")
        self.layout.prop(self, "whisper", placeholder="small")
        self.layout.prop(self, "command")
        _draw_command(self.layout, context)
