"""Changing the words and phones of the chosen line. They are numbered from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from bpy.types import Context, Event, OperatorProperties

from visemo import Speech, VisemoError
from visemo.errors import blaming, listed, unknown_name
from visemo.files import staged
from visemo.performance.visemes import inventory
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.boundaries import with_boundary_moved, with_stretch_moved
from visemo.speech.edits.edit_tiers import EDIT_TIERS
from visemo.speech.edits.edited_grid import grid_of
from visemo.speech.edits.retyping import retyped, room_for
from visemo.speech.line import Phone
from visemo.speech.line_edits import MAX_STRENGTH, Edits
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.speakers import Choice
from visemo.speech.timings import read_timings

from ...processes.aligner_process import AlignOrder
from ...props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from ...settings import Character
from ...timeline import lines
from ...timeline.sound_strips import frame_rate
from ..active import LinePlace, active_line
from ..base import (
    UNSAVED,
    DirectingOperator,
    FileOperator,
    OperatorResult,
    SpokenLineOperator,
    enum_items,
)
from ..lines.aligner_job import AlignerOperator
from ..lines.word_fields import LANGUAGE, remembered_language

T = TypeVar("T")

IS_TYPED = "This line was typed: change its words in the panel, and press Speak"
NUMBER = IntProperty(min=0, options=UNSAVED)
FRAMES = FloatProperty(name="Frames", options={"SKIP_SAVE"})


def _numbered(items: Sequence[T], number: int, kind: str) -> T:
    if number >= len(items):
        raise VisemoError(f"The line has {len(items)} {kind}s, so none is numbered {number}")
    return items[number]


def _without(values: Mapping[int, T], key: int) -> dict[int, T]:
    return {at: value for at, value in values.items() if at != key}


class EditOperator(DirectingOperator, SpokenLineOperator):
    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        raise NotImplementedError

    def run(self, context: Context) -> list[Character]:
        line, rate = active_line(context), float(frame_rate(context.scene))
        speech, edits = stored_line.loads(line.data), line_edits.loads(line.edits)
        line.edits = line_edits.dumps(self.edited(speech, edits, rate))
        return [line.id_data]


class MoveWord(EditOperator):
    """Move a word, or several. Their neighbours make room"""

    bl_idname, bl_label = "visemo.move_word", "Move Word"
    word = NUMBER
    count = IntProperty(min=1, default=1, options=UNSAVED)
    frames = FRAMES

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        last = _numbered(speech.words, self.word + self.count - 1, "word")
        return with_stretch_moved(
            speech, edits, speech.words[self.word].start, last.end, self.frames / rate
        )


class MoveBoundary(EditOperator):
    """Move the start or the end of a word or a phone"""

    bl_idname, bl_label = "visemo.move_boundary", "Move Boundary"
    word = NUMBER
    phone = NUMBER
    side = EnumProperty(items=enum_items(["start", "end"]), options=UNSAVED)
    frames = FRAMES

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        of_word = self.properties.is_property_set("word")
        own = _numbered(speech.words, self.word, "word") if of_word else _spoken(speech, self.phone)
        return with_boundary_moved(
            speech, edits, getattr(own, self.side), self.frames / rate, of_word
        )


def _spoken(speech: Speech, number: int) -> Phone:
    if not (phone := _numbered(speech.phones, number, "phone")).is_spoken:
        raise VisemoError(f"The line's phone {number} is a silence")
    return phone


class SetMouth(EditOperator):
    bl_idname, bl_label = "visemo.set_mouth", "Mouth Shape"
    phone = NUMBER
    viseme = StringProperty(options=UNSAVED)
    strength = FloatProperty(name="Strength", default=1, min=0, max=MAX_STRENGTH, options=UNSAVED)

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        if given.viseme:
            return "Give the phone this shape"
        return "Make it weaker or stronger, or its own"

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


class EmphasiseWord(EditOperator):
    """Have the head and brows stress a word, or stop that"""

    bl_idname, bl_label = "visemo.emphasise_word", "Emphasise"
    word = NUMBER
    level = FloatProperty(default=1, min=0, max=1, options=UNSAVED)

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        _numbered(speech.words, self.word, "word")
        level = {self.word: round(self.level, 3)} if self.level else {}
        return edits._replace(emphases=_without(edits.emphases, self.word) | level)


class ClearEdits(EditOperator):
    """Take back the line's edits. Retyped words come back with the next Reload"""

    bl_idname, bl_label = "visemo.clear_edits", "Clear the Edits"
    only_timing = BoolProperty(options=UNSAVED)

    def edited(self, speech: Speech, edits: Edits, rate: float) -> Edits:
        return edits._replace(shifts={}) if self.only_timing else Edits()


class RetypeWord(AlignerOperator, SpokenLineOperator):
    """Change a word, and align it again between its neighbours"""

    bl_idname, bl_label = "visemo.retype_word", "Retype"
    only_directs = True
    word = NUMBER
    text = StringProperty(name="Word", options={"SKIP_SAVE"})
    language = LANGUAGE

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if reason := super().why_disabled(context):
            return reason
        return IS_TYPED if active_line(context).scratch else None

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        line = active_line(context)
        self.text = "".join(
            word.label for word in stored_line.loads(line.data).words[self.word :][:1]
        )
        self.language = line.language or remembered_language()
        title = f"Retype, in {self.language or 'English'}"
        return context.window_manager.invoke_props_dialog(self, title=title)

    def draw(self, context: Context) -> None:
        self.layout.activate_init = True
        self.layout.prop(self, "text", text="")

    def arguments(self, context: Context) -> list[object]:
        self.place = LinePlace.of(line := active_line(context))
        speech = stored_line.loads(line.data)
        old = _numbered(speech.words, self.word, "word")
        audio = lines.readable_recording(line) if lines.recording_of(line) else ""
        spans = room_for(speech, self.word), old[:2]
        language = self.language or line.language
        return [AlignOrder(str(audio), self.text, False, language, False, retypes=spans)]

    def run(self, context: Context) -> list[Character]:
        (answer,), line = self.job.answers(), self.place.find(context.scene)
        said = [each for each in stored_line.loads(answer.data).phones if each.is_spoken]
        speech, edits = stored_line.loads(line.data), line_edits.loads(line.edits)
        speech, edits = retyped(speech, edits, self.word, self.text.strip(), said)
        line.data, line.edits = stored_line.dumps(speech), line_edits.dumps(edits)
        line.language = line.language or self.language
        lines.drop_lost_emphases(line)
        return [line.id_data]


class SaveTextGrid(FileOperator, SpokenLineOperator):
    """Write the line with its edits"""

    bl_idname, bl_label = "visemo.save_textgrid", "Save as TextGrid"
    bl_options = {"UNDO"}
    only_directs = True
    check_existing = BoolProperty(default=True, options={"HIDDEN"})

    def default_path(self, context: Context) -> str:
        own = lines.path_in(line := active_line(context), line.filepath)
        return str(own.with_suffix(".edited.TextGrid"))

    def run(self, context: Context) -> list[Character]:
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
            saved = lines.read(path, lines.recording_of(line), Choice())[0]
            lines.fill(line, replace(saved, heard=speech.heard), line.sound)
        return [line.id_data]
