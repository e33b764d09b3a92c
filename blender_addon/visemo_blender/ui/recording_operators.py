"""Making the voice follow."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import bpy
from bpy.props import FloatProperty

from visemo import VisemoError
from visemo.acting.emotion.catalog import emotions
from visemo.speech import stored_line

from ..character.parts import characters
from ..timeline import lines
from ..timeline.dials import identifier
from .background_job import JobOperator
from .base import IS_TAKE, LINKED, active_line, properties
from .line_operators import reload_line


@properties(stutter=FloatProperty(name="Stutter", min=0, max=1, subtype="FACTOR"))
class VoiceLine(JobOperator):
    """Make a new recording with this frame's emotions and the line's attitude and emphasis"""

    bl_idname, bl_label = "visemo.voice_line", "Make the Voice Follow"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not ((line := active_line(context)) and line.sound):
            return "Select a character whose line has a sound"
        if line.take:
            return IS_TAKE
        if (
            sum(
                each.sound == line.sound
                for who in characters(context.scene)
                for each in who.visemo.lines
            )
            > 1
        ):
            return "Another line shares this sound, and would fall out of step"
        return LINKED if line.id_data.library else super().obstacle(context)

    def invoke(self, context: Any, _: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def arguments(self, context: Any) -> list[object]:
        line = active_line(context)
        self.line = line.id_data.name, line.id_data.visemo.active_line
        speech = stored_line.loads(line.data)
        # Always from the first recording, or the changes would pile up.
        self.original = line.original or json.dumps(
            [line.filepath, line.sound.filepath, line.tier, speech.alphabet]
        )
        grid, audio, tier, alphabet = json.loads(self.original)
        grid, audio = (Path(bpy.path.abspath(path)).absolute() for path in (grid, audio))
        names = (audio.with_suffix(f".voice{number}.wav") for number in count(1))
        self.target = next(
            path for path in names if not (path.exists() or path.with_suffix(".TextGrid").exists())
        )
        felt = {
            name: getattr(line.id_data.visemo.emotions, identifier(name)) for name in emotions()
        }
        options = [
            ("audio", audio),
            ("tier", tier),
            ("alphabet", alphabet),
            ("speaker", speech.speaker),
        ]
        options += [("attitude", line.attitude), ("stutter", round(self.stutter, 3))]
        options += [("emotion", f"{name}:{value:.3f}") for name, value in felt.items() if value]
        options += [("emphasize", word) for word in lines.emphasised(line)]
        return [
            "voice",
            grid,
            *(f"--{name}={value}" for name, value in options if value),
            "-o",
            self.target,
        ]

    def run(self, context: Any) -> list[Any]:
        self.job.result()
        character, index = context.scene.objects.get(self.line[0]), self.line[1]
        if not character or index >= len(character.visemo.lines):
            raise VisemoError(f"{self.target}: was written, but its line is gone")
        line = character.visemo.lines[index]
        line.original = self.original
        line.filepath = str(self.target.with_suffix(".TextGrid"))
        line.tier = ""
        reload_line(context, line, self.target)
        return [character]


CLASSES = (VoiceLine,)
