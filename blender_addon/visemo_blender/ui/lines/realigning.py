"""Aligning a line again: with other words, or with another recording."""

from pathlib import Path

import bpy
from bpy.types import Context

from visemo import Speech, VisemoError
from visemo.errors import warn
from visemo.files import SOUNDS, VIDEOS
from visemo.speech import stored_line
from visemo.speech.hearing.pronunciation import language_name

from ...processes.aligner_process import AlignOrder, AlignResult
from ...processes.command import preferences
from ...props import StringProperty
from ...settings import Character, Line
from ...timeline import lines
from ...timeline.cues import placed_line
from ...timeline.emotion_keys import key_tags
from ...timeline.retiming import retime_dials
from ..active import LinePlace, active_line
from ..background_job import JobOperator, is_running
from ..base import UNSAVED, FileOperator, SpokenLineOperator, file_filter, visemo_ops
from .aligner_job import ForcibleOperator, order_for, speech_in
from .typed_lines import order_to_say, pack_voice, spoken
from .word_fields import field_for, field_with, remember_language


def swap_take(context: Context, line: Line, speech: Speech) -> None:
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


class Realigning(ForcibleOperator, SpokenLineOperator):
    place: LinePlace
    order: AlignOrder

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if is_running(context, AlignWords, ReplaceTake):
            return "A line is being aligned"
        return super().why_disabled(context)

    def words_of(self, line: Line) -> str:
        said = " ".join(word.label for word in stored_line.loads(line.data).words)
        return line.script or ("" if lines.is_aligned_here(line) else said)

    def answered(self, context: Context) -> tuple[Line, AlignResult]:
        (answer,), line = self.job.answers(), self.place.find(context.scene)
        line.language = language_name(answer.language) if answer.language else line.language
        if self.order.script:
            lines.remember_script(line, self.order.script)
        remember_language(self, self.order.language)
        return line, answer


class AlignWords(Realigning):
    """Fit the lips to these words. A typed line is spoken again"""

    bl_idname, bl_label = "visemo.align_words", "Align Words"

    def arguments(self, context: Context) -> list[object]:
        self.place = LinePlace.of(line := active_line(context))
        if line.scratch:
            self.order = order_to_say(line.script, line.language, line.scratch)
        else:
            readable = lines.readable_recording(line)
            self.audio = lines.recording_of(line) or Path()
            self.order = order_for(self.audio, self.words_of(line), line.language, readable)
        return [self.order._replace(force=self.force)]

    def run(self, context: Context) -> list[Character]:
        line, answer = self.answered(context)
        tags = [row.label for row in stored_line.loads(line.data).directions]
        if self.order.voice:
            swap_take(context, line, spoken(self.order, answer))
            pack_voice(line)
        else:
            lines.fill(line, speech_in(answer, self.audio), line.sound)
            line.original = ""  # or the voice would go on following the old words
            lines.drop_lost_emphases(line)
        if tags != [row.label for row in stored_line.loads(line.data).directions]:
            line.use_emotions = True
            key_tags(context.scene, line)
        return [line.id_data]


class ReplaceTake(Realigning, FileOperator):
    """Give the line another recording of its words. Its direction and keys stay on those words"""

    bl_idname, bl_label = "visemo.replace_take", "Replace the Take"
    text = StringProperty(options=UNSAVED)
    filter_glob = file_filter(*SOUNDS, *VIDEOS)

    def arguments(self, context: Context) -> list[object]:
        self.audio = self.path.absolute()
        self.place = LinePlace.of(line := active_line(context))
        self.order = order_for(self.audio, self.text or self.words_of(line), line.language)
        return [self.order._replace(force=self.force)]

    def run(self, context: Context) -> list[Character]:
        try:
            line, answer = self.answered(context)
        except VisemoError as error:
            raise VisemoError(f"The line keeps its take. {error}") from None
        swap_take(context, line, speech_in(answer, self.audio))
        script = self.order.script
        words = field_for(script, self.audio, line.language) if script else self.text
        line.scratch, line.script = "", words if self.text else line.script
        return [line.id_data]


class TranscribeLine(JobOperator):
    """Have Whisper write down the words, for you to correct, and align them"""

    bl_idname, bl_label = "visemo.transcribe_line", "Transcribe"
    advice = "Words that you type need no command."

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        is_busy = is_running(context, TranscribeLine)
        return "Whisper is at work" if is_busy else Realigning.why_disabled(context)

    def arguments(self, context: Context) -> list[object]:
        line, model = active_line(context), getattr(preferences(), "whisper", "")
        self.place = LinePlace.of(line)
        options = {"language": line.language, "model": bpy.path.abspath(model)}
        chosen = (f"--{name}={value}" for name, value in options.items() if value)
        return ["transcribe", lines.readable_recording(line), "--answer", *chosen]

    def run(self, context: Context) -> list[Character]:
        heard, line = self.job.answer(), self.place.find(context.scene)
        line.script = field_with(heard["words"], line.name)
        line.language = language_name(heard["language"])
        if line == active_line(context):
            self.delegate(visemo_ops.align_words)
        return []
