"""Reloading, removing and splitting lines."""

import warnings
from pathlib import Path

import bpy
from bpy.types import Context

from visemo import VisemoError, VisemoWarning
from visemo.errors import listed, warn
from visemo.files import find_beside
from visemo.speech import stored_line
from visemo.speech.origin import outdated
from visemo.speech.speakers import Choice

from ...character.parts import characters
from ...settings import Character, Line
from ...timeline import lines
from ...timeline.emotion_keys import key_tags, keyed_on_turns
from ...timeline.sound_strips import path_of
from ..active import active_line, shown_character
from ..base import LineOperator, OperatorResult, SpokenLineOperator, visemo_ops
from ..new_characters import speaker_for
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
    """Remove the line, with its sound and markers"""

    bl_idname, bl_label = "visemo.remove_line", "Remove Line"

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        lines.remove_line(context.scene, character, character.visemo.active_line)
        return [character]


class SplitSpeakers(LineOperator):
    """Give each name in the script its own character: one so named, another, or a new head"""

    bl_idname, bl_label = "visemo.split_speakers", "Split Between the Speakers"

    def run(self, context: Context) -> list[Character]:
        line, cast = active_line(context), [shown_character(context)]
        if line.speaker or len(names := line.speakers()) < 2:
            raise VisemoError(f"{line.name}: has no speakers left to split")
        free = [each for each in characters(context.scene) if not each.library]
        named = {each.name.casefold(): each for each in free}
        chosen = {name: named[name.casefold()] for name in names if name.casefold() in named}
        rest = [each for each in dict.fromkeys([*cast, *free]) if each not in chosen.values()]
        if cast[0] not in chosen.values() and len(chosen) == len(names):
            chosen.pop(names[0])
        parts, first = [], line.id_data
        for name in names:
            who = chosen.get(name) or (rest.pop(0) if rest else speaker_for(context, None))
            own = line if who == cast[0] else lines.copy_line(line, who)
            own.speaker = name
            cast.append(who)
            parts.append(own)
        others = [own.speaker for own in parts if own.id_data != first]
        if stranded := keyed_on_turns(context.scene, line, others):
            warn(f"{first.name} keeps the keys of {listed(stranded)} on the others' words")
        for own in parts:
            key_tags(context.scene, own)
        return list(dict.fromkeys(cast))
