"""A spoken line as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .textgrid import Interval, TextGrid, Tier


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
    speaker: str = ""
    words: tuple[Interval, ...] = field(default=(), repr=False)
    levels: Array | None = field(default=None, repr=False)  # each phone's, in decibels
    pitches: Array | None = field(default=None, repr=False)  # three for each vowel, in hertz
    emotion_tier: Tier | None = field(default=None, repr=False)
    doubts: tuple[Interval, ...] = field(default=(), repr=False)  # where the aligner was unsure
    turns: tuple[Interval, ...] = field(default=(), repr=False)  # the names in its script


def silence(path: Path, duration: float, audio: Path | None = None) -> Speech:
    """The line of a take that plays alone."""
    return Speech(path, tier="", alphabet="", phones=(), unknown=(), duration=duration, audio=audio)


def grid_of(speech: Speech) -> TextGrid:
    whose = f"{speech.speaker} - " if speech.speaker else ""
    phones = [Interval(phone.start, phone.end, phone.label) for phone in speech.phones]
    rows = {"words": list(speech.words), "phones": phones, "doubts": list(speech.doubts)}
    tiers = [Tier(whose + name, own) for name, own in rows.items() if own]
    tiers += [Tier("speakers", list(speech.turns))] if speech.turns else []
    return TextGrid(speech.duration, [*tiers, *filter(None, [speech.emotion_tier])])


def edges_of_phones(phones: Sequence[Phone]) -> tuple[Array, Array]:
    """Their starts and their ends, in seconds."""
    starts, ends = np.array([(phone.start, phone.end) for phone in phones]).reshape(-1, 2).T
    return starts, ends
