"""Typed lines, which a scratch voice says until they are recorded."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import EnumProperty

from visemo import Speech
from visemo.speech import stored_line
from visemo.speech.hearing.pronunciation import ENGLISH
from visemo.speech.reader import line_from
from visemo.speech.scratch_voice import VOICES, speak

from ..timeline import lines
from ..timeline.retiming import retime_dials
from .aligning_job import words_in
from .base import Operator, properties, selected_root
from .viewport import speaker_for
from .words import LANGUAGE, WORDS, remember_language, remembered_language

NAMED_AFTER = 4  # words


def _spoken(field: str, language: str, voice: str) -> Speech:
    draft = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), "draft.wav")
    speech = line_from(speak(words_in(field), language or ENGLISH, voice, draft), draft)
    first = " ".join(word.label for word in speech.words[:NAMED_AFTER])
    name = "".join(letter for letter in first if letter.isalnum() or letter == " ")[:48]
    audio = draft.replace(draft.with_name(f"{name or 'line'}.wav"))
    return replace(speech, path=audio, audio=audio)


def _pack(line: Any) -> None:
    """Its file lasts no longer than this Blender."""
    line.filepath = f"//{line.name}.wav"
    if line.sound:
        line.sound.pack()
        line.sound.filepath = line.filepath


def say_again(context: Any, line: Any) -> None:
    old, new = stored_line.loads(line.data), _spoken(line.script, line.language, line.scratch)
    lines.replace_take(context.scene, line, new)
    _pack(line)
    retime_dials(context.scene, line, old, new)
    lines.play_until(context, lines.last_frame(context.scene, line))


@properties(
    text=WORDS,
    language=LANGUAGE,
    voice=EnumProperty(name="Voice", items=[(name, name.title(), "") for name in VOICES]),
)
class SayLine(Operator):
    """Have a scratch voice say a typed line, from the current frame"""

    bl_idname, bl_label = "visemo.say_line", "Type a Line"
    bl_options = {"UNDO"}

    def invoke(self, context: Any, _: Any) -> set[str]:
        self.properties.language = self.language or remembered_language()
        return context.window_manager.invoke_props_dialog(self, width=480)

    def draw(self, context: Any) -> None:
        self.layout.activate_init = True
        self.layout.prop(self, "text")
        self.layout.activate_init = False
        self.layout.prop(self, "language", placeholder="English")
        self.layout.row().prop(self, "voice", expand=True)

    def run(self, context: Any) -> list[Any]:
        scene, speech = context.scene, _spoken(self.text, self.language, self.voice)
        character, frame = speaker_for(context, selected_root(context)), scene.frame_current
        line = lines.new_line(character, speech, lines.add_sound(scene, speech.path, frame), frame)
        line.script, line.language, line.scratch = self.text, self.language, self.voice
        _pack(line)
        remember_language(self, self.language)
        lines.play_until(context, lines.last_frame(scene, line))
        return [character]


CLASSES = (SayLine,)
