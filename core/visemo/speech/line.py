"""A spoken line as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from .audio import Loudness
from .textgrid import Tier


class Phone(NamedTuple):
    start: float
    end: float
    label: str
    ipa: str  # empty for a silence or an unknown label
    viseme: str  # a diphthong's first


@dataclass(frozen=True, eq=False)
class Speech:
    path: Path
    tier: str
    alphabet: str
    phones: tuple[Phone, ...] = field(repr=False)
    unknown: tuple[str, ...]  # the labels that were not understood
    duration: float
    audio: Path | None = None
    loudness: Loudness | None = field(default=None, repr=False)
    emotion_tier: Tier | None = field(default=None, repr=False)
