"""A scene's speeches, each with its sound, and when they start."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..speech import line_edits, stored_line
from ..speech.hearing.screenplay import Written
from ..speech.line import Speech

# Seconds. A take's room is a multiple of this, which is whole frames at 24, 30 and 60 a second.
STEP = 1 / 6
LEAD_IN, LEAD_OUT = 1, 1  # seconds of a scene before its first take, and after its last


class Part(NamedTuple):
    written: Written
    speech: Speech
    source: str = ""  # a digest of what its sound and timings were made from
    voice: str = ""  # unless it was recorded
    offset: float | None = None  # the second of a mix from which it is cut
    language: str = ""

    @property
    def is_cut(self) -> bool:
        return self.offset is not None

    def as_json(self) -> list[Any]:
        speech = self.speech
        own = stored_line.dumps(speech), line_edits.dumps(speech.edits), str(speech.audio or "")
        return [self.written, *own, *self[2:]]

    @classmethod
    def from_json(cls, fields: Sequence[Any]) -> "Part":
        written, data, edits, audio, *rest = fields
        speech, sound = stored_line.loads(data), Path(audio) if audio else None
        speech = replace(speech, path=sound or speech.path, audio=sound)
        return cls(Written(*written), replace(speech, edits=line_edits.loads(edits)), *rest)


def starts_of(parts: Sequence[Part]) -> list[float]:
    """Seconds. What is cut from a mix has its own pauses."""
    starts, end = list[float](), 0.0
    for part in parts:
        pause = max(part.written.pause, STEP) if starts else LEAD_IN
        is_with_last = part.written.is_dual and starts
        starts.append(starts[-1] if is_with_last else end + pause * (not part.is_cut))
        own = part.speech.duration
        end = max(end, starts[-1] + (own if part.is_cut else math.ceil(own / STEP) * STEP))
    return starts
