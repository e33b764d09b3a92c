"""Reads a line from its TextGrid and its recording."""

from pathlib import Path

from ..errors import VisemoError, warn
from ..files import StrPath
from ..lips.sounds import NEUTRAL, REST, choose_visemes
from .alphabets import Reading, alphabets, phone_tiers
from .audio import MAX_HOURS, find_audio, measure_loudness
from .line import Phone, Speech
from .textgrid import read_textgrid

EMOTION_TIERS = ("emotion", "emotions")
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


def read_speech(path: StrPath, audio: StrPath | None = None) -> Speech:
    """Read a TextGrid, and `audio` or else the sound file of the same name beside it."""
    path = Path(path)
    grid = read_textgrid(path)
    readings = phone_tiers(grid.tiers)
    if not readings:
        names = ", ".join(repr(tier.name) for tier in grid.tiers) or "none"
        known = ", ".join(alphabets())
        raise VisemoError(f"{path}: no tier holds phones in one of {known} (its tiers: {names})")
    reading = readings[0]
    if others := [repr(other.tier.name) for other in readings[1:] if other.total]:
        warn(f"{path}: using tier {reading.tier.name!r}, not {', '.join(others)}")
    phones = _phones(reading)
    spoken_end = max((phone.end for phone in phones if phone.viseme != REST), default=0)
    if not max(grid.end, spoken_end) <= MAX_HOURS * 3600:
        raise VisemoError(f"{path}: longer than the limit of {MAX_HOURS} hours")
    audio = find_audio(path) if audio is None else Path(audio)
    loudness = measure_loudness(audio) if audio else None
    if loudness and spoken_end > loudness.duration + LENGTH_TOLERANCE:
        warn(f"{audio}: ends at {loudness.duration:.2f} s, but phones run to {spoken_end:.2f} s")
    return Speech(
        path,
        reading.tier.name,
        reading.alphabet,
        phones,
        _report_unknown(path, reading),
        max(loudness.duration if loudness else grid.end, spoken_end),
        audio,
        loudness,
        next((tier for tier in grid.tiers if tier.name.casefold() in EMOTION_TIERS), None),
    )
