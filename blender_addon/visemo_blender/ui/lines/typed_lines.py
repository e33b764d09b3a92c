"""Typed lines, which a scratch voice says until they are recorded."""

import tempfile
from pathlib import Path

import bpy
from bpy.types import Context, Event

from visemo import Speech
from visemo.speech import stored_line
from visemo.speech.scratch_voice import VOICES

from ...character.parts import is_character
from ...processes.aligner_process import AlignOrder, AlignResult
from ...props import EnumProperty
from ...settings import Character
from ...timeline import lines
from ...timeline.cues import last_frame, warn_of_overlap
from ...timeline.emotion_keys import key_tags
from ...timeline.sound_strips import add_sound
from ..active import selected_root
from ..base import OperatorResult, enum_items
from ..new_characters import Destination
from .aligner_job import AlignerOperator, order_for, speech_in
from .word_fields import LANGUAGE, WORDS, remember_language, remembered_language


def order_to_say(field: str, language: str, voice: str) -> AlignOrder:
    draft = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), "draft.wav")
    return order_for(Path(bpy.path.abspath("//draft.wav")), field, language, draft)._replace(
        voice=voice
    )


def spoken(order: AlignOrder, answer: AlignResult) -> Speech:
    """Return a typed line's speech, named after its first words."""
    words, draft = stored_line.loads(answer.data).words, Path(order.audio)
    return speech_in(answer, draft.replace(draft.with_name(f"{lines.opening(words)}.wav")))


class SayLine(AlignerOperator):
    """Have a scratch voice say a typed line, from the current frame"""

    bl_idname, bl_label = "visemo.say_line", "Type a Line"
    text = WORDS
    language = LANGUAGE
    voice = EnumProperty(name="Voice", items=enum_items(VOICES))

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        self.properties.language = self.language or remembered_language()
        if (root := selected_root(context)) and is_character(root):
            for line in root.visemo.lines:
                self.properties.voice = line.scratch if line.scratch in VOICES else self.voice
        return context.window_manager.invoke_props_dialog(self, width=480)

    def draw(self, context: Context) -> None:
        self.layout.activate_init = True
        self.layout.prop(self, "text")
        self.layout.activate_init = False
        self.layout.prop(self, "language", placeholder="English")
        self.layout.row().prop(self, "voice", expand=True)

    def arguments(self, context: Context) -> list[object]:
        self.destination = Destination.now(context)
        self.order = order_to_say(self.text, self.language, self.voice)
        return [self.order]

    def run(self, context: Context) -> list[Character]:
        scene, speech = context.scene, spoken(self.order, *self.job.answers())
        character, frame = self.destination.character(context), self.destination.frame
        line = lines.new_line(character, speech, add_sound(scene, speech.path, frame), frame)
        line.script, line.language, line.scratch = self.text, self.language, self.voice
        lines.pack_voice(line)
        key_tags(scene, line)
        remember_language(self, self.language)
        lines.play_until(context, last_frame(scene, line))
        warn_of_overlap(scene, line)
        return [character]
