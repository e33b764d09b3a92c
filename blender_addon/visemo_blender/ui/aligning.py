"""Lines from a recording and its words, which need nothing but the add-on."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, StringProperty

from visemo import Speech, VisemoError
from visemo.errors import warn
from visemo.files import staged
from visemo.speech import stored_line
from visemo.speech.hearing.pronunciation import language_name
from visemo.speech.line import grid_of
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.reader import script_beside

from ..align_alone import Answer, Request
from ..compat import STRIP_START
from ..timeline import lines
from .aligning_job import Aligning, request_for
from .background_job import JobOperator
from .base import UNSAVED, properties, selected_root
from .viewport import refuse_linked, speaker_for
from .words import LANGUAGE, WORDS, field_for, remember_language, remembered_language


def speech_in(answer: Answer, audio: Path) -> Speech:
    return replace(stored_line.loads(answer.data), path=audio, audio=audio)


def _saved_beside(speech: Speech) -> Speech:
    target = speech.path.with_suffix(".aligned.TextGrid")
    try:
        if target.exists():
            raise VisemoError(f"{target}: exists, and was left as it is")
        with staged(target) as draft:
            write_textgrid(grid_of(speech), draft)
    except VisemoError as error:
        warn(str(error))
        return speech
    return replace(speech, path=target)


@properties(
    audio=StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE"}),
    more=CollectionProperty(type=bpy.types.OperatorFileListElement, options=UNSAVED),
    strip=StringProperty(options=UNSAVED),
    text=WORDS,
    language=LANGUAGE,
    save=BoolProperty(default=True, options=UNSAVED),
)
class AlignLine(JobOperator):
    """Find the phones of a recording, and make it a line"""

    bl_idname, bl_label = "visemo.align_line", "Aligning"
    job_class = Aligning

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None

    def invoke(self, context: Any, _: Any) -> set[str]:
        return self.execute(context)

    def _request(self, audio: Path) -> Request:
        if self.text:
            return request_for(audio, self.text, self.language)
        script, language = script_beside(audio), self.language or remembered_language()
        return request_for(audio, str(script or ""), language, is_unasked=bool(script))

    def arguments(self, context: Any) -> list[object]:
        """The animator may go on working, so who speaks and when is settled now."""
        refuse_linked(root := selected_root(context))
        self.speaker, self.frame = root.name if root else "", context.scene.frame_current
        names = [self.audio, *(file.name for file in self.more)]
        paths = [Path(bpy.path.abspath(name)).absolute() for name in names]
        if self.strip:
            paths = [lines.file_of(lines.sound_strip(context.scene, self.strip).sound)]
        self.requests = list(map(self._request, paths))
        return list(self.requests)

    def _keep_words(self, line: Any, request: Request, answer: Answer) -> None:
        is_file, language = request.is_file, answer.language or request.language
        line.script = field_for(Path(request.text), language) if is_file else self.text
        line.language = language_name(answer.language) if answer.language else request.language
        remember_language(self, answer.language)

    def run(self, context: Any) -> list[Any]:
        scene, answers = context.scene, self.job.answers()
        strip = self.strip and lines.sound_strip(scene, self.strip)
        character = speaker_for(context, scene.objects.get(self.speaker))
        frame = round(getattr(strip, STRIP_START)) if strip else self.frame
        for request, answer in zip(self.requests, answers, strict=True):
            audio = lines.path_of(strip.sound) if strip else Path(request.audio)
            speech = speech_in(answer, audio)
            sound = strip.sound if strip else lines.add_sound(scene, audio, frame)
            line = lines.new_line(
                character, _saved_beside(speech) if self.save else speech, sound, frame
            )
            line.borrowed = bool(strip)
            self._keep_words(line, request, answer)
            frame += math.ceil(speech.duration * lines.frame_rate(scene))
        lines.play_until(context, frame - 1)
        return [character]


CLASSES = (AlignLine,)
