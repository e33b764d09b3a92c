"""A button that lacks the command offers to install it, and goes on afterwards."""

import json
from typing import Any, NamedTuple

import bpy
from bpy.types import Context

from ..processes.command import CAN_INSTALL, Job, NoCommandError
from .base import is_from_button, visemo_ops

OFFLINE = "To install it, turn on Allow Online Access in Preferences > System > Network"
FORCED_OFFLINE = "To install it, start Blender without --offline-mode"
COST = "It downloads about 700 MB, and takes 2 GB in your home folder."


class Installing:
    """How the install is going, for the panels. The preferences' window has no status bar."""

    job: Job | None = None
    is_cancelled = False
    failure = ""

    @classmethod
    def stop(cls) -> None:
        """Blender silently drops the operators of an add-on that is turned off."""
        if cls.job:
            cls.job.cancel()
            cls.job = None


class Request(NamedTuple):
    """The button that the animator pressed."""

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


def _subject(context: Context) -> list[str]:
    """Name the scene and the object that a button would act on."""
    active = context.view_layer.objects.active
    return [context.scene.name, active.name if active else ""]


def _plain(value: Any) -> object:
    """Turn an operator's collection, or one of its items, into what a script would give."""
    if not isinstance(value, bpy.types.PropertyGroup):
        return list(value)
    return {name: getattr(value, name) for name in value.bl_rna.properties.keys()[1:]}


def request_for(operator: bpy.types.Operator, context: Context, advice: str) -> str:
    settings: dict[str, Any] = operator.as_keywords()  # type: ignore[func-returns-value]
    is_given = operator.properties.is_property_set
    given = {name: settings[name] for name in filter(is_given, settings)}
    name = type(operator).bl_idname.removeprefix("visemo.")
    request = Request(name, operator.bl_label, given, _subject(context), advice)
    return json.dumps(request, default=_plain)


def offer(
    operator: bpy.types.Operator, context: Context, error: NoCommandError, advice: str = ""
) -> None:
    """Offer to install the command. A script gets only the message."""
    if CAN_INSTALL and (reason := why_offline()):
        operator.report({"ERROR"}, f"{error.state}. {reason}")
    elif not (CAN_INSTALL and is_from_button(operator)):
        operator.report({"ERROR"}, str(error))
    elif not visemo_ops.install_command.poll():
        operator.report({"WARNING"}, f"{error.state}, which is being installed")
    else:
        visemo_ops.install_command("INVOKE_DEFAULT", request=request_for(operator, context, advice))


def resume(request: Request, context: Context) -> str | None:
    """Press the button again, or say why not: another object may have been chosen meanwhile."""
    operator = getattr(visemo_ops, request.operator)
    if request.subject != _subject(context) or not operator.poll():
        return f"Press {request.label} again"
    try:
        operator("INVOKE_DEFAULT", True, **request.settings)  # True makes it a step to undo
    except RuntimeError as error:  # how Blender passes on its report
        return str(error).removeprefix("Error: ").strip()
    return None
