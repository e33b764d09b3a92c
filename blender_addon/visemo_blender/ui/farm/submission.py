"""Submitting to the farm without blocking Blender."""

import tempfile
import textwrap
import warnings
from concurrent.futures import Future
from contextlib import nullcontext
from pathlib import Path

import bpy
from bpy.types import Context, Event, OperatorProperties, Scene, Timer

from visemo import VisemoError
from visemo.errors import warn
from visemo.shots.deliveries import delivered_to
from visemo.shots.local import check_storage
from visemo.shots.reuse import saved_digest, spell_frames
from visemo.shots.submitting import SceneInfo, SubmitOptions, about, plan, submitting

from ...baking.baker import baker
from ...props import BoolProperty, EnumProperty, StringProperty
from ...settings import Character
from ...shots.description import describe
from ...studio.drafting import draft_settings
from .. import threads
from ..base import FileOperator, Operator, OperatorResult, visemo_ops
from .shots import PRIORITY
from .watcher import storage, watcher

KEPT = [
    ("no", "No", ""),
    ("png", "PNG", ""),
    ("exr", "EXR", ""),
    ("scene", "As the Scene", "In the format of its Output settings"),
]
VIDEOS = [
    ("mp4", "H.264", "An .mp4, to watch"),
    ("mov", "ProRes 4444", "A .mov with alpha, to edit"),
    ("webm", "VP9", "A .webm with alpha, for the web"),
]

# The submissions that are being copied to the storage, with the timers of their operators.
_submitting: dict[Future[None], Timer] = {}


def _await_submission(copying: Future[None]) -> BaseException | None:
    """Wait for a submission, and return its error if it has one."""
    if timer := _submitting.pop(copying, None):
        bpy.context.window_manager.event_timer_remove(timer)
    return copying.exception()


def stop() -> None:
    """Leave no thread or timer behind. A shot that is being copied is finished first."""
    watcher.stop()
    errors = [_await_submission(copying) for copying in list(_submitting)]
    threads.finish_all()
    for error in filter(None, errors):
        warn(f"A shot was not submitted: {error}")


def _shot_name(context: Context) -> str:
    return Path(bpy.data.filepath).stem or context.scene.name


def _summary(scene: Scene) -> str:
    render = scene.render
    width, height = (
        each * render.resolution_percentage // 100
        for each in (render.resolution_x, render.resolution_y)
    )
    engine = render.engine.removeprefix("BLENDER_").removesuffix("_NEXT").title()
    frames = f"{scene.frame_start} to {scene.frame_end}"
    return f"The scene has frames {frames}, at {width} × {height}, in {engine}."


def _described(scene: Scene, name: str, saved: Path) -> SceneInfo:
    bpy.ops.ed.flush_edits()  # those of Edit and Sculpt Mode
    return describe(scene, name, Path(bpy.data.filepath or saved.with_name("unsaved.blend")), saved)


class Submit(Operator):
    """Render the scene, as it is now, on the farm"""

    bl_idname, bl_label = "visemo.submit", "Submit Shot"
    bl_options = set()
    name = StringProperty(name="Name", options={"SKIP_SAVE"})
    output = StringProperty(
        name="Video", description="Leave empty to keep it in the farm's storage"
    )
    draft = BoolProperty(
        name="Quick Draft",
        description="Half the size, without the scene's lights. The scene stays as it is",
        options={"SKIP_SAVE"},
    )
    priority = PRIORITY
    keep_frames = EnumProperty(name="Keep Frames", items=KEPT)
    video = EnumProperty(name="Format", items=VIDEOS)
    tags = StringProperty(name="Tags", description="That a worker must have, as in gpu,big")
    retake = StringProperty(description="The shot whose frames are reused", options={"SKIP_SAVE"})
    frames = StringProperty(
        name="Frames", description="To render again, as in 10-19,40", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, context: Context, given: OperatorProperties) -> str:
        return "Retake: render only the frames that have changed" if given.retake else ""

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return None if context.scene.camera else "The scene has no camera; Add Camera gives it one"

    def _offer_frames(self, context: Context) -> str:
        """Fill in what an earlier shot had, and the frames that have changed since."""
        baker.flush()
        check_storage(storage())
        order = (earlier := storage().find(self.retake)).order
        self.retake, self.note = earlier.id, f"Builds on {about(earlier)}.\n"
        self.properties.name, self.output = order.name, delivered_to(earlier.id) or ""
        self.keep_frames, self.video = order.keep_frames or "no", order.video
        with warnings.catch_warnings(action="ignore"):  # submitting gives them
            with draft_settings(context.scene):
                scene = _described(context.scene, order.name, Path("shot.blend"))
            self.draft = scene.digest.look == saved_digest(earlier).look
            if not self.draft:
                scene = _described(context.scene, order.name, Path("shot.blend"))
        changed = scene.changed_since(earlier)
        self.frames = spell_frames(changed, context.scene.frame_step)
        return f"{len(changed)} of {len(scene.order.frame_range)} frames have changed."

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        self.properties.name, self.note = _shot_name(context), ""
        try:
            offer = self._offer_frames(context) if self.retake else ""
        except VisemoError as error:
            offer = f"{str(error)[:1].upper()}{str(error)[1:]}."
        self.note += offer
        title = "Retake Shot" if self.retake else self.bl_label
        return context.window_manager.invoke_props_dialog(
            self, width=380, title=title, confirm_text="Submit"
        )

    def draw(self, context: Context) -> None:
        layout = self.layout
        layout.use_property_split = True
        if self.retake:
            column = layout.column(align=True)
            for line in getattr(self, "note", "").splitlines():
                for row in textwrap.wrap(line, 60):
                    column.label(text=row, translate=False)
            layout.prop(self, "frames")
        else:
            layout.label(text=_summary(context.scene))
            layout.prop(self, "draft", text="Quick Draft, at Half That Size")
        names = "name", "output", *["video"] * (not self.output), "priority", "keep_frames", "tags"
        for name in names:
            layout.prop(self, name)
        if self.output and Path(bpy.path.abspath(self.output)).is_file():
            layout.label(text="That video exists, and will be replaced.", icon="INFO")

    def run(self, context: Context) -> list[Character]:
        options = SubmitOptions(
            output=Path(bpy.path.abspath(self.output)) if self.output else None,
            video=None if self.output else self.video,
            priority=self.priority,
            keep_frames=None if self.keep_frames == "no" else self.keep_frames,
            tags=self.tags,
            retake=self.retake,
            frames=self.frames,
        )
        scratch, into = tempfile.TemporaryDirectory(prefix="visemo-"), storage()
        name = self.properties.name or _shot_name(context)
        with draft_settings(context.scene) if self.draft else nullcontext():
            scene = _described(context.scene, name, Path(scratch.name, "shot.blend"))
            planned = plan(into, scene, options)
            bpy.ops.wm.save_as_mainfile(filepath=str(scene.saved), copy=True, relative_remap=False)
        if planned.earlier:
            self.report({"INFO"}, planned.summary)

        def copy_in() -> None:
            with scratch, submitting(into, scene, planned, options.output):
                pass

        self.copying = threads.start(copy_in)
        if not self.options.is_invoke:
            self.copying.result()
        return []

    def execute(self, context: Context) -> OperatorResult:
        baker.flush()
        if "CANCELLED" in (done := super().execute(context)) or not self.options.is_invoke:
            return done
        _submitting[self.copying] = context.window_manager.event_timer_add(
            0.2, window=context.window
        )
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> OperatorResult:
        if event.type != "TIMER" or not self.copying.done():
            return {"PASS_THROUGH"}
        error = _await_submission(self.copying)
        self.report({"ERROR" if error else "INFO"}, str(error or "Submitted"))
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        """Blender calls this when it opens another file, and when the dialog is dismissed."""
        if hasattr(self, "copying") and (error := _await_submission(self.copying)):
            warn(f"A shot was not submitted: {error}")


class ChooseVideo(FileOperator):
    """Choose where the video goes, and then submit the shot"""

    # A file browser cannot open from inside Submit's dialog, so it comes before it.
    bl_idname, bl_label = "visemo.choose_video", "Choose Video"
    bl_options = {"INTERNAL"}
    filter_movie = BoolProperty(default=True, options={"HIDDEN"})
    filter_folder = BoolProperty(default=True, options={"HIDDEN"})
    check_existing = BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return Submit.why_disabled(context)

    def default_path(self, context: Context) -> str:
        return f"{_shot_name(context)}.mp4"

    def execute(self, context: Context) -> OperatorResult:
        is_named = self.path.suffix[1:].lower() in (kind for kind, _, _ in VIDEOS)
        output = self.filepath if is_named else f"{self.filepath}.mp4"
        return self.delegate(visemo_ops.submit, output=output)
