"""Makes a TextGrid of a recording, with its words or without. hearing/ has the method."""

from pathlib import Path

import numpy as np

from ..arrays import Array, blur
from ..errors import VisemoError, blaming, warn
from .hearing.acoustic_model import acoustic_model
from .hearing.cepstra import FRAMES, band_powers, features_of
from .hearing.pronunciation import Word, find_language, pronounce
from .hearing.recogniser import recognise
from .hearing.script import words_of
from .hearing.timed_script import Alignment, aligned, joined
from .textgrid import Interval, TextGrid, Tier
from .tiers import speaker_of

ENGLISH = "en"
NO_WORDS = "its text has no words; align it without text"
PADDING = 0.25  # seconds by which a timed phrase may start early or end late
NOISE = 1 / 600  # of the loud frames' power: a phone that stays below this is noise in a pause
NAMED = 5  # doubtful words in a warning


def _heard(audio: Path) -> tuple[Array, Array, float]:
    """Its features, each frame's power, and its seconds."""
    powers, seconds = band_powers(audio)
    if len(powers) < FRAMES / 10 or not powers.any():
        raise VisemoError(f"{audio}: is silent, or too short to align")
    return features_of(powers), powers.sum(1), seconds


def _guessed(features: Array, power: Array) -> list[Interval]:
    is_near_sound = blur(1.0 * (power > NOISE * np.quantile(power, 0.95)), 4) > 0.05
    phones = recognise(acoustic_model(), features)
    return [
        p for p in phones if is_near_sound[round(p.start * FRAMES) : round(p.end * FRAMES)].any()
    ]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:NAMED]) + (f" and {len(names) - NAMED} more" if names[NAMED:] else "")


def _doubt_tiers(audio: Path, found: Alignment, name: str) -> list[Tier]:
    if found.unsaid:
        warn(f"{audio}: these words were not heard: {_listed(found.unsaid)}")
    if found.doubts:
        places = [f"{doubt.label} at {doubt.start:.1f} s" for doubt in found.doubts]
        warn(f"{audio}: these are doubtful: {_listed(places)}")
    return [Tier(name, found.doubts)] if found.doubts else []


def transcribe(audio: Path, text: str | None, language: str = ENGLISH) -> TextGrid:
    """Align the text. Without any, recognise the phones roughly, in whatever language."""
    if text is None:
        features, power, seconds = _heard(audio)
        return TextGrid(seconds, [Tier("phones", _guessed(features, power))], "arpabet")
    language = find_language(language)
    features, _, seconds = _heard(audio)
    with blaming(audio):
        if not (words := pronounce(text, language)):
            raise VisemoError(NO_WORDS)
        if not (found := aligned(acoustic_model(), features, words)):
            remedy = f"check the words, and that their language is {language}"
            raise VisemoError(f"the text does not fit what is said; {remedy}")
    tiers = [Tier("words", found.words), Tier("phones", found.phones)]
    return TextGrid(seconds, tiers + _doubt_tiers(audio, found, "doubts"), "ipa")


def _stretches(rows: list[Interval]) -> list[Interval]:
    """Words and phrases that are close together are aligned as one, with some room to move."""
    stretches: list[Interval] = []
    for start, end, text in rows:
        if stretches and start - PADDING < stretches[-1].end:
            last = stretches.pop()
            stretches.append(
                Interval(last.start, max(end + PADDING, last.end), f"{last.label} {text}")
            )
        else:
            stretches.append(Interval(max(start - PADDING, 0), end + PADDING, text))
    return stretches


def _spread(stretch: Interval, words: list[Word]) -> Alignment:
    """For words that cannot be heard: their sounds, evenly."""
    sounds = [sound.ipa for word in words for sound in word.sounds]
    start, end = stretch.start + PADDING * (stretch.start > 0), stretch.end - PADDING
    edges = np.linspace(start, end, len(sounds) + 1).tolist()
    doubt = Interval(start, end, f"{words[0].text}…")
    return Alignment([], list(map(Interval, edges, edges[1:], sounds)), [doubt], [])


def fill_in(audio: Path, grid: TextGrid, words: Tier, language: str = ENGLISH) -> TextGrid:
    """Add a phone tier for a tier of words or phrases."""
    language, (features, _, seconds), parts = find_language(language), _heard(audio), []
    with blaming(audio):
        for stretch in _stretches(sorted(row for row in words.intervals if words_of(row.label))):
            if said := pronounce(stretch.label, language):
                first, end = round(stretch.start * FRAMES), round(stretch.end * FRAMES)
                found = aligned(acoustic_model(), features[first:end], said)
                parts.append(found.shifted(first / FRAMES) if found else _spread(stretch, said))
        if not parts:
            raise VisemoError(NO_WORDS)
    whose, whole = f"{speaker} - " if (speaker := speaker_of(words)) else "", joined(parts)
    tiers = [Tier(f"{whose}phones", whole.phones), *_doubt_tiers(audio, whole, f"{whose}doubts")]
    return TextGrid(max(grid.end, seconds), [*grid.tiers, *tiers], "ipa")
