"""Lines from a recording and its words, which need nothing but the add-on."""

import math
from dataclasses import replace
from pathlib import Path

import bpy
from bpy.types import Context

from visemo import Speech, VisemoError
from visemo.errors import warn
from visemo.files import staged
from visemo.speech.edits.edited_grid import grid_of
from visemo.speech.hearing.pronunciation import find_language, language_name
from visemo.speech.origin import origin_of, script_beside, write_origin
from visemo.speech.praatio_grids import write_textgrid

from ...processes.aligner_process import AlignOrder, AlignResult
from ...props import BoolProperty, CollectionProperty, StringProperty
from ...settings import Character, Line
from ...timeline import lines
from ...timeline.cues import last_frame, warn_of_overlap
from ...timeline.emotion_keys import key_tags
from ...timeline.sound_strips import add_sound, file_of, frame_rate, path_of, sound_strip
from ..base import UNSAVED
from ..new_characters import Destination
from .aligner_job import ForcibleOperator, order_for, speech_in
from .word_fields import LANGUAGE, WORDS, field_for, remember_language, remembered_language


def _saved_beside(speech: Speech, order: AlignOrder) -> Speech:
    text, language = order.script or order.text, "" if order.may_differ else order.language
    target = speech.path.with_suffix(".aligned.TextGrid")
    try:
        if target.exists():
            raise VisemoError(f"{target}: exists, and was left as it is")
        with staged(target) as draft:
            write_textgrid(grid_of(speech), draft)
            write_origin(origin_of(target, speech.path, text, language, order.force), draft)
    except VisemoError as error:
        warn(str(error))
        return speech
    return replace(speech, path=target)


class AlignLine(ForcibleOperator):
    """Find the phones of a recording, and make it a line"""

    bl_idname, bl_label = "visemo.align_line", "Aligning"
    audio = StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"})
    more = CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED)
    strip = StringProperty(options=UNSAVED)
    text = WORDS
    language = LANGUAGE
    show_words = BoolProperty(options=UNSAVED)
    save = BoolProperty(default=True, options=UNSAVED)

    def _order(self, audio: Path, readable: Path | None = None) -> AlignOrder:
        if self.text:
            return order_for(audio, self.text, self.language, readable)
        script = script_beside(audio)
        language = self.language or remembered_language()
        order = order_for(audio, str(script or ""), language, readable)
        return order._replace(is_unasked=bool(script), may_differ=not self.language)

    def arguments(self, context: Context) -> list[object]:
        self.destination = Destination.now(context)
        if self.language:
            find_language(self.language)  # a wrong name must not pass for words that do not fit
        if self.strip:
            sound = sound_strip(context.scene, self.strip).sound
            self.recordings = [path_of(sound)]
            self.orders = [self._order(path_of(sound), file_of(sound))]
        else:
            names = [self.audio, *(file.name for file in self.more)]
            self.recordings = [Path(bpy.path.abspath(name)).absolute() for name in names]
            self.orders = list(map(self._order, self.recordings))
        self.orders = [order._replace(force=self.force) for order in self.orders]
        return list(self.orders)

    def _keep_words(self, line: Line, audio: Path, order: AlignOrder, answer: AlignResult) -> None:
        """Keep the words, even if they did not fit, for the animator to correct."""
        line.language = language_name(answer.language) if answer.language else order.language
        line.script = (
            field_for(Path(order.text), audio, line.language) if order.is_file else self.text
        )
        lines.remember_script(line, order.script)
        remember_language(self, self.language)

    def run(self, context: Context) -> list[Character]:
        scene, answers = context.scene, self.job.answers()
        strip = sound_strip(scene, self.strip) if self.strip else None
        character, frame = self.destination.character(context), self.destination.frame
        for audio, order, answer in zip(self.recordings, self.orders, answers, strict=True):
            speech = speech_in(answer, audio)
            sound = strip.sound if strip else add_sound(scene, audio, frame)
            speech = _saved_beside(speech, order) if self.save else speech
            line = lines.new_line(character, speech, sound, frame)
            line.borrowed, line.show_words = bool(strip), self.show_words
            self._keep_words(line, audio, order, answer)
            key_tags(scene, line)
            warn_of_overlap(scene, line)
            frame += math.ceil(speech.duration * frame_rate(scene))
        lines.play_until(context, last_frame(scene, line))
        return [character]
