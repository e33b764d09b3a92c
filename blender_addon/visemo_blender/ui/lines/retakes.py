"""Aligning a line again: with other words, or with another recording."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from visemo import Speech, VisemoError
from visemo.errors import warn
from visemo.files import SOUNDS, VIDEOS
from visemo.speech import stored_line
from visemo.speech.hearing.pronunciation import language_name

from ...processes.aligner_process import Answer
from ...processes.command import preferences
from ...timeline import lines
from ...timeline.cues import placed_line
from ...timeline.emotion_keys import key_tags
from ...timeline.retiming import retime_dials
from ..background_job import JobOperator, is_running
from ..base import (
    FILE_PATH,
    IS_TAKE,
    UNSAVED,
    LinePlace,
    active_line,
    hand_over,
    line_obstacle,
    properties,
)
from .aligning_job import Aligning, order_for, speech_in
from .scratch_lines import order_to_say, pack_voice, spoken
from .words import field_with, remember_language


def take_over(context: Any, line: Any, speech: Speech) -> None:
    """Give the line another take, with its direction still on the same words."""
    scene, old = context.scene, stored_line.loads(line.data)
    lines.replace_take(scene, line, speech)
    line.original = ""
    lines.drop_lost_emphases(line)
    retime_dials(scene, line, old, speech)
    own = placed_line(scene, line).frames
    lines.play_until(context, own[-1])
    for later in line.id_data.visemo.lines:
        if own[0] < placed_line(scene, later).frames[0] < own[-1]:
            warn(f"{line.name} now runs into {later.name}")


class Realigning(JobOperator):
    job_class = Aligning

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if is_running(context, AlignWords, ReplaceTake):
            return "A line is being aligned"
        return line_obstacle(context) or (IS_TAKE if active_line(context).take else None)

    def words_of(self, line: Any) -> str:
        said = " ".join(word.label for word in stored_line.loads(line.data).words)
        return line.script or ("" if lines.is_aligned_here(line) else said)

    def answered(self, context: Any) -> tuple[Any, Answer]:
        (answer,), line = self.job.answers(), self.place.find(context.scene)
        line.language = language_name(answer.language) if answer.language else line.language
        remember_language(self, answer.language)
        return line, answer


class AlignWords(Realigning):
    """Fit the lips to these words. A typed line is spoken again"""

    bl_idname, bl_label = "visemo.align_words", "Align Words"

    def invoke(self, context: Any, _: Any) -> set[str]:
        return self.execute(context)

    def arguments(self, context: Any) -> list[object]:
        self.place = LinePlace.of(line := active_line(context))
        if line.scratch:
            self.order = order_to_say(line.script, line.language, line.scratch)
        else:
            readable, self.audio = (
                lines.readable_recording(line),
                lines.recording_of(line) or Path(),
            )
            self.order = order_for(self.audio, self.words_of(line), line.language, readable)
        return [self.order]

    def run(self, context: Any) -> list[Any]:
        line, answer = self.answered(context)
        tags = [row.label for row in stored_line.loads(line.data).directions]
        if self.order.voice:
            take_over(context, line, spoken(self.order, answer))
            pack_voice(line)
        else:
            lines.fill(line, speech_in(answer, self.audio), line.sound)
            line.original = ""  # or the voice would go on following the old words
            lines.drop_lost_emphases(line)
        if tags != [row.label for row in stored_line.loads(line.data).directions]:
            line.use_emotions = True
            key_tags(context.scene, line)
        return [line.id_data]


@properties(
    filepath=FILE_PATH,
    text=StringProperty(options=UNSAVED),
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
        self.place = LinePlace.of(line := active_line(context))
        return [order_for(self.audio, self.text or self.words_of(line), line.language)]

    def run(self, context: Any) -> list[Any]:
        try:
            line, answer = self.answered(context)
        except VisemoError as error:
            raise VisemoError(f"The line keeps its take. {error}") from None
        take_over(context, line, speech_in(answer, self.audio))
        line.scratch, line.script = "", self.text or line.script
        return [line.id_data]


class TranscribeLine(JobOperator):
    """Have Whisper write down the words, for you to correct, and align them"""

    bl_idname, bl_label = "visemo.transcribe_line", "Transcribe"
    advice = "Words that you type need no command."

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        is_busy = is_running(context, TranscribeLine)
        return "Whisper is at work" if is_busy else Realigning.obstacle(context)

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


CLASSES = (AlignWords, ReplaceTake, TranscribeLine)
