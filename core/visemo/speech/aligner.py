"""Makes a TextGrid of a recording, with its words or without. hearing/ has the method."""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..errors import VisemoError, blaming, listed, warn
from .hearing import cepstra
from .hearing.acoustic_model import acoustic_model
from .hearing.languages import CLEARLY_BETTER, WrongLanguageError, check_language
from .hearing.pronunciation import (
    Word,
    find_language,
    language_name,
    language_of_writing,
    pronounce,
)
from .hearing.recogniser import recognise
from .hearing.script import words_of
from .hearing.timed_script import Alignment, aligned, joined
from .textgrid import Interval, TextGrid, Tier
from .tiers import WORD_TIER, script_tiers, speaker_of
from .turn_tier import crosstalk, speakers_of_words

NO_WORDS = "its text has no words; align it without text"
PADDING = 0.25  # seconds by which a timed phrase may start early or end late
NOISE = 1 / 600  # of the loud frames' power: a phone that stays below this is noise in a pause
# Above this misfit, the voice is also tried as a child's or a giant's, with its formants scaled.
STRANGE_VOICE, OTHER_THROATS = 3.0, (1.3, 0.77)


def _heard(audio: Path) -> tuple[Array, float]:
    """A recording's band powers, and its length in seconds."""
    powers, seconds = cepstra.band_powers(audio)
    if len(powers) < cepstra.FRAMES / 10 or not powers.any():
        raise VisemoError(f"{audio}: is silent, or too short to align")
    return powers, seconds


def _guessed(powers: Array) -> list[Interval]:
    power = powers.sum(1)
    is_near_sound = blur(1.0 * (power > NOISE * np.quantile(power, 0.95)), 4) > 0.05
    phones = recognise(acoustic_model(), cepstra.features_of(powers))
    return [phone for phone in phones if is_near_sound[_span_of(phone)].any()]


def _doubt_tiers(audio: Path, found: Alignment, name: str) -> list[Tier]:
    if found.doubts:
        places = [f"{doubt.label} at {doubt.start:.1f} s" for doubt in found.doubts]
        warn(f"{audio}: these are doubtful: {listed(places)}")
    return [Tier(name, found.doubts)] if found.doubts else []


def _check_writing(audio: Path, text: str, language: str) -> None:
    if (written := language_of_writing(" ".join(words_of(text)), language)) != language:
        raise WrongLanguageError(audio, language, written)


def _in_best_voice(powers: Array, words: list[Word]) -> tuple[Alignment, cepstra.Frames]:
    frames = cepstra.frames_of(powers)
    found = aligned(acoustic_model(), frames, words)
    if not found.misfit > STRANGE_VOICE:
        return found, frames
    for factor in OTHER_THROATS:
        changed = cepstra.frames_of(cepstra.with_formants_lowered(powers, factor))
        other = aligned(acoustic_model(), changed, words)
        if other.misfit < found.misfit - CLEARLY_BETTER:
            found, frames = other, changed
    return found, frames


def _checked_alignment(audio: Path, powers: Array, text: str, language: str) -> Alignment:
    """An alignment that may be of the wrong words, but is not in the wrong language."""
    _check_writing(audio, text, language)
    with blaming(audio):
        if not (words := pronounce(text, language)):
            raise VisemoError(NO_WORDS)
    found, frames = _in_best_voice(powers, words)
    check_language(audio, frames, text, language, found)
    return found


def guess_phones(audio: Path) -> TextGrid:
    """Rough phones for speech in any language."""
    powers, seconds = _heard(audio)
    if not (phones := _guessed(powers)):
        raise VisemoError(f"{audio}: no speech is heard in it")
    return TextGrid(seconds, [Tier("phones", phones)], "arpabet")


def align_script(audio: Path, text: str, language: str) -> TextGrid:
    language = find_language(language)
    powers, seconds = _heard(audio)
    if (found := _checked_alignment(audio, powers, text, language)).is_wrong:
        remedy = f"check the words, and that their language is {language_name(language)}"
        raise VisemoError(f"{audio}: the text does not fit what is said; {remedy}")
    tiers = [Tier("words", found.words), Tier("phones", found.phones)]
    tiers += script_tiers(found.turns, found.directions)
    return TextGrid(seconds, tiers + _doubt_tiers(audio, found, "doubts"), "ipa")


class Stretch(NamedTuple):
    """Words and phrases that are close together, and are aligned as one."""

    room: Interval  # wider than they are, so that they can move. Its label is all their text
    rows: list[Interval]


def _stretches(rows: list[Interval]) -> list[Stretch]:
    stretches: list[Stretch] = []
    for row in rows:
        room = Interval(max(row.start - PADDING, 0), row.end + PADDING, row.label)
        own: list[Interval] = []
        if stretches and row.start - PADDING < stretches[-1].room.end:
            last, own = stretches.pop()
            room = Interval(last.start, max(room.end, last.end), f"{last.label} {row.label}")
        own.append(row)
        stretches.append(Stretch(room, own))
    return stretches


def _words_by_turn(
    rows: list[Interval], speakers: dict[Interval, str], language: str
) -> list[Word]:
    """The words with their speakers, so that the turns can be timed as the words are."""
    return [
        word._replace(speaker=who)
        for who, own in groupby(rows, lambda row: speakers.get(row, ""))
        for word in pronounce(" ".join(row.label for row in own), language)
    ]


def _spread(words: list[Word], start: float, end: float) -> Alignment:
    sounds = [sound.ipa for word in words for sound in word.sounds]
    edges = np.linspace(start, end, len(sounds) + 1)
    between = edges[np.cumsum([0, *(len(word.sounds) for word in words)])].tolist()
    return Alignment(
        words=list(map(Interval, between, between[1:], (word.text for word in words))),
        phones=list(map(Interval, edges.tolist(), edges[1:].tolist(), sounds)),
        doubts=[],
        turns=list(map(Interval, between, between[1:], (word.speaker for word in words))),
        directions=[],
    )


def _within(room: Interval, frames: cepstra.Frames, words: list[Word]) -> Alignment:
    """Align words that are known to be there, or spread them evenly if they cannot be heard."""
    start, end = room.start + PADDING * (room.start > 0), room.end - PADDING
    span, doubt = _span_of(room), Interval(start, end, f"{words[0].text}…")
    found = aligned(acoustic_model(), frames[span], words).shifted(span.start / cepstra.FRAMES)
    if np.isfinite(found.misfit):
        found = found.without_asides_beyond(start, end)
        return found._replace(doubts=[doubt]) if found.is_wrong else found
    return _spread(words, start, end)._replace(doubts=[doubt])


def _span_of(room: Interval) -> slice:
    return slice(round(room.start * cepstra.FRAMES), round(room.end * cepstra.FRAMES))


def _has_single_words(grid: TextGrid, words: Tier) -> bool:
    """Whether that tier can stay the line's words. Captions and recognisers time them loosely."""
    is_named = bool(WORD_TIER.search(words.name)) and not grid.has_only_words
    return is_named and all(len(row.label.split()) == 1 for row in words.intervals)


def _report_crosstalk(audio: Path, grid: TextGrid) -> None:
    if moments := dict.fromkeys(f"{turn.start:.1f} s" for _, turn in crosstalk(grid)):
        warn(
            f"{audio}: two people speak at once at {listed(list(moments))}, where their words are "
            "played one after the other; give each speaker's words a file of their own"
        )


def fill_in(audio: Path, grid: TextGrid, words: Tier, language: str) -> TextGrid:
    """Add a tier of phones for a tier of words or phrases, and one of words for the phrases."""
    language, parts = find_language(language), []
    powers, seconds = _heard(audio)
    stretches = _stretches(sorted(row for row in words.intervals if words_of(row.label)))
    if not stretches:
        raise VisemoError(f"{audio}: {NO_WORDS}")
    longest = max((stretch.room for stretch in stretches), key=lambda room: len(room.label))
    if (sample := powers[_span_of(longest)]).any():
        _checked_alignment(audio, sample, longest.label, language)  # only to check the language
    frames, speakers = cepstra.frames_of(powers), speakers_of_words(grid)
    _report_crosstalk(audio, grid)
    with blaming(audio):
        for room, rows in stretches:
            if said := _words_by_turn(rows, speakers, language):
                parts.append(_within(room, frames, said))
    whose, whole = f"{speaker} - " if (speaker := speaker_of(words)) else "", joined(parts)
    made = [] if _has_single_words(grid, words) else [Tier(f"{whose}words", whole.words)]
    made += [Tier(f"{whose}phones", whole.phones), *_doubt_tiers(audio, whole, f"{whose}doubts")]
    if grid.has_only_words:
        return TextGrid(seconds, made + script_tiers(whole.turns, []), "ipa")
    is_replaced = words.name in (tier.name for tier in made)
    kept = [tier for tier in grid.tiers if not (is_replaced and tier.name == words.name)]
    return TextGrid(max(grid.end, seconds), kept + made, "ipa")


def place_words(
    audio: Path | None, text: str, language: str, room: Interval, old: Interval
) -> TextGrid:
    """Words that replace an `old` one. If they are not heard in its `room`, they take its time."""
    if not (words := pronounce(text, find_language(language))):
        raise VisemoError(f"{text!r} has no word that can be said")
    phones = _spread(words, old.start, old.end).phones
    if audio:
        span, frames = _span_of(room), cepstra.frames_of(_heard(audio)[0])
        found = aligned(acoustic_model(), frames[span], words).shifted(span.start / cepstra.FRAMES)
        if len(found.words) == len(words):
            start, end = max(found.words[0].start, room.start), min(found.words[-1].end, room.end)
            own = (Interval(max(a, start), min(b, end), ipa) for a, b, ipa in found.phones)
            phones = [each for each in own if each.end > each.start]
    return TextGrid(room.end, [Tier("phones", phones)], "ipa")
