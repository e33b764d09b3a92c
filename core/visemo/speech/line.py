"""A spoken line as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..performance.visemes import REST
from .line_edits import Edits
from .textgrid import Interval, Tier

ENVELOPE_RATE = 100


class Phone(NamedTuple):
    start: float
    end: float
    label: str
    ipa: str  # empty for a silence or an unknown label
    viseme: str  # a diphthong's first

    @property
    def is_spoken(self) -> bool:
        return self.viseme != REST


@dataclass(frozen=True, eq=False)
class Speech:
    path: Path
    tier: str
    alphabet: str
    phones: tuple[Phone, ...] = field(repr=False)
    unknown: tuple[str, ...]  # the labels that were not understood
    duration: float
    audio: Path | None = None
    speaker: str = ""
    words: tuple[Interval, ...] = field(default=(), repr=False)
    levels: Array | None = field(default=None, repr=False)  # each phone's, in decibels
    pitches: Array | None = field(default=None, repr=False)  # three for each vowel, in hertz
    emotion_tier: Tier | None = field(default=None, repr=False)
    doubts: tuple[Interval, ...] = field(default=(), repr=False)  # where the aligner was unsure
    turns: tuple[Interval, ...] = field(default=(), repr=False)  # the names in its script
    directions: tuple[Interval, ...] = field(default=(), repr=False)  # what it has in brackets
    overheard: tuple[Interval, ...] = field(default=(), repr=False)  # when others speak
    written: tuple[Interval, ...] = field(default=(), repr=False)  # its words, as they were spelt
    envelope: Array | None = field(default=None, repr=False)  # 0 to 255, ENVELOPE_RATE a second
    heard: Array | None = field(default=None, repr=False)  # see heard_lips.py
    edits: Edits = field(default=Edits(), repr=False)  # those that its file had


def silence(path: Path, duration: float, audio: Path | None = None) -> Speech:
    """The line of a take that plays alone."""
    return Speech(path, tier="", alphabet="", phones=(), unknown=(), duration=duration, audio=audio)


def edges_of_phones(phones: Sequence[Phone]) -> tuple[Array, Array]:
    """The phones' starts and their ends, in seconds."""
    starts, ends = np.array([(phone.start, phone.end) for phone in phones]).reshape(-1, 2).T
    return starts, ends
