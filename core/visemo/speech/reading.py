"""Reads a line from its TextGrid and its recording."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import VisemoError, warn
from ..files import StrPath
from ..lips.sounds import NEUTRAL, REST, choose_visemes
from .alphabets import Reading, alphabets, phone_tiers, silences
from .audio import MAX_HOURS, Decoder, find_beside, measure_loudness, mono_chunks
from .line import Phone, Speech
from .textgrid import TextGrid, Tier, read_textgrid

EMOTION_TIER = r"\bemotions?$"
WORD_TIER = r"word|wrd|palavra|palabra|tokensalign|\b(ort|mots?)\b"
LENGTH_TOLERANCE = 0.25  # seconds


def _phones(reading: Reading) -> tuple[Phone, ...]:
    phones = []
    for start, end, label in sorted(reading.tier.intervals):
        viseme = NEUTRAL if label in reading.ipa else REST
        phones.append(Phone(start, end, label, reading.ipa.get(label) or "", viseme))
    chosen = choose_visemes(phones)
    return tuple(Phone(*phone[:4], each[0]) for phone, each in zip(phones, chosen, strict=True))


def _report_unknown(path: Path, reading: Reading) -> tuple[str, ...]:
    first_seen: dict[str, float] = {}
    for start, _, label in reading.tier.intervals:
        if reading.ipa.get(label, "") is None:
            first_seen.setdefault(label, start)
    if first_seen:
        places = [f"{label!r} at {start:.2f} s" for label, start in first_seen.items()]
        listed = ", ".join(places[:8]) + (f" and {len(places) - 8} more" if places[8:] else "")
        warn(f"{path}: not in {reading.alphabet}, so given a neutral mouth: {listed}")
    return tuple(first_seen)


def _speaker_of(tier: Tier) -> str:
    """Aligners call a speaker's tiers "Ana - phones" or "Ana : words"."""
    return match[1] if (match := re.fullmatch(r"(.+?) [-:] [^-:]+", tier.name)) else ""


def _line(path: Path, grid: TextGrid, reading: Reading) -> Speech:
    phones, speaker = _phones(reading), _speaker_of(reading.tier)
    duration = max(grid.end, _spoken_end(phones))
    if not duration <= MAX_HOURS * 3600:
        raise VisemoError(f"{path}: longer than the limit of {MAX_HOURS} hours")

    def tier_called(pattern: str) -> Tier | None:
        own = [tier for who in (speaker, "") for tier in grid.tiers if _speaker_of(tier) == who]
        return next((tier for tier in own if re.search(pattern, tier.name, re.IGNORECASE)), None)

    words = (tier_called(WORD_TIER) or Tier("", [])).intervals
    return Speech(
        path,
        reading.tier.name,
        reading.alphabet,
        phones,
        _report_unknown(path, reading),
        duration,
        speaker=speaker,
        words=tuple(word for word in words if word.label.casefold() not in silences()),
        emotion_tier=tier_called(EMOTION_TIER),
    )


def _spoken_end(phones: tuple[Phone, ...]) -> float:
    return max((phone.end for phone in phones if phone.viseme != REST), default=0)


def read_lines(path: Path) -> list[Speech]:
    """What each speaker says, without the audio. The one who says most comes first."""
    grid = read_textgrid(path)
    readings: dict[str, Reading] = {}
    for reading in phone_tiers(grid.tiers):
        readings.setdefault(_speaker_of(reading.tier), reading)
    if not readings:
        names = ", ".join(repr(tier.name) for tier in grid.tiers) or "none"
        known = ", ".join(alphabets())
        raise VisemoError(f"{path}: no tier holds phones in one of {known} (its tiers: {names})")
    return [_line(path, grid, reading) for reading in readings.values()]


def with_audio(speech: Speech, audio: Path, decode: Decoder = mono_chunks) -> Speech:
    loudness, spoken_end = measure_loudness(audio, decode), _spoken_end(speech.phones)
    if spoken_end > loudness.duration + LENGTH_TOLERANCE:
        warn(f"{audio}: ends at {loudness.duration:.2f} s, but phones run to {spoken_end:.2f} s")
    levels = loudness.decibels(*np.array([phone[:2] for phone in speech.phones]).reshape(-1, 2).T)
    return replace(speech, audio=audio, duration=max(loudness.duration, spoken_end), levels=levels)


def read_speech(path: StrPath, audio: StrPath | None = None) -> Speech:
    """Read a TextGrid, and `audio` or else the sound file of the same name beside it."""
    speech, *others = read_lines(Path(path))
    if others:
        names = ", ".join(repr(other.speaker) for other in others)
        warn(f"{path}: using the speaker {speech.speaker!r}, not {names}")
    found = find_beside(speech.path) if audio is None else Path(audio)
    return with_audio(speech, found) if found else speech
