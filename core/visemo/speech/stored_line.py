"""A line as text, so that a .blend can do without its files."""

import base64
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import VisemoError
from .heard_lips import HeardLips
from .line import Phone, Speech
from .textgrid import Interval, Tier

VERSION = 1
OPTIONAL_TIERS = ("doubts", "turns", "directions", "overheard", "written")
BYTE_ARRAYS = {"envelope": (-1,), "heard": (-1, len(HeardLips._fields))}  # and their shapes


def dumps(speech: Speech) -> str:
    fields = {
        "version": VERSION,
        "name": speech.path.name,
        "tier": speech.tier,
        "alphabet": speech.alphabet,
        "speaker": speech.speaker,
        "duration": speech.duration,
        "phones": speech.phones,
        "words": speech.words,
        "levels": None if speech.levels is None else speech.levels.round(1).tolist(),
        "pitches": None if speech.pitches is None else speech.pitches.round(1).tolist(),
        "emotion_tier": speech.emotion_tier,
    }
    fields |= {name: rows for name in OPTIONAL_TIERS if (rows := getattr(speech, name))}
    for name in BYTE_ARRAYS:
        if (values := getattr(speech, name)) is not None:
            fields[name] = base64.b64encode(values.tobytes()).decode()
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":"))


@lru_cache(1024)
def loads(text: str) -> Speech:
    fields = json.loads(text)
    if fields["version"] > VERSION:
        raise VisemoError("this line was saved by a newer Visemo")
    tiers: Any = {name: tuple(map(Interval._make, fields.get(name, ()))) for name in OPTIONAL_TIERS}
    arrays: Any = {
        name: np.frombuffer(base64.b64decode(fields[name]), np.uint8).reshape(shape)
        for name, shape in BYTE_ARRAYS.items()
        if name in fields
    }
    emotion_tier = None
    if fields["emotion_tier"]:
        name, rows, has_points = fields["emotion_tier"]
        emotion_tier = Tier(name, list(map(Interval._make, rows)), has_points)
    return Speech(
        Path(fields["name"]),
        tier=fields["tier"],
        alphabet=fields["alphabet"],
        phones=tuple(map(Phone._make, fields["phones"])),
        unknown=(),
        duration=fields["duration"],
        speaker=fields["speaker"],
        words=tuple(map(Interval._make, fields["words"])),
        levels=None if fields["levels"] is None else np.array(fields["levels"]),
        pitches=np.array(fields["pitches"]) if fields.get("pitches") else None,
        emotion_tier=emotion_tier,
        **arrays,
        **tiers,
    )
