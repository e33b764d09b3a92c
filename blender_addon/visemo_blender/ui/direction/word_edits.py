"""Changing the words and phones of the chosen line. They are numbered from 0."""

from pathlib import Path
from typing import Any

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from visemo import Speech, VisemoError
from visemo.errors import blaming, listed, unknown_name
from visemo.files import staged
from visemo.performance.visemes import inventory
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.boundaries import with_boundary_moved, with_stretch_moved
from visemo.speech.edits.edit_tiers import EDIT_TIERS
from visemo.speech.edits.edited_grid import grid_of
from visemo.speech.edits.retyping import retyped, room_for
from visemo.speech.line_edits import MAX_STRENGTH, Edits
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.speakers import Choice
from visemo.speech.timings import read_timings

from ...processes.aligner_process import Order
from ...timeline import lines
from ..background_job import JobOperator
from ..base import (
    FILE_PATH,
    IS_TAKE,
    UNSAVED,
    DirectingOperator,
    FileOperator,
    LinePlace,
    active_line,
    line_obstacle,
    properties,
)
from ..lines.aligning_job import Aligning
from ..lines.words import LANGUAGE, remembered_language

IS_TYPED = "This line was typed: change its words in the panel, and press Speak"
NUMBER = IntProperty(min=0, options=UNSAVED)
FRAMES = FloatProperty(name="Frames", options={"SKIP_SAVE"})


def _numbered(things: tuple[Any, ...], number: int, kind: str) -> Any:
    if number >= len(things):
        raise VisemoError(f"The line has {len(things)} {kind}s, so none is numbered {number}")
    return things[number]


def _without(values: Any, key: int) -> dict[int, Any]:
    return {at: value for at, value in values.items() if at != key}


class EditOperator(DirectingOperator):
    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        reason = super().obstacle(context) or line_obstacle(context)
        return reason or (IS_TAKE if active_line(context).take else None)

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        raise NotImplementedError

    def run(self, context: Any) -> list[Any]:
        line, rate = active_line(context), float(lines.frame_rate(context.scene))
        speech, edits = stored_line.loads(line.data), line_edits.loads(line.edits)
        line.edits = line_edits.dumps(self.edited(speech, edits, rate))
        return [line.id_data]


@properties(word=NUMBER, count=IntProperty(min=1, default=1, options=UNSAVED), frames=FRAMES)
class MoveWord(EditOperator):
    """Move a word, or several. Their neighbours make room"""

    bl_idname, bl_label = "visemo.move_word", "Move Word"

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        last = _numbered(speech.words, self.word + self.count - 1, "word")
        return with_stretch_moved(
            speech, edits, speech.words[self.word].start, last.end, self.frames / rate
        )


@properties(
    word=NUMBER,
    phone=NUMBER,
    side=EnumProperty(items=[("start", "Start", ""), ("end", "End", "")], options=UNSAVED),
    frames=FRAMES,
)
class MoveBoundary(EditOperator):
    """Move the start or the end of a word or a phone"""

    bl_idname, bl_label = "visemo.move_boundary", "Move Boundary"

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        of_word = self.properties.is_property_set("word")
        own = _numbered(speech.words, self.word, "word") if of_word else _spoken(speech, self.phone)
        return with_boundary_moved(
            speech, edits, getattr(own, self.side), self.frames / rate, of_word
        )


def _spoken(speech: Speech, number: int) -> Any:
    if not (phone := _numbered(speech.phones, number, "phone")).is_spoken:
        raise VisemoError(f"The line's phone {number} is a silence")
    return phone


@properties(
    phone=NUMBER,
    viseme=StringProperty(options=UNSAVED),
    strength=FloatProperty(name="Strength", default=1, min=0, max=MAX_STRENGTH, options=UNSAVED),
)
class SetMouth(EditOperator):
    bl_idname, bl_label = "visemo.set_mouth", "Mouth Shape"

    @classmethod
    def description(cls, _: Any, given: Any) -> str:
        return (
            "Give the phone this shape"
            if given.viseme
            else "Make it weaker or stronger, or its own"
        )

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        _spoken(speech, self.phone)
        if self.viseme and self.viseme not in inventory().names:
            raise unknown_name("viseme", self.viseme, inventory().names)
        if self.properties.is_property_set("viseme"):
            chosen = {self.phone: self.viseme} if self.viseme else {}
            edits = edits._replace(mouths=_without(edits.mouths, self.phone) | chosen)
        if self.properties.is_property_set("strength"):
            level = {self.phone: round(self.strength, 3)} if self.strength != 1 else {}
            edits = edits._replace(strengths=_without(edits.strengths, self.phone) | level)
        return edits


@properties(word=NUMBER, level=FloatProperty(default=1, min=0, max=1, options=UNSAVED))
class EmphasiseWord(EditOperator):
    """Have the head and brows stress a word, or stop that"""

    bl_idname, bl_label = "visemo.emphasise_word", "Emphasise"

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        _numbered(speech.words, self.word, "word")
        level = {self.word: round(self.level, 3)} if self.level else {}
        return edits._replace(emphases=_without(edits.emphases, self.word) | level)


@properties(only_timing=BoolProperty(options=UNSAVED))
class ClearEdits(EditOperator):
    """Take back the line's edits. Retyped words come back with the next Reload"""

    bl_idname, bl_label = "visemo.clear_edits", "Clear the Edits"

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        return edits._replace(shifts={}) if self.only_timing else Edits()


@properties(word=NUMBER, text=StringProperty(name="Word", options={"SKIP_SAVE"}), language=LANGUAGE)
class RetypeWord(JobOperator):
    """Change a word, and align it again between its neighbours"""

    bl_idname, bl_label = "visemo.retype_word", "Retype"
    job_class, only_directs = Aligning, True

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if reason := EditOperator.obstacle(context):
            return reason
        return IS_TYPED if active_line(context).scratch else None

    def invoke(self, context: Any, _: Any) -> set[str]:
        line = active_line(context)
        self.text = "".join(
            word.label for word in stored_line.loads(line.data).words[self.word :][:1]
        )
        self.language = line.language or remembered_language()
        title = f"Retype, in {self.language or 'English'}"
        return context.window_manager.invoke_props_dialog(self, title=title)

    def draw(self, context: Any) -> None:
        self.layout.activate_init = True
        self.layout.prop(self, "text", text="")

    def arguments(self, context: Any) -> list[object]:
        self.place = LinePlace.of(line := active_line(context))
        speech = stored_line.loads(line.data)
        old = _numbered(speech.words, self.word, "word")
        audio = lines.readable_recording(line) if lines.recording_of(line) else ""
        spans = room_for(speech, self.word), old[:2]
        return [
            Order(
                str(audio), self.text, False, self.language or line.language, False, retypes=spans
            )
        ]

    def run(self, context: Any) -> list[Any]:
        (answer,), line = self.job.answers(), self.place.find(context.scene)
        said = [each for each in stored_line.loads(answer.data).phones if each.is_spoken]
        speech, edits = stored_line.loads(line.data), line_edits.loads(line.edits)
        speech, edits = retyped(speech, edits, self.word, self.text.strip(), said)
        line.data, line.edits = stored_line.dumps(speech), line_edits.dumps(edits)
        line.language = line.language or self.language
        lines.drop_lost_emphases(line)
        return [line.id_data]


@properties(filepath=FILE_PATH, check_existing=BoolProperty(default=True, options={"HIDDEN"}))
class SaveTextGrid(FileOperator):
    """Write the line with its edits"""

    bl_idname, bl_label = "visemo.save_textgrid", "Save as TextGrid"
    bl_options, only_directs = {"UNDO"}, True

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return line_obstacle(context) or (IS_TAKE if active_line(context).take else None)

    def suggestion(self, context: Any) -> str:
        own = lines.path_in(line := active_line(context), line.filepath)
        return str(own.with_suffix(".edited.TextGrid"))

    def run(self, context: Any) -> list[Any]:
        line, path = active_line(context), self.path.absolute()
        path = path if path.suffix.lower() == ".textgrid" else Path(f"{path}.TextGrid")
        is_own, speech = path == lines.path_in(line, line.filepath), stored_line.loads(line.data)
        with blaming(path):
            grid = grid_of(speech, line_edits.loads(line.edits))
        if is_own and path.exists():
            kept = {tier.name for tier in grid.tiers} | {speech.tier, *EDIT_TIERS}
            if lost := [tier.name for tier in read_timings(path).tiers if tier.name not in kept]:
                raise VisemoError(
                    f"{path}: its tier {listed(lost)} would be lost; choose another name"
                )
        with staged(path) as draft:
            write_textgrid(grid, draft)
        if is_own:  # or a Reload would move the words again
            line.edits = line.tier = line.alphabet = ""
            lines.fill(line, lines.read(path, lines.recording_of(line), Choice())[0], line.sound)
        return [line.id_data]


CLASSES = (MoveWord, MoveBoundary, SetMouth, EmphasiseWord, ClearEdits, RetypeWord, SaveTextGrid)
