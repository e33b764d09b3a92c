"""Submitting to the farm, and watching it without blocking Blender."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from visemo import VisemoError
from visemo.errors import warn
from visemo.shots.local import check_output, deliver, farm_home, find_storage, order_delivery
from visemo.shots.shot import FRAME_FORMATS, PRIORITIES, Shot, Status
from visemo.shots.storage import Storage

from ..command import NoCommandError, preferences, required_command, version_warning
from ..studio.needed_files import describe
from ..timeline import live_bake
from . import errands
from .base import FILE_PATH, FileOperator, Operator, hand_over, properties
from .install_offer import offer

POLL_SECONDS = 1.5
SHOWN_SHOTS = 8

# The submissions that are being copied to the storage, with the timers of their operators.
_submitting: dict[Future[None], Any] = {}


def storage() -> Storage:
    chosen = (own := preferences()) and own.storage
    return find_storage(Path(bpy.path.abspath(chosen)) if chosen else None)


class Glimpse(NamedTuple):
    shots: list[Status]
    workers: int


def _look(at: Storage) -> Glimpse:
    places = deliver()
    shots = (shot.status() for shot in at.shots()[: -SHOWN_SHOTS - 1 : -1])
    return Glimpse(
        [each._replace(video=places.get(each.id, each.video)) for each in shots], len(at.workers())
    )


class Watcher:
    """Looks at the storage only while the panel is being drawn."""

    def __init__(self) -> None:
        self.seen: Glimpse | None = None
        self.started = -1e9  # when a local farm was
        self._looking: Future[Glimpse] | None = None
        self._tick = self.tick  # timers know a function by its identity

    def glimpse(self) -> Glimpse | None:
        if not bpy.app.timers.is_registered(self._tick):
            if not self._looking or self._looking.done():
                self._looking = errands.start(partial(_look, storage()))  # it may be a slow share
            bpy.app.timers.register(self._tick, first_interval=POLL_SECONDS if self.seen else 0.1)
        return self.seen

    def tick(self) -> float | None:
        if self._looking and not self._looking.done():
            return 0.2
        if self._looking and not self._looking.exception():
            self.seen = self._looking.result()
        for window in bpy.context.window_manager.windows:
            for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
                next(region for region in area.regions if region.type == "UI").tag_redraw()
        return None

    def stop(self) -> None:
        if bpy.app.timers.is_registered(self._tick):
            bpy.app.timers.unregister(self._tick)
        self.seen = self._looking = None


watcher = Watcher()


def _await_submission(copying: Future[None]) -> BaseException | None:
    """Returns its error, if it has one."""
    if timer := _submitting.pop(copying, None):
        bpy.context.window_manager.event_timer_remove(timer)
    return copying.exception()


def stop() -> None:
    """Leave no thread or timer behind. A shot that is being copied is finished first."""
    watcher.stop()
    errors = [_await_submission(copying) for copying in list(_submitting)]
    errands.finish_all()
    for error in filter(None, errors):
        warn(f"A shot was not submitted: {error}")


def _shot_name(context: Any) -> str:
    return Path(bpy.data.filepath).stem or context.scene.name


def _choices(names: tuple[str, ...]) -> list[tuple[str, str, str]]:
    return [(name, name.upper() if name in FRAME_FORMATS else name.title(), "") for name in names]


@properties(
    name=StringProperty(name="Name", options={"SKIP_SAVE"}),
    output=StringProperty(name="Video", description="Leave empty to keep it in the farm's storage"),
    priority=EnumProperty(name="Priority", items=_choices(PRIORITIES), default="normal"),
    keep_frames=EnumProperty(name="Keep Frames", items=_choices(("no", *FRAME_FORMATS))),
)
class Submit(Operator):
    """Render the scene, as it is now, on the farm"""

    bl_idname, bl_label = "visemo.submit", "Submit Shot"
    bl_options = set[str]()

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.scene.camera else "The scene has no camera; Add Camera gives it one"

    def invoke(self, context: Any, _: Any) -> set[str]:
        self.properties.name = _shot_name(context)
        return context.window_manager.invoke_props_dialog(self, confirm_text="Submit")

    def run(self, context: Any) -> list[Any]:
        output = Path(bpy.path.abspath(self.output)) if self.output else None
        if output:
            check_output(output)
        scratch, into = tempfile.TemporaryDirectory(prefix="visemo-"), storage()
        saved = Path(scratch.name, "shot.blend")
        home = Path(bpy.data.filepath or saved.with_name("unsaved.blend"))
        name = self.properties.name or _shot_name(context)
        order, files = describe(context.scene, name, home, saved)
        kept = None if self.keep_frames == "no" else self.keep_frames
        order = replace(order, priority=self.priority, keep_frames=kept)
        bpy.ops.wm.save_as_mainfile(filepath=str(saved), copy=True, relative_remap=False)

        def copy_in() -> None:
            with scratch, into.freezing(order, files) as shot:
                if output:
                    order_delivery(shot, output)

        self.copying = errands.start(copy_in)
        if not self.options.is_invoke:
            self.copying.result()
        return []

    def execute(self, context: Any) -> set[str]:
        live_bake.bring_up_to_date()
        live_bake.pay_everything()
        if "CANCELLED" in (done := super().execute(context)) or not self.options.is_invoke:
            return done
        _submitting[self.copying] = context.window_manager.event_timer_add(
            0.2, window=context.window
        )
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        if event.type != "TIMER" or not self.copying.done():
            return {"PASS_THROUGH"}
        error = _await_submission(self.copying)
        self.report({"ERROR" if error else "INFO"}, str(error or "Submitted"))
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        """Blender calls this when it opens another file, and when the dialog is dismissed."""
        if hasattr(self, "copying") and (error := _await_submission(self.copying)):
            warn(f"A shot was not submitted: {error}")


@properties(
    filepath=FILE_PATH,
    filter_movie=BoolProperty(default=True, options={"HIDDEN"}),
    filter_folder=BoolProperty(default=True, options={"HIDDEN"}),
    check_existing=BoolProperty(default=True, options={"HIDDEN"}),
)
class ChooseVideo(FileOperator):
    """Choose where the video goes, and then submit the shot"""

    # A file browser cannot open from inside Submit's dialog, so it comes before it.
    bl_idname, bl_label = "visemo.choose_video", "Choose Video"
    bl_options = {"INTERNAL"}

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return Submit.obstacle(context)

    def suggestion(self, context: Any) -> str:
        return f"{_shot_name(context)}.mp4"

    def execute(self, context: Any) -> set[str]:
        return hand_over(self, bpy.ops.visemo.submit, output=self.filepath)


SHOT = properties(shot=StringProperty(description="Its id or name"))


class ShotOperator(Operator):
    bl_options = set[str]()

    def act(self, shot: Shot) -> None:
        raise NotImplementedError

    def run(self, context: Any) -> list[Any]:
        self.act(storage().find(self.shot))
        return []


@SHOT
class CancelShot(ShotOperator):
    """Stop the shot. Its finished frames are kept"""

    bl_idname, bl_label = "visemo.cancel_shot", "Cancel"

    def act(self, shot: Shot) -> None:
        shot.cancel()


@SHOT
class RetryShot(ShotOperator):
    """Go on with the shot from its finished frames"""

    bl_idname, bl_label = "visemo.retry_shot", "Retry"

    def act(self, shot: Shot) -> None:
        shot.retry()


@SHOT
class OpenShot(ShotOperator):
    """Play the finished video"""

    bl_idname, bl_label = "visemo.open_shot", "Open"

    def act(self, shot: Shot) -> None:
        if not (video := deliver().get(shot.id) or shot.status().video):
            raise VisemoError(f"{shot.id}: has no video yet")
        bpy.ops.wm.path_open(filepath=video)


class StartFarm(Operator):
    """Start a farm on this machine. It runs on after Blender quits, until `visemo farm down`"""

    bl_idname, bl_label = "visemo.start_farm", "Start a Local Farm"
    bl_options = set[str]()

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if sys.platform == "win32":
            return (
                "A local farm does not run on Windows; name a studio's storage in the preferences"
            )
        return None

    def execute(self, context: Any) -> set[str]:
        try:
            self.command = required_command()
        except NoCommandError as lack:
            offer(self, context, lack)
        except VisemoError as error:
            self.report({"ERROR"}, str(error))
        else:
            return super().execute(context)
        return {"CANCELLED"}

    def run(self, context: Any) -> list[Any]:
        if message := version_warning(self.command):
            warn(message)
        words = [self.command, "farm", "up", f"--storage={storage().root}"]
        # This very Blender is never too old for what it saves.
        words += [f"--blender={bpy.app.binary_path}"] if bpy.app.binary_path else []
        farm_home().mkdir(parents=True, exist_ok=True)
        with (farm_home() / "farm.log").open("wb") as log:
            quiet: Any = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            subprocess.Popen(words, start_new_session=True, **quiet)
        watcher.started = time.monotonic()
        return []


CLASSES = (Submit, ChooseVideo, CancelShot, RetryShot, OpenShot, StartFarm)
