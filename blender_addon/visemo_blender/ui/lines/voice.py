"""Making the voice follow."""

import json
import tempfile
from itertools import count
from pathlib import Path

import bpy
from bpy.types import Context, Event

from visemo.acting.emotion.catalog import emotions
from visemo.speech import stored_line
from visemo.speech.edits.edited_grid import grid_of
from visemo.speech.praatio_grids import write_textgrid

from ...props import FloatProperty
from ...settings import Character, identifier
from ...timeline import lines
from ..active import LinePlace, active_line, why_locked
from ..background_job import JobOperator
from ..base import IS_TAKE, OperatorResult
from .managing import reload_line


class VoiceLine(JobOperator):
    """Make a new recording with this frame's emotions and the line's attitude and emphasis"""

    bl_idname, bl_label = "visemo.voice_line", "Make the Voice Follow"
    stutter = FloatProperty(name="Stutter", min=0, max=1, subtype="FACTOR")

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if not ((line := active_line(context)) and line.sound):
            return "Select a character whose line has a sound"
        if line.take:
            return IS_TAKE
        if line.sound.packed_file:
            return "The sound is a scratch voice or packed, and has no folder for a new one"
        if lines.is_cut(line) or lines.lines_sharing(context.scene, line.sound)[1:]:
            return "Another line shares this sound, and would fall out of step"
        return why_locked(line.id_data)

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self)

    def arguments(self, context: Context) -> list[object]:
        line = active_line(context)
        self.place = LinePlace.of(line)
        speech = stored_line.loads(line.data)
        # Always from the first recording, or the changes would pile up.
        stored = [line.data] if lines.is_aligned_here(line) else []  # as it has no TextGrid
        self.original = line.original or json.dumps(
            [line.filepath, line.sound.filepath, line.tier, speech.alphabet, *stored]
        )
        grid, audio, tier, alphabet, *stored = json.loads(self.original)
        grid, audio = (Path(bpy.path.abspath(path)).absolute() for path in (grid, audio))
        if stored:
            grid = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), f"{audio.stem}.TextGrid")
            write_textgrid(grid_of(stored_line.loads(stored[0])), grid)
        names = (audio.with_suffix(f".voice{number}.wav") for number in count(1))
        self.target = next(
            path for path in names if not (path.exists() or path.with_suffix(".TextGrid").exists())
        )
        felt = {
            name: getattr(line.id_data.visemo.emotions, identifier(name)) for name in emotions()
        }
        options = [("audio", audio), ("tier", tier), ("alphabet", alphabet)]
        options += [("speaker", speech.speaker), ("attitude", line.attitude)]
        options += [("stutter", round(self.stutter, 3))]
        options += [("emotion", f"{name}:{value:.3f}") for name, value in felt.items() if value]
        options += [("emphasize", word) for word in lines.emphasised(line.emphasis)]
        flags = (f"--{name}={value}" for name, value in options if value)
        return ["voice", grid, *flags, "-o", self.target]

    def run(self, context: Context) -> list[Character]:
        self.job.result()
        line = self.place.find(context.scene)
        line.original = self.original
        line.filepath = str(self.target.with_suffix(".TextGrid"))
        line.tier = ""
        reload_line(context, line, self.target)
        return [line.id_data]
