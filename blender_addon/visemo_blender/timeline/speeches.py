"""The lines that are a scene's speeches, and what each remembers of its script."""

import json
from functools import lru_cache
from typing import NamedTuple

from bpy.types import Scene

from visemo.dialogue.captions import Caption, captions_of
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.edited_grid import edited_rows
from visemo.speech.hearing.screenplay import Written

from ..character.parts import characters
from ..settings import Line
from .cues import CACHED, Cast, cues_of_line

VERSION = 1
BY_HAND = "by hand"  # the source of a take that the animator chose
SPEECH = "visemo_speech"  # on the sounds of speeches


class Record(NamedTuple):
    """A line's `part`. These names, and those of `Written`, are a file format."""

    number: int
    written: Written
    source: str  # a digest of what its sound was made from
    script: str = ""  # the scene's files
    script_digest: str = ""
    mix: str = ""
    mix_digest: str = ""
    takes: str = ""

    def dumps(self) -> str:
        own = self._asdict() | {"version": VERSION, "written": self.written._asdict()}
        return json.dumps(own, ensure_ascii=False)


@lru_cache(CACHED)
def _loads(text: str) -> Record:
    """What a later release adds is passed over, as the panel must not fail."""
    fields = json.loads(text)
    written = Written(*(fields["written"][name] for name in Written._fields))
    return Record(*(fields[name] for name in Record._fields))._replace(written=written)


def record_of(line: Line) -> Record:
    return _loads(line.part)


def in_order(scene: Scene) -> list[Line]:
    """List everybody's lines, the earliest first."""
    everyones = (line for who in characters(scene) for line in who.visemo.lines)
    return sorted(
        everyones, key=lambda line: (line.frame, record_of(line).number if line.part else 0)
    )


def speeches_in(scene: Scene) -> list[Line]:
    return [line for line in in_order(scene) if line.part]


def speeches_of(scene: Scene, script: str | None) -> list[Line]:
    """List those of one script, in its order."""
    own = (each for each in speeches_in(scene) if record_of(each).script == script)
    return sorted(own, key=lambda each: record_of(each).number)


def name_in_recording(line: Line) -> str:
    """Name the one speaker whose words a line says, if its recording has several."""
    return line.speaker or stored_line.loads(line.data).speaker


def speaker_of(line: Line) -> str:
    return record_of(line).written.speaker if line.part else line.id_data.name


def captions_in(scene: Scene) -> list[Caption]:
    """Return what is heard, in seconds from the scene's first frame."""
    cast, said = Cast(scene), []
    for line in (each for each in in_order(scene) if not each.id_data.visemo.failure):
        for cue in cues_of_line(cast.placed(line), scene.frame_start):
            speech, edits = cue.speech, line_edits.loads(line.edits)
            rows = edited_rows(speech, edits, speech.written or speech.words)
            for start, end in cue.spans:
                own = [row for row in rows if start <= (row.start + row.end) / 2 <= end]
                said.append((speaker_of(line), cue.start, own))
    return captions_of(said)
