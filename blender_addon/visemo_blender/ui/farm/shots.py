"""The buttons of a shot on the farm."""

import shutil
import sys
from contextlib import suppress

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.shots.access import refusing
from visemo.shots.deliveries import deliver, delivered_to
from visemo.shots.local import check_storage
from visemo.shots.order import PRIORITIES
from visemo.shots.shot import Shot

from ...props import EnumProperty, StringProperty
from ...settings import Character
from ..base import Operator, OperatorResult, enum_items
from .watcher import storage

LOG_LINES = 30
PRIORITY = EnumProperty(name="Priority", items=enum_items(PRIORITIES), default="normal")


class ShotOperator(Operator):
    bl_options = set()
    shot = StringProperty(description="Its id or name")

    def act(self, shot: Shot) -> None:
        raise NotImplementedError

    def run(self, context: Context) -> list[Character]:
        check_storage(farm := storage())
        with refusing(farm.root, "used"):
            self.act(farm.find(self.shot))
        return []


class CancelShot(ShotOperator):
    """Stop the shot. Its finished frames are kept"""

    bl_idname, bl_label = "visemo.cancel_shot", "Cancel"

    def act(self, shot: Shot) -> None:
        shot.cancel()

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        with suppress(VisemoError):  # which running it reports
            if not (origin := storage().find(self.shot).origin).is_ours:
                title = f"Stop the shot of {origin.owner}?"
                manager = context.window_manager
                return manager.invoke_confirm(self, event, title=title, confirm_text="Stop It")
        return self.execute(context)


class RetryShot(ShotOperator):
    """Go on with the shot from its finished frames"""

    bl_idname, bl_label = "visemo.retry_shot", "Retry"

    def act(self, shot: Shot) -> None:
        shot.retry()


class OpenShot(ShotOperator):
    """Play the finished video"""

    bl_idname, bl_label = "visemo.open_shot", "Open"

    def act(self, shot: Shot) -> None:
        deliver()
        if not (video := delivered_to(shot.id) or shot.status().video):
            raise VisemoError(f"{shot.id}: has no video yet")
        if sys.platform != "linux" or shutil.which("xdg-open"):  # or Blender fails in silence
            with suppress(RuntimeError):
                bpy.ops.wm.path_open(filepath=video)
                return
        raise VisemoError(f"No player could be started; the video is at {video}")


class ShotPriority(ShotOperator):
    """Change the shot's place in the queue"""

    bl_idname, bl_label = "visemo.shot_priority", "Priority"
    priority = PRIORITY

    def act(self, shot: Shot) -> None:
        shot.set_priority(self.priority)


class ShotLog(ShotOperator):
    """Show the end of what the workers said of the shot"""

    bl_idname, bl_label = "visemo.shot_log", "Log"

    def act(self, shot: Shot) -> None:
        self.lines = shot.log().splitlines()[-LOG_LINES:]
        if not self.options.is_invoke:
            self.report({"INFO"}, "\n".join(self.lines))

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if "CANCELLED" in (done := self.execute(context)):
            return done
        return context.window_manager.invoke_popup(self, width=760)

    def draw(self, context: Context) -> None:
        column = self.layout.column(align=True)
        for line in self.lines:
            column.label(text=line, translate=False)
