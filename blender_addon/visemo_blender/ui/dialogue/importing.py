"""A whole scene from a script, and again when the script or its recordings change."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.dialogue import casting
from visemo.dialogue.parts import Part
from visemo.dialogue.reading import Order, is_script, order_for, read_screenplay, speakers_in
from visemo.files import SOUNDS, find_beside
from visemo.speech.hearing.pronunciation import find_language
from visemo.speech.hearing.screenplay import voices_only

from ...character.parts import characters
from ...processes.command import Job
from ...props import BoolProperty, StringProperty
from ...settings import Character, Line
from ...studio.coverage import cover, has_our_cuts
from ...studio.dialogue import lay_out
from ...studio.revision import earlier_version, shares_speeches
from ...studio.sets import has_own
from ...studio.troupe import sex_for
from ...timeline import lines
from ...timeline.cues import last_frame
from ...timeline.sound_strips import frame_rate
from ...timeline.speeches import record_of, speeches_in, speeches_with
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


def _script_from(speeches: Sequence[Line]) -> Path:
    """Write the script of speeches that came from none, or whose own is gone."""
    path = Path(tempfile.mkdtemp(dir=bpy.app.tempdir), "speeches.txt")
    written = (record_of(line).written for line in speeches)
    path.write_text("\n".join(f"{e.speaker}: {e.text}" for e in written), encoding="utf-8")
    return path


class ImportDialogue(CastingOperator, ForcibleOperator):
    """Make a line of each speech of a script. Speeches that are here keep their direction"""

    bl_idname, bl_label = "visemo.import_dialogue", "Import Dialogue"
    job_class = DialogueJob
    filepath, mix = FILE_PATH, FILE_PATH
    takes = StringProperty(subtype="DIR_PATH", options=UNSAVED)
    language = LANGUAGE
    coverage = BoolProperty(
        name="Cameras and Cuts", description="As the Coverage button adds", options={"SKIP_SAVE"}
    )

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return "A script is being read" if is_running(context, ImportDialogue) else None

    def _olds(self, context: Context) -> list[Line]:
        if not self.filepath:
            return speeches_with(context.scene, line) if (line := chosen_speech(context)) else []
        script = Path(self.order.path)
        speeches = read_screenplay(script, self.language).speeches if is_script(script) else []
        return earlier_version(context.scene, script, speeches)

    def _prepare(self, context: Context) -> None:
        """With no file named, the chosen speech's own script is read again."""
        path, mix, takes = map(_absolute, (self.filepath, self.mix, self.takes))
        if path:
            self.order = order_for(path, mix, takes)
        if olds := self._olds(context):
            own = record_of(olds[0])
            script, old_mix, old_takes = (
                lines.path_in(olds[0], e) if e else None for e in (own.script, own.mix, own.takes)
            )
            if not path and not (script and script.is_file() and (is_script(script) or not mix)):
                script = _script_from(olds)
            self.order = order_for(path or script, mix, takes)
            # A translation has recordings of its own.
            if not path or path == script or shares_speeches(olds, Path(self.order.path)):
                found = self.order if path and path != script else Order("")
                mix, takes = (
                    mix or _absolute(found.mix) or old_mix,
                    takes or _absolute(found.takes) or old_takes,
                )
                self.order = order_for(path or script, mix, takes)
                self.language = self.language or next((e.language for e in olds if e.scratch), "")
        elif not path:
            raise VisemoError("Choose a script")
        script = Path(self.order.path)
        names = speakers_in(script, _absolute(self.order.mix))
        self.guess(context, names)
        voices = casting.of_names(casting.remembered(script).voices, names)
        voices |= {record_of(e).written.speaker: e.scratch for e in olds if e.scratch}
        for speaker in self.speakers:
            speaker.voice = speaker.voice or voices.get(
                speaker.name, voices.get(casting.EVERYONE, "")
            )
        if not self.properties.is_property_set("coverage"):
            self.coverage = not (olds or has_own(context.scene, "CAMERA"))

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        is_answered = bool(self.speakers)
        try:
            self._prepare(context)
        except VisemoError as error:
            return self.fail(error)
        return self.execute(context) if is_answered or self.is_known(context) else self.ask(context)

    def draw(self, context: Context) -> None:
        has_voices = is_script(Path(self.order.path))
        self.draw_cast(context, has_voices)
        if self.order.mix or self.order.takes:
            names = (Path(each).name for each in (self.order.mix, self.order.takes) if each)
            self.layout.label(text=f"Recorded in {' and '.join(names)}", icon="SOUND")
        self.layout.prop(self, "language", placeholder="As the script says, or English")
        self.layout.prop(self, "coverage")

    def arguments(self, context: Context) -> list[object]:
        self._prepare(context)
        if self.language:
            find_language(self.language)
        if self._olds(context):  # everybody's keys move
            for character in characters(context.scene):
                refuse_locked(character if character.visemo.lines else None)
        self.new_faces = self.faces(context, casting.remembered(Path(self.order.path)).faces)
        cast = self.chosen(context)
        sexes = {name: sex_for(name, cast[name], self.new_faces.get(name, "")) for name in cast}
        given = {each.name: bpy.path.abspath(each.voice) for each in self.speakers if each.voice}
        self.order = self.order._replace(
            voices=casting.with_voices(sexes, given),
            language=self.language,
            fps=float(frame_rate(context.scene)),
            force=self.force,
        )
        self.began = context.scene.session_uid, context.scene.frame_current
        return [self.order]

    def run(self, context: Context) -> list[Character]:
        scene, parts = context.scene, list(map(Part.from_json, self.job.answer()))
        if (scene.session_uid, float(frame_rate(scene))) != (self.began[0], self.order.fps):
            raise VisemoError("The script was not added, as its scene was left or its rate changed")
        cast = self.bring_in(context, self.new_faces, voices_only([e.written for e in parts]))
        were_ours, earlier = has_our_cuts(scene), speeches_in(scene)
        first = max([self.began[1], *(last_frame(scene, line) + 1 for line in earlier[-1:])])
        olds = self._olds(context)
        lines.play_until(context, lay_out(scene, self.order, parts, cast, olds, first))
        if self.coverage or were_ours:
            cover(scene, aims_again=False)
        if not olds:
            show_cast(context, list(cast.values()), through_camera=self.coverage)
        return [each for each in characters(scene) if not each.library]
