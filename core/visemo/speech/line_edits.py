"""A line's edits as plain data, and as text for a .blend."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from ..errors import VisemoError

VERSION = 2  # which has the gestures that last, and their lengths
BRIEF = ("blink", "nod", "glance")  # these also come by themselves
# gestures.toml says how the rest look.
ACTIONS = ("laugh", "sigh", "gasp", "sob", "scream", "shake")
VOICES = ("whisper", "shout")
LOOKS = ("look away", "look down", "look up", "look left", "look right")
GESTURES = (*BRIEF, *ACTIONS, *VOICES, *LOOKS)
MAX_STRENGTH = 2


class Gesture(NamedTuple):
    kind: str
    seconds: float
    is_wanted: bool  # else the one that would come by itself is taken away
    length: float = 0  # seconds, of one that is not brief. At 0, its sound's or else its usual


class Edits(NamedTuple):
    """Words and phones are numbered as in their Speech. These names are a file format."""

    shifts: Mapping[int, float] = {}  # seconds, for the boundary at so many milliseconds
    mouths: Mapping[int, str] = {}  # a phone's viseme
    strengths: Mapping[int, float] = {}  # a phone's, where it is not 1
    emphases: Mapping[int, float] = {}  # a word's, from 0 to 1
    retyped: Mapping[int, str] = {}  # what a word was before. The line itself has the new one
    gestures: tuple[Gesture, ...] = ()


def dumps(edits: Edits) -> str:
    made = {name: own for name, own in edits._asdict().items() if own}
    return json.dumps({"version": VERSION} | made, ensure_ascii=False) if made else ""


@lru_cache(1024)
def loads(text: str) -> Edits:
    fields = json.loads(text or "{}")
    if fields.pop("version", VERSION) > VERSION:
        raise VisemoError("this line was edited by a newer Visemo")
    gestures = tuple(Gesture(*each) for each in fields.pop("gestures", ()))
    numbered = {name: {int(at): own[at] for at in own} for name, own in fields.items()}
    return Edits(**numbered, gestures=gestures)
