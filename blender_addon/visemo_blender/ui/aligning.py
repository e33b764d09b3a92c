"""Aligning a recording with its words, which needs nothing but the add-on."""

import os
import sys
import wave
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import StringProperty

from visemo import VisemoError
from visemo.files import find_beside
from visemo.speech.aligner import ENGLISH
from visemo.speech.hearing.cepstra import MAX_MINUTES
from visemo.speech.hearing.espeak import voices

from ..character.parts import characters
from ..command import ADDON, Job, preferences
from ..timeline.lines import decode
from .background_job import JobOperator
from .base import properties


def _write_wav(audio: Path, copy: Path) -> None:
    """The other process has neither Blender's decoder nor PyAV."""
    try:
        chunks = decode(audio)
        rate, first = next(chunks, (1, np.zeros(0)))
        with wave.open(str(copy), "wb") as file:
            file.setparams((1, 2, rate, 0, "NONE", ""))
            for samples in chain([first], (samples for _, samples in chunks)):
                file.writeframes(
                    (np.nan_to_num(samples).clip(-1, 1) * 32767).astype("<i2").tobytes()
                )
                if file.getnframes() > MAX_MINUTES * 60 * rate:
                    break  # enough for the aligner to refuse
    except ImportError:
        raise VisemoError(f"{audio}: this Blender can read only 16-bit WAV") from None


class Aligning(Job):
    def _start(self, arguments: Sequence[object]) -> None:
        audio, folder = Path(str(arguments[0])), Path(self._folder.name, "sound")
        folder.mkdir()
        _write_wav(audio, folder / audio.name)  # under its own name, for the messages
        own = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"}
        script = [sys.executable, "-P", ADDON / "align_alone.py"]
        self._run([*script, audio.name, *arguments[1:]], cwd=folder, env=own)


def _languages(_operator: Any, _context: Any, _text: str) -> list[str]:
    try:
        return sorted(voices())
    except VisemoError:
        return []  # aligning will say why


@properties(
    audio=StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"}),
    text=StringProperty(
        name="Words", description="Or a file of them. Leave empty to guess", options={"SKIP_SAVE"}
    ),
    language=StringProperty(
        name="Language", description="Such as pt-br", search=_languages, options={"SKIP_SAVE"}
    ),
)
class AlignLine(JobOperator):
    """Find the phones of a recording, save them beside it, and import the line"""

    bl_idname, bl_label = "visemo.align_line", "Aligning"
    job_class = Aligning

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None

    @property
    def recording(self) -> Path:
        return Path(bpy.path.abspath(self.audio)).absolute()

    def _script(self) -> Path | None:
        named = Path(bpy.path.abspath(self.text)) if self.text else None
        if named:
            return named.absolute() if os.path.isfile(named) else None  # noqa: PTH113
        return find_beside(self.recording, (".txt",)) if self.recording.is_file() else None

    def invoke(self, context: Any, _: Any) -> set[str]:
        self.properties.language = self.language or getattr(preferences(), "language", "")
        if bpy.app.background:
            return self.execute(context)
        title = f"What Is Said in {self.recording.name}?"
        return context.window_manager.invoke_props_dialog(self, width=480, title=title)

    def draw(self, context: Any) -> None:
        script = self._script()
        self.layout.prop(self, "text", placeholder=script.name if script else "Empty: guess")
        self.layout.prop(self, "language")

    def arguments(self, context: Any) -> list[object]:
        self.target = self.recording.with_suffix(".aligned.TextGrid")
        if self.target.exists():
            raise VisemoError(f"{self.target}: exists; drop it with the sound, or remove it")
        text = f"@{script}" if (script := self._script()) else f"={self.text}"
        return [self.recording, self.target, self.language or ENGLISH, text]

    def run(self, context: Any) -> list[Any]:
        self.job.result()
        if self.options.is_invoke and self.language and (own := preferences()):
            own.language = self.language
        self.report({"INFO"}, f"Aligned the sound, and saved {self.target.name} beside it")
        bpy.ops.visemo.import_line(filepath=str(self.target), audio=self.audio)
        return characters(context.scene)


CLASSES = (AlignLine,)
