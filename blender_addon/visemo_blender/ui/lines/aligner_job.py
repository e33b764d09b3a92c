"""Runs the aligner in the background."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Event

from visemo import Speech
from visemo.dialogue.voices import is_natural
from visemo.sound.wav_file import is_plain_wav
from visemo.speech import stored_line
from visemo.speech.aligner import TO_FORCE
from visemo.speech.reader import words_or_file

from ...processes.aligner_process import AlignOrder, AlignResult
from ...processes.command import ADDON, Job
from ...props import BoolProperty, StringProperty
from ..background_job import JobOperator
from ..base import UNSAVED, Operator, OperatorResult, is_from_button, visemo_ops
from ..install_offer import Request, request_for, resume
from ..screen import paragraph
from .word_fields import LANGUAGE, WORDS

DIALOG_WIDTH = 420


def words_in(field: str, audio: Path) -> str | Path:
    """Read a field of words, which may also name a text in the Text Editor or a file."""
    if field in bpy.data.texts:
        return bpy.data.texts[field].as_string()
    return words_or_file(field.strip(), audio.parent / bpy.path.abspath(field.strip()))


def order_for(audio: Path, field: str, language: str, readable: Path | None = None) -> AlignOrder:
    """Make an order for the aligner. A packed sound is `readable` somewhere else."""
    words = words_in(field, audio)
    return AlignOrder(str(readable or audio), str(words), isinstance(words, Path), language, False)


def speech_in(answer: AlignResult, audio: Path) -> Speech:
    return replace(stored_line.loads(answer.data), path=audio, audio=audio)


class AlignerJob(Job):
    """The aligner's process, whose arguments are orders."""

    def _start(self, arguments: Sequence[Any]) -> None:
        sounds = [Path(each.audio) for each in arguments if each.audio and not each.voice]
        self._launch({"orders": arguments}, sounds, [each.voice for each in arguments])

    def _launch(self, job: dict[str, Any], sounds: Iterable[Path], voices: Iterable[str]) -> None:
        folder, script = Path(self._folder.name), ADDON / "processes/aligner_process.py"
        is_for_command = any(map(is_natural, voices))  # which alone has Piper
        is_decoded = is_for_command or find_spec("av") or all(map(is_plain_wav, sounds))
        job |= {"needs_blender": (needs_blender := not is_decoded)}
        (folder / "job.json").write_text(json.dumps(job), encoding="utf-8")
        if is_for_command:
            super()._start(["run-orders", folder / "job.json"])
            return
        program: list[object] = [sys.executable, "-P", script]
        if needs_blender and bpy.app.binary_path:
            plain = "--background", "--factory-startup", "--python-use-system-env"
            run = "--python-exit-code", 1, "--python", script, "--"
            program = [bpy.app.binary_path, *plain, *run]
        # With the user's settings, that Blender would remove the wheels of add-ons that are off.
        own = {name: text for name, text in os.environ.items() if "BLENDER_USER" not in name}
        own |= {"BLENDER_USER_RESOURCES": str(folder), "PYTHONUTF8": "1"}
        # Its scripts have a package named bpy, which would hide the module.
        scripts = bpy.utils.system_resource("SCRIPTS")  # type: ignore[attr-defined]
        own["PYTHONPATH"] = os.pathsep.join(
            each for each in sys.path if not each.startswith(scripts)
        )
        self._run([*program, folder / "job.json"], env=own)

    @property
    def progress(self) -> str:
        return "working"

    def answers(self) -> list[AlignResult]:
        return [AlignResult(*each) for each in self.answer()]


class AlignerOperator(JobOperator):
    job_class = AlignerJob
    job: AlignerJob


class ForcibleOperator(AlignerOperator):
    """Where it refuses an animator's words, it asks whether to align them anyway."""

    force = BoolProperty(name="Align Anyway", options=UNSAVED)

    def fail(self, cause: Exception | str) -> OperatorResult:
        reason, can_force, _ = str(cause).partition(TO_FORCE)
        if not (can_force and is_from_button(self)):
            return super().fail(cause)
        visemo_ops.align_anyway("INVOKE_DEFAULT", request=request_for(self, bpy.context, reason))
        return {"CANCELLED"}


class AlignAnyway(Operator):
    """Have the face say these words, however poorly they fit the recording"""

    bl_idname, bl_label = "visemo.align_anyway", "Align Anyway"
    bl_options = {"INTERNAL"}
    request = StringProperty(options=UNSAVED)
    is_dub = BoolProperty(
        name="It is a dub, in other words",
        description="The acting is carried over sentence by sentence",
        options={"SKIP_SAVE"},
    )
    text, language = WORDS, LANGUAGE

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        is_take = Request.loads(self.request).operator == "replace_take"
        button = "Use This Take" if is_take else self.bl_label
        return context.window_manager.invoke_props_dialog(
            self, width=DIALOG_WIDTH, title="The Words Do Not Fit", confirm_text=button
        )

    def draw(self, context: Context) -> None:
        paragraph(
            self.layout, context, Request.loads(self.request).advice, dialog_width=DIALOG_WIDTH
        )
        if Request.loads(self.request).operator == "replace_take":
            self.layout.prop(self, "is_dub")
            (column := self.layout.column()).enabled = self.is_dub
            column.prop(self, "text", placeholder="Without them, it gets no captions")
            column.prop(self, "language", placeholder="Guess")

    def execute(self, context: Context) -> OperatorResult:
        request = Request.loads(self.request)
        typed = {"text": self.text, "language": self.language}
        dub = {"dub": True} | {name: value for name, value in typed.items() if value}
        settings = request.settings | (dub if self.is_dub else {"force": True})
        failure = resume(request._replace(settings=settings), context)
        return self.fail(failure) if failure else {"FINISHED"}
