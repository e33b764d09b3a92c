"""The buttons that install the `visemo` command."""

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.errors import warn

from ...processes.command import addon_version, named_command, own_install
from ...processes.installer import InstallJob, install_line
from ...props import StringProperty
from ...settings import Character
from ..background_job import JobOperator
from ..base import UNSAVED, Operator, OperatorResult
from ..install_offer import Request, is_from_button, resume, why_offline
from ..screen import areas_of, redraw

COST = "It downloads about 700 MB, and takes 2 GB in your home folder."


class InstallCommand(JobOperator):
    """Download and install the visemo command, for voices, 2D faces, takes and the farm"""

    bl_idname, bl_label = "visemo.install_command", "Install the Visemo Command"
    bl_options = set()
    job_class = InstallJob
    job: InstallJob
    cancels_on_esc = False  # in so many minutes it is pressed for other things
    request = StringProperty(options=UNSAVED)

    # For the preferences, whose window has no status bar.
    running: InstallJob | None = None
    is_cancelled = False
    failure = ""

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return "The visemo command is being installed" if InstallCommand.running else why_offline()

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if not self.request:
            return self.execute(context)
        verb = "Update" if own_install() else "Install"
        return context.window_manager.invoke_props_dialog(
            self, width=440, title=f"{verb} the Visemo Command?", confirm_text=verb
        )

    def draw(self, context: Context) -> None:
        if request := Request.loads(self.request):
            need = f"{request.label} needs version {addon_version()} of the visemo command."
            rows = need, COST, "You can keep working meanwhile.", request.advice
            column = self.layout.column(align=True)
            for row in filter(None, rows):
                column.label(text=row)

    def arguments(self, context: Context) -> list[object]:
        return ["install"]

    def execute(self, context: Context) -> OperatorResult:
        InstallCommand.failure, InstallCommand.is_cancelled = "", False
        if not is_from_button(self):
            return super().execute(context)
        # Closing the preferences' own window would end an operator that ran in it.
        with context.temp_override(window=context.window_manager.windows[0]):
            outcome = super().execute(context)
        InstallCommand.running = self.job if "RUNNING_MODAL" in outcome else None
        return outcome

    def modal(self, context: Context, event: Event) -> OperatorResult:
        if event.type == "TIMER":
            redraw(areas_of(context, "PREFERENCES"))
        if InstallCommand.is_cancelled:
            self.cancel(context)
            return {"CANCELLED"}
        outcome = super().modal(context, event)
        request = Request.loads(self.request)
        if "FINISHED" in outcome and request and (problem := resume(request, context)):
            self.report({"WARNING"}, f"The visemo command is installed. {problem}")
        return outcome

    def stop_watching(self, context: Context) -> None:
        super().stop_watching(context)
        InstallCommand.running = None
        redraw(areas_of(context, "PREFERENCES"))

    def run(self, context: Context) -> list[Character]:
        try:
            self.report({"INFO"}, f"Installed the visemo command in {self.job.result()}")
        except VisemoError as error:
            InstallCommand.failure = str(error)
            raise
        if named := named_command():
            warn(f"The preferences name {named}, which is used in its place")
        return []


class CancelInstall(bpy.types.Operator):
    """Stop installing. An earlier install is kept"""

    bl_idname, bl_label = "visemo.cancel_install", "Cancel"
    bl_options = {"INTERNAL"}

    def execute(self, context: Context) -> OperatorResult:
        InstallCommand.is_cancelled = True
        return {"FINISHED"}


class CopyInstallLine(Operator):
    """Copy a line that installs the visemo command from a terminal"""

    bl_idname, bl_label = "visemo.copy_install_line", "Copy a Terminal Line"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> list[Character]:
        context.window_manager.clipboard = install_line()
        return []


def stop() -> None:
    """Cancel an install, as Blender silently drops the operators of an add-on turned off."""
    if InstallCommand.running:
        InstallCommand.running.cancel()
        InstallCommand.running = None
