"""Aligning a line again: with other words, or with another recording."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from visemo import Speech
from visemo.files import SOUNDS, VIDEOS
from visemo.speech import stored_line
from visemo.speech.hearing.pronunciation import language_name

from ..command import preferences
from ..timeline import lines
from ..timeline.retiming import retime_dials
from .aligning import speech_in
from .aligning_job import Aligning, request_for
from .background_job import JobOperator
from .base import FILE_PATH, IS_TAKE, LinePlace, active_line, hand_over, line_obstacle, properties
from .scratch_lines import say_again
from .words import field_with, remember_language


class Realigning(JobOperator):
    job_class = Aligning

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return line_obstacle(context) or (IS_TAKE if active_line(context).take else None)

    def request(self, line: Any, audio: Path) -> list[object]:
        self.place = LinePlace.of(line)
        said = " ".join(word.label for word in stored_line.loads(line.data).words)
        words = line.script or ("" if lines.is_aligned_here(line) else said)
        return [request_for(audio, words, line.language)]

    def aligned(self, context: Any, audio: Path) -> tuple[Any, Speech]:
        """The line, and its new speech."""
        (answer,), line = self.job.answers(), self.place.find(context.scene)
        line.language = language_name(answer.language) if answer.language else line.language
        remember_language(self, answer.language)
        return line, speech_in(answer, audio)


class AlignWords(Realigning):
    """Fit the lips to these words. A typed line is spoken again"""

    bl_idname, bl_label = "visemo.align_words", "Align Words"

    def invoke(self, context: Any, _: Any) -> set[str]:
        return self.execute(context)

    def arguments(self, context: Any) -> list[object]:
        line = active_line(context)
        if line.scratch:
            return []
        self.audio = lines.recording_of(line) or Path()
        return self.request(line, lines.readable_recording(line))

    def run(self, context: Any) -> list[Any]:
        if self.job:
            line, speech = self.aligned(context, self.audio)
            lines.fill(line, speech, line.sound)
        else:
            say_again(context, line := active_line(context))
            remember_language(self, line.language)
        return [line.id_data]


@properties(
    filepath=FILE_PATH,
    filter_glob=StringProperty(
        default=";".join(f"*{suffix}" for suffix in (*SOUNDS, *VIDEOS)), options={"HIDDEN"}
    ),
)
class ReplaceTake(Realigning):
    """Give the line another recording of its words. Its direction and keys stay on those words"""

    bl_idname, bl_label = "visemo.replace_take", "Replace the Take"

    def invoke(self, context: Any, _: Any) -> set[str]:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def arguments(self, context: Any) -> list[object]:
        self.audio = Path(bpy.path.abspath(self.filepath)).absolute()
        return self.request(active_line(context), self.audio)

    def run(self, context: Any) -> list[Any]:
        line, speech = self.aligned(context, self.audio)
        take_over(context, line, speech)
        return [line.id_data]


class TranscribeLine(JobOperator):
    """Have Whisper write down the words, for you to correct, and align them"""

    bl_idname, bl_label = "visemo.transcribe_line", "Write the Words Down"
    advice = "Words that you type need no command."

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return Realigning.obstacle(context)

    def arguments(self, context: Any) -> list[object]:
        line, model = active_line(context), getattr(preferences(), "whisper", "")
        self.place = LinePlace.of(line)
        options = {"language": line.language, "model": bpy.path.abspath(model)}
        chosen = (f"--{name}={value}" for name, value in options.items() if value)
        return ["transcribe", lines.readable_recording(line), "--answer", *chosen]

    def run(self, context: Any) -> list[Any]:
        heard, line = self.job.answer(), self.place.find(context.scene)
        line.script, line.language = (
            field_with(heard["words"], line.name),
            language_name(heard["language"]),
        )
        if line == active_line(context):
            hand_over(self, bpy.ops.visemo.align_words)
        return []


def take_over(context: Any, line: Any, speech: Speech) -> None:
    old = stored_line.loads(line.data)
    lines.replace_take(context.scene, line, speech)
    line.scratch = line.original = ""
    retime_dials(context.scene, line, old, speech)
    lines.play_until(context, lines.last_frame(context.scene, line))


CLASSES = (AlignWords, ReplaceTake, TranscribeLine)
