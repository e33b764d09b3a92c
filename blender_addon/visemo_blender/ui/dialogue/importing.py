"""A whole scene from a script, and again when the script or its recordings change."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.dialogue import casting
from visemo.dialogue.parts import Part
from visemo.dialogue.reading import NO_DIALOGUE, Order, is_script
from visemo.files import SOUNDS, find_beside
from visemo.speech.hearing.screenplay import voices_only

from ...character.parts import characters
from ...processes.command import Job
from ...props import BoolProperty, StringProperty
from ...settings import Character, Line
from ...studio.coverage import cover, has_our_cuts
from ...studio.dialogue import lay_out
from ...studio.recasting import recast
from ...studio.sets import has_own
from ...studio.sources import Source, read_again, read_from
from ...studio.troupe import sex_for
from ...timeline import lines
from ...timeline.cues import last_frame
from ...timeline.sound_strips import frame_rate
from ...timeline.speeches import record_of, speeches_in, speeches_of
from ..active import chosen_speech, refuse_locked
from ..background_job import is_running
from ..base import FILE_PATH, UNSAVED, OperatorResult
from ..casting import CastingOperator
from ..lines.aligner_job import AlignerJob, ForcibleOperator
from ..lines.word_fields import LANGUAGE
from ..viewport import show_cast


def _absolute(name: str) -> Path | None:
    return Path(bpy.path.abspath(name)).absolute() if name else None


def _sounds_of(order: Order) -> list[Path]:
    takes = Path(order.takes).iterdir() if order.takes and Path(order.takes).is_dir() else ()
    sounds = [Path(order.mix)] if order.mix else list(filter(None, [find_beside(Path(order.path))]))
    return sounds + [each for each in takes if each.suffix.lower() in SOUNDS]


class DialogueJob(AlignerJob):
    def _start(self, arguments: Sequence[Any]) -> None:
        (order,) = arguments
        self._launch({"dialogue": order}, _sounds_of(order), order.voices.values())

    progress = Job.progress


class ImportDialogue(CastingOperator, ForcibleOperator):
    """Make a line of each speech of a script. Speeches that are here keep their direction"""

    bl_idname, bl_label = "visemo.import_dialogue", "Import Dialogue"
    job_class = DialogueJob
    filepath, mix = FILE_PATH, FILE_PATH
    takes = StringProperty(subtype="DIR_PATH", options=UNSAVED)
    language = LANGUAGE
    dub = BoolProperty(
        name="It is a dub of this scene",
        description="It then replaces the scene's speeches, and takes over their direction",
        options={"SKIP_SAVE"},
    )
    asks = BoolProperty(options=UNSAVED)
    coverage = BoolProperty(
        name="Cameras and Cuts", description="As the Coverage button adds", options={"SKIP_SAVE"}
    )

    @classmethod
    def description(cls, _context: Context, given: Any) -> str:
        return "Choose who plays each name, and in which voice" if given.asks else ""

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return "A script is being read" if is_running(context, ImportDialogue) else None

    def _source(self, context: Context) -> Source:
        """With no file named, the chosen speech's own script is read again."""
        path, mix, takes = map(_absolute, (self.filepath, self.mix, self.takes))
        if path:
            return read_from(context.scene, path, mix, takes, self.language, self.dub)
        if not (line := chosen_speech(context)):
            raise VisemoError("Choose a script")
        return read_again(context.scene, line, mix, takes, self.language)

    def _prepare(self, context: Context) -> Sequence[Line]:
        """Fill in what the caller has left open, and return the speeches that are replaced."""
        with warnings.catch_warnings(action="ignore"):  # `run` gives them
            self.order, olds, self.may_be_dub = self._source(context)
        self.replaces = record_of(olds[0]).script if olds else None
        if not (names := self.order.speakers):
            raise VisemoError(f"{self.order.path}: {NO_DIALOGUE}")
        self.guess(context, names)
        voices = casting.of_names(casting.remembered(Path(self.order.path)).voices, names)
        if not self.may_be_dub:  # Piper's voices speak one language
            voices |= {record_of(e).written.speaker: e.scratch for e in olds if e.scratch}
        for each in self.speakers:
            each.voice = each.voice or voices.get(each.name, voices.get(casting.EVERYONE, ""))
        if not self.properties.is_property_set("coverage"):
            self.coverage = not (olds or has_own(context.scene, "CAMERA"))
        return olds

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        is_answered = bool(self.speakers)
        try:
            olds = self._prepare(context)
        except VisemoError as error:
            return self.fail(error)
        self.dub = self.dub or (self.may_be_dub and bool(olds))
        is_settled = self.is_known(context) and not (self.asks or self.may_be_dub)
        return self.execute(context) if is_answered or is_settled else self.ask(context)

    def draw(self, context: Context) -> None:
        self.draw_cast(
            context, has_voices=bool(self.order.speeches) or is_script(Path(self.order.path))
        )
        if self.order.mix or self.order.takes:
            names = (Path(each).name for each in (self.order.mix, self.order.takes) if each)
            self.layout.label(text=f"Recorded in {' and '.join(names)}", icon="SOUND")
        self.layout.prop(self, "language", placeholder="As the script says, or English")
        if self.may_be_dub and self.filepath:
            self.layout.prop(self, "dub")
        self.layout.prop(self, "coverage")

    def arguments(self, context: Context) -> list[object]:
        if self._prepare(context):  # everybody's keys move
            for character in characters(context.scene):
                refuse_locked(character if character.visemo.lines else None)
        self.new_faces = self.faces(context, casting.remembered(Path(self.order.path)).faces)
        cast = self.chosen(context)
        sexes = {name: sex_for(name, cast[name], self.new_faces.get(name, "")) for name in cast}
        given = {each.name: bpy.path.abspath(each.voice) for each in self.speakers if each.voice}
        self.order = self.order._replace(
            voices=casting.with_voices(sexes, given),
            fps=float(frame_rate(context.scene)),
            force=self.force,
        )
        self.began = context.scene.session_uid, context.scene.frame_current
        return [self.order]

    def run(self, context: Context) -> list[Character]:
        scene, parts = context.scene, list(map(Part.from_json, self.job.answer()))
        if (scene.session_uid, float(frame_rate(scene))) != (self.began[0], self.order.fps):
            raise VisemoError("The script was not added, as its scene was left or its rate changed")
        olds = speeches_of(scene, self.replaces)
        if self.mix and not self.filepath and 2 * sum(e.is_cut for e in parts) <= len(parts):
            remedy = "if it is one speech's take, type its words under New Take"
            raise VisemoError(f"{self.order.mix}: does not say most of the scene; {remedy}")
        cast = self.bring_in(context, self.new_faces, voices_only([e.written for e in parts]))
        were_ours, earlier = has_our_cuts(scene), speeches_in(scene)
        first = max([self.began[1], *(last_frame(scene, line) + 1 for line in earlier[-1:])])
        if olds and recast(scene, olds, cast):
            olds = speeches_of(scene, self.replaces)
        lines.play_until(context, lay_out(scene, self.order, parts, cast, olds, first))
        if self.coverage or were_ours:
            cover(scene, aims_again=False, were_ours=were_ours)
        if not olds:
            show_cast(context, list(cast.values()), through_camera=self.coverage)
        return [each for each in characters(scene) if not each.library]
