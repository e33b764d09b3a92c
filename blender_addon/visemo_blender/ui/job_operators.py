"""Operators whose work the `visemo` command does."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from visemo import VisemoError
from visemo.speech.audio import find_beside

from ..character.parts import characters, is_plane, parts_of
from ..command import find_command
from ..faces.importers import import_face
from ..jobs import NO_COMMAND, Job, saved_alone
from .base import FILE_PATH, Operator, properties, shown_character
from .viewport import adopt, show_face


class JobOperator(Operator):
    """From a button it runs in the background, with progress and Esc. From a script it waits."""

    bl_options = {"UNDO"}
    job: Any  # a Job, or None if there was nothing for the command to do

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if find_command() else NO_COMMAND

    def arguments(self, context: Any) -> list[object]:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            arguments = self.arguments(context)
            self.job = Job(arguments) if arguments else None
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


SOURCES = [
    ("portrait", "From a Portrait", "One photograph or painting"),
    ("folder", "From a Folder", "Clips with TextGrids, or pictures with a CSV of 56 points"),
    ("rig", "From This Character", "Render its keyposes once, in Cycles"),
]


@properties(
    source=EnumProperty(name="Source", items=SOURCES, options={"HIDDEN"}),
    filepath=FILE_PATH,
    output=StringProperty(
        name="Save As", description="Leave empty to save beside the source", options={"SKIP_SAVE"}
    ),
    transparent=BoolProperty(name="Transparent", description="Key out a plain backdrop"),
)
class MakeFace(JobOperator):
    """Make a photo-real 2D face, and add it as an image plane"""

    bl_idname, bl_label = "visemo.make_face", "Make a 2D Face"

    def invoke(self, context: Any, _: Any) -> set[str]:
        if self.properties.filepath:
            return self.execute(context)
        if self.source == "rig":
            self.properties.filepath = "character.face"  # the browser asks where to save it
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def arguments(self, context: Any) -> list[object]:
        given = Path(bpy.path.abspath(self.filepath)).absolute()
        if self.source == "folder" and given.is_file() and given.suffix.lower() != ".csv":
            given = given.parent
        self.target = (
            Path(bpy.path.abspath(self.output or str(given))).absolute().with_suffix(".face")
        )
        if self.source != "rig":
            if self.target.exists() and not self.output:
                raise VisemoError(f"{self.target}: exists; name it under Save As to replace it")
            command = "build" if self.source == "folder" else "from-portrait"
            return ["face", command, given, "-o", self.target]
        character = shown_character(context)
        if not character or is_plane(character):
            raise VisemoError("Select a 3D character")
        return ["face", "from-rig", saved_alone(parts_of(character)), "-o", self.target]

    def run(self, context: Any) -> list[Any]:
        self.report({"INFO"}, self.job.result())
        plane = adopt(context, import_face(context, self.target, self.transparent))
        show_face(context, plane)
        return [plane]


@properties(
    audio=StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"}),
    text=StringProperty(description="Its words, or a file of them", options={"SKIP_SAVE"}),
)
class AlignLine(JobOperator):
    """Find the phones of a recording, save them beside it, and import the line"""

    bl_idname, bl_label = "visemo.align_line", "Aligning"

    def arguments(self, context: Any) -> list[object]:
        audio = Path(bpy.path.abspath(self.audio)).absolute()
        self.target = audio.with_suffix(".aligned.TextGrid")
        if self.target.exists():
            raise VisemoError(f"{self.target}: exists; drop it with the sound, or remove it")
        text = self.text or (audio.is_file() and find_beside(audio, (".txt",)))
        return ["align", audio, *([f"--text={text}"] if text else []), "-o", self.target]

    def run(self, context: Any) -> list[Any]:
        self.job.result()
        self.report({"INFO"}, f"Aligned the sound, and saved {self.target.name} beside it")
        bpy.ops.visemo.import_line(filepath=str(self.target), audio=self.audio)
        return characters(context.scene)


CLASSES = (MakeFace, AlignLine)
