"""Reloading, removing and splitting lines."""

import warnings
from pathlib import Path

import bpy
from bpy.types import Context

from visemo import VisemoError, VisemoWarning
from visemo.files import find_beside
from visemo.speech import stored_line
from visemo.speech.origin import outdated
from visemo.speech.speakers import Choice

from ...settings import Character, Line
from ...timeline import lines
from ...timeline.sound_strips import path_of
from ...timeline.speeches import BY_HAND, record_of
from ...timeline.takes import drop_keys_of
from ..active import active_line, shown_character
from ..base import LineOperator, OperatorResult, SpokenLineOperator, visemo_ops
from .listening import listening_later


def reload_line(context: Context, line: Line, audio: Path | None) -> None:
    speaker = stored_line.loads(line.data).speaker
    path = Path(bpy.path.abspath(line.filepath))
    speakers = lines.read(path, audio, Choice(line.tier, None, line.alphabet))
    if not (speech := next((each for each in speakers if each.speaker == speaker), None)):
        raise VisemoError(f"{path}: no longer has the speaker {speaker!r}")
    lines.replace_take(context.scene, line, speech)


class ReloadLine(SpokenLineOperator):
    """Read the line's TextGrid and sound again"""

    bl_idname, bl_label = "visemo.reload_line", "Reload Line"

    def execute(self, context: Context) -> OperatorResult:
        line = active_line(context)
        if line.part and record_of(line).source != BY_HAND:
            return self.delegate(visemo_ops.import_dialogue)
        is_packed, sound = (
            line.scratch or (line.sound and line.sound.packed_file),
            lines.recording_of(line),
        )
        if lines.is_aligned_here(line):
            if is_packed:
                return self.delegate(visemo_ops.align_words)
            script = changed if (changed := lines.changed_file(line)) != sound else None
            return self.delegate(
                visemo_ops.replace_take, filepath=str(sound), text=str(script or "")
            )
        with warnings.catch_warnings(
            record=True, action="always", category=VisemoWarning
        ) as caught:
            stale = None if is_packed else outdated(lines.path_in(line, line.filepath), sound)
        for message in [stale.warning] if stale else [each.message for each in caught]:
            self.report({"WARNING"}, str(message))
        if not stale:
            return listening_later(self, super().execute(context), [line])
        line.language = line.language or stale.language
        options = {"text": str(stale.text or ""), "force": stale.force}
        return self.delegate(visemo_ops.replace_take, filepath=str(sound), **options)

    def run(self, context: Context) -> list[Character]:
        line = active_line(context)
        path, own = Path(bpy.path.abspath(line.filepath)), line.sound and path_of(line.sound)
        reload_line(context, line, own or (find_beside(path) if path.is_file() else None))
        return [line.id_data]


class RemoveLine(LineOperator):
    """Remove the line, with its sound, its markers and the keys that move with it"""

    bl_idname, bl_label = "visemo.remove_line", "Remove Line"

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        if (line := active_line(context)).carries_keys:
            drop_keys_of(context.scene, line)
        lines.remove_line(context.scene, character, character.visemo.active_line)
        return [character]
