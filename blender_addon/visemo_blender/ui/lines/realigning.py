"""Aligning a line again: with other words, or with another recording."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import bpy
from bpy.types import Context, Scene

from visemo import Speech, VisemoError
from visemo.errors import warn
from visemo.files import SOUNDS, VIDEOS
from visemo.sound.audio import measure
from visemo.speech import stored_line
from visemo.speech.aligner import TO_FORCE
from visemo.speech.hearing.pronunciation import language_name
from visemo.speech.hearing.timed_script import POOR
from visemo.speech.origin import script_beside
from visemo.speech.textgrid import Interval

from ...character.parts import characters
from ...processes.aligner_process import AlignOrder, AlignResult
from ...processes.command import preferences
from ...props import BoolProperty, StringProperty
from ...settings import Character, Line
from ...studio.coverage import cut, has_our_cuts
from ...timeline import lines
from ...timeline.cues import last_frame, own_turns
from ...timeline.emotion_keys import key_tags
from ...timeline.speeches import in_order, name_in_recording, record_of, speeches_of
from ...timeline.takes import said_between, swap_mix, swap_take
from ..active import LinePlace, active_line, refuse_locked
from ..background_job import JobOperator, is_running
from ..base import (
    UNSAVED,
    FileOperator,
    OperatorResult,
    SpokenLineOperator,
    file_filter,
    is_from_button,
    visemo_ops,
)
from .aligner_job import ForcibleOperator, order_for, speech_in
from .typed_lines import order_to_say, spoken
from .word_fields import LANGUAGE, field_for, field_with, remember_language

LONGEST_TAKE = 2  # times the one that it replaces, beyond which it may be a mix


def give_take(context: Context, line: Line, speech: Speech, may_push: bool) -> list[Character]:
    """Swap a line's take, cut the scene again if we had cut it, and list who has changed."""
    scene = context.scene
    were_ours, starts = has_our_cuts(scene), [each.frame for each in in_order(scene)]
    swap_take(scene, line, speech, may_push)
    lines.play_until(context, last_frame(scene, line))
    if were_ours:
        cut(scene)
    has_pushed = starts != [each.frame for each in in_order(scene)]
    return (
        [each for each in characters(scene) if not each.library] if has_pushed else [line.id_data]
    )


def is_mix(audio: Path, own: float, whole: float) -> bool:
    """Tell whether a recording is nearer in length to a whole scene than to one part's seconds."""
    try:
        return own < 0.8 * whole and measure(audio).duration > (own + 3 * whole) / 4
    except VisemoError:  # aligning will say why
        return False


def is_new_mix(scene: Scene, line: Line, audio: Path) -> bool:
    """For one of a script's speeches."""
    speeches = (stored_line.loads(each.data) for each in speeches_of(scene, record_of(line).script))
    seconds = sum(end - start for start, end in map(said_between, speeches))
    own = stored_line.loads(line.data).duration
    return is_mix(audio, own, max(0.9 * seconds, LONGEST_TAKE * own))


def _own_words(line: Line) -> list[Interval]:
    speech = stored_line.loads(line.data)
    turns = own_turns(speech, line.speaker)
    return [word for word in speech.words if any(a <= word.start < b for a, b in turns)]


def _joint_script(sharing: Sequence[Line]) -> str:
    """Write out what the lines of one recording say, with the name before each turn."""
    names = map(name_in_recording, sharing)
    said = sorted(
        (w, name) for line, name in zip(sharing, names, strict=True) for w in _own_words(line)
    )
    turns = groupby(said, lambda each: each[1])
    return "\n".join(f"{name.upper()}: {' '.join(w.label for w, _ in own)}" for name, own in turns)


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
        changed = [line.id_data]
        if self.order.voice:
            changed = give_take(context, line, spoken(self.order, answer), self.options.is_invoke)
            lines.pack_voice(line)
        else:
            lines.fill(line, speech_in(answer, self.audio), line.sound)
            line.original = ""  # or the voice would go on following the old words
            lines.drop_lost_emphases(line)
        if tags != [row.label for row in stored_line.loads(line.data).directions]:
            line.use_emotions = True
            key_tags(context.scene, line)
        return changed


class ReplaceTake(Realigning, FileOperator):
    """Give the line another recording of its words. Its direction and keys stay on those words"""

    bl_idname, bl_label = "visemo.replace_take", "Replace the Take"
    text = StringProperty(
        name="Words", description="If they are not the line's, as in a dub", options={"SKIP_SAVE"}
    )
    language = LANGUAGE
    dub = BoolProperty(options=UNSAVED)
    filter_glob = file_filter(*SOUNDS, *VIDEOS)

    def execute(self, context: Context) -> OperatorResult:
        line, has_words = active_line(context), self.text or self.dub or self.force
        if line.part and not has_words and is_new_mix(context.scene, line, self.path):
            return self.delegate(visemo_ops.import_dialogue, mix=str(self.path))
        return super().execute(context)

    def _sharing(self, context: Context, line: Line) -> list[Line]:
        """List the speakers of the line's recording, if it has several."""
        everyones = lines.lines_sharing(context.scene, line.sound)
        named = [e for e in everyones if name_in_recording(e)]
        return named if named[1:] and line in named and not line.part else []

    def arguments(self, context: Context) -> list[object]:
        self.audio = self.path.absolute()
        self.place = LinePlace.of(line := active_line(context))
        words, sharing = self.words_of(line), self._sharing(context, line)
        self.is_mix = False
        if sharing:
            own = _own_words(line)
            seconds = sum(word.end - word.start for word in own)
            whole = stored_line.loads(line.data).duration
            self.is_mix = seconds >= 0.8 * whole or is_mix(self.audio, seconds, 0.9 * whole)
            everybodys = line.script if line.speaker and line.script else _joint_script(sharing)
            words = everybodys if self.is_mix else " ".join(word.label for word in own)
        beside = None if self.text or self.is_mix else _own_script(self.audio, line)
        self.words = self.text or str(beside or "")
        words = self.words or words * (not self.dub)
        self.order = order_for(self.audio, words, self.language or line.language)
        may_differ = bool(self.words) and not self.language
        return [self.order._replace(force=self.force, may_differ=may_differ)]

    def run(self, context: Context) -> list[Character]:
        try:
            line, answer = self.answered(context)
        except VisemoError as error:
            raise VisemoError(f"The line keeps its take. {error}") from None
        speech, sharing = speech_in(answer, self.audio), self._sharing(context, line)
        if is_from_button(self) and not self.force and POOR in (e.label for e in speech.doubts):
            raise VisemoError(f"{self.audio}: the line's words fit it poorly. {TO_FORCE}")
        if self.is_mix and sharing:
            for each in sharing:
                refuse_locked(each.id_data)
            swap_mix(context.scene, sharing, speech)
            lines.play_until(context, last_frame(context.scene, line))
            changed = list(dict.fromkeys(each.id_data for each in sharing))
        else:
            changed = give_take(context, line, speech, may_push=self.options.is_invoke)
            if sharing:
                warn(f"{line.name}: its old words are still in the recording that the others have")
                line.speaker, line.script = "", self.order.text
        script = self.order.script
        if self.words or self.dub:
            line.script = field_for(script, self.audio, line.language) if script else self.text
        line.scratch = ""
        return changed


def _own_script(audio: Path, line: Line) -> Path | None:
    """Find the words beside a recording that is new to the line, as a dub has them."""
    script = script_beside(audio) if audio != lines.recording_of(line) else None
    return script if script and script.suffix.lower() == ".txt" else None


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
