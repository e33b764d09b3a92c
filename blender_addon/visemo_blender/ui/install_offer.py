"""A button that lacks the command offers to install it, and goes on afterwards."""

import json
from typing import Any, NamedTuple

import bpy

from ..processes.command import NoCommandError

OFFLINE = "To install it, turn on Allow Online Access in Preferences > System > Network"
FORCED_OFFLINE = "To install it, start Blender without --offline-mode"


class Request(NamedTuple):
    """What the animator asked for."""

    operator: str
    label: str
    settings: dict[str, Any]
    subject: list[str]
    advice: str  # on doing without

    @classmethod
    def loads(cls, text: str) -> "Request | None":
        return cls(*json.loads(text)) if text else None


def why_offline() -> str | None:
    if bpy.app.online_access:
        return None
    return FORCED_OFFLINE if bpy.app.online_access_override else OFFLINE


def is_from_button(operator: Any) -> bool:
    return operator.options.is_invoke and not bpy.app.background


def _subject(context: Any) -> list[str]:
    """What a button would act on."""
    active = context.view_layer.objects.active
    return [context.scene.name, active.name if active else ""]


def offer(operator: Any, context: Any, lack: NoCommandError, advice: str = "") -> None:
    """A script gets only the message."""
    if reason := why_offline():
        operator.report({"ERROR"}, f"{lack.state}. {reason}")
    elif not is_from_button(operator):
        operator.report({"ERROR"}, str(lack))
    elif not bpy.ops.visemo.install_command.poll():
        operator.report({"WARNING"}, f"{lack.state}, which is being installed")
    else:
        settings = operator.as_keywords()
        given = {
            name: settings[name] for name in settings if operator.properties.is_property_set(name)
        }
        name = type(operator).bl_idname.removeprefix("visemo.")
        request = Request(name, operator.bl_label, given, _subject(context), advice)
        bpy.ops.visemo.install_command("INVOKE_DEFAULT", request=json.dumps(request, default=list))


def go_on(request: Request, context: Any) -> str | None:
    """Or say why not. Installing takes minutes, in which another object may have been chosen."""
    operator = getattr(bpy.ops.visemo, request.operator)
    if request.subject != _subject(context) or not operator.poll():
        return f"Press {request.label} again"
    try:
        operator("INVOKE_DEFAULT", True, **request.settings)  # True makes it a step to undo
    except RuntimeError as error:  # how Blender passes on its report
        return str(error).removeprefix("Error: ").strip()
    return None
