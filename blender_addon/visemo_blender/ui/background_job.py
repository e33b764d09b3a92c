"""An operator whose work the `visemo` command does."""

from typing import Any

import bpy

from visemo import VisemoError

from ..command import NO_COMMAND, Job, find_command
from .base import Operator


class JobOperator(Operator):
    """From a button it runs in the background, with progress and Esc. From a script it waits."""

    bl_options = {"UNDO"}
    job_class = Job
    job: Any  # a Job, or None if there was nothing for the command to do

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if find_command() else NO_COMMAND

    def arguments(self, context: Any) -> list[object]:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            arguments = self.arguments(context)
            self.job = self.job_class(arguments) if arguments else None
        except VisemoError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        if not (self.job and self.options.is_invoke) or bpy.app.background:
            return super().execute(context)
        self.timer = context.window_manager.event_timer_add(0.25, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type == "ESC":
            self.cancel(context)
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        if self.job.is_running:
            context.workspace.status_text_set(f"{self.bl_label}: {self.job.progress}. Esc cancels.")
            return {"PASS_THROUGH"}
        self.cancel(context)
        return super().execute(context)

    def cancel(self, context: Any) -> None:
        if hasattr(self, "timer"):  # also called when the file browser is dismissed
            self.job.cancel()
            context.window_manager.event_timer_remove(self.timer)
            context.workspace.status_text_set(None)
