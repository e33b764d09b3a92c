"""Listens in the background to the recordings of lines that came with their timings."""

from collections.abc import Sequence
from dataclasses import replace

import bpy
from bpy.types import Context, Event

from visemo.sound.ear import can_hear
from visemo.speech import stored_line

from ...character.parts import characters
from ...processes.aligner_process import AlignOrder
from ...props import CollectionProperty
from ...settings import Character, Line
from ...timeline import lines
from ..active import why_locked
from ..base import UNSAVED, OperatorResult, is_from_button, visemo_ops
from .aligner_job import AlignerOperator


def is_unheard(line: Line) -> bool:
    """Tell whether a line has a recording that the lips could listen to, but have not."""
    speech = stored_line.loads(line.data)
    return (
        can_hear()
        and speech.heard is None
        and speech.envelope is not None
        and bool(line.sound or line.audio)
    )


def listening_later(
    operator: bpy.types.Operator, result: OperatorResult, made: Sequence[Line]
) -> OperatorResult:
    """Once an operator has finished, listen to those of its lines that were too long for it."""
    way = "INVOKE_DEFAULT" if operator.options.is_invoke else "EXEC_DEFAULT"
    if "FINISHED" in result and (names := [{"name": e.name} for e in made if is_unheard(e)]):
        visemo_ops.listen(way, is_from_button(operator), lines=names)
    return result


class ListenToLines(AlignerOperator):
    """Let the lips follow the recording itself, in the lines that do not yet"""

    bl_idname, bl_label = "visemo.listen", "Listen"
    lines = CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED)

    def _waiting(self, context: Context) -> list[Line]:
        names = {each.name for each in self.lines}
        free = (each for each in characters(context.scene) if not why_locked(each))
        unheard = (line for each in free for line in each.visemo.lines if is_unheard(line))
        return [line for line in unheard if line.name in names or not names]

    def arguments(self, context: Context) -> list[object]:
        sounds = {}
        for line in self._waiting(context):
            sound = lines.readable_recording(line)
            if sound.is_file() and lines.changed_file(line) != sound:
                sounds[_sound_of(line)] = AlignOrder(
                    str(sound), "", False, "", False, only_listens=True
                )
            else:
                self.report({"WARNING"}, f"{sound}: is missing or has changed, so it was not heard")
        self.sounds = list(sounds)
        return list(sounds.values())

    def modal(self, context: Context, event: Event) -> OperatorResult:
        if event.type == "TIMER" and not self._waiting(context):  # a step now would lose the redo
            self.cancel(context)
            return {"CANCELLED"}
        return super().modal(context, event)

    def run(self, context: Context) -> list[Character]:
        answers = dict(zip(self.sounds, self.job.answers() if self.job else [], strict=True))
        own = [line for line in self._waiting(context) if _sound_of(line) in answers]
        for line in own:
            heard = stored_line.loads(answers[_sound_of(line)].data).heard
            line.data = stored_line.dumps(replace(stored_line.loads(line.data), heard=heard))
        return list(dict.fromkeys(line.id_data for line in own))


def _sound_of(line: Line) -> bytes:
    """Know a recording by its loudness, as a line may be edited or replaced meanwhile."""
    return stored_line.loads(line.data).envelope.tobytes()
