"""Makes a TextGrid of a recording, with its words or without. hearing/ has the method."""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..errors import VisemoError, blaming, listed, warn
from ..sound.audio import heard_in
from .hearing import cepstra
from .hearing.acoustic_model import acoustic_model
from .hearing.frames import Frames, frames_of
from .hearing.languages import NO_WORDS, TELLING, Language, best_fit
from .hearing.pronunciation import Word, find_language, language_name, pronounce
from .hearing.recogniser import recognise
from .hearing.script import words_of
from .hearing.timed_script import Alignment, aligned, joined
from .textgrid import Interval, TextGrid, Tier
from .tiers import WORD_TIER, script_tiers, speaker_of
from .turn_tier import crosstalk, speakers_of_words

PADDING = 0.25  # seconds by which a timed phrase may start early or end late
NOISE = 1 / 600  # of the loud frames' power: a phone that stays below this is noise in a pause
FORCE = "use --force, or Align Anyway in Blender"
TO_FORCE = f"If they are right, {FORCE}"


def _heard(audio: Path) -> tuple[Frames, float]:
    """A recording's frames, and its length in seconds."""
    powers, seconds = cepstra.band_powers(audio)
    if len(powers) < cepstra.FRAMES / 10:
        raise VisemoError(f"{audio}: is too short to align")
    return frames_of(powers, heard_in(audio)), seconds


def _is_sound(frames: Frames) -> Array:
    """(T,) whether each frame is in or near something louder than noise."""
    power = frames.powers.sum(1)
    return blur(1.0 * (power > NOISE * np.quantile(power, 0.95)), 4) > 0.05


def _doubt_tiers(audio: Path, found: Alignment, name: str) -> list[Tier]:
    if found.doubts:
        places = [f"{doubt.label} at {doubt.start:.1f} s" for doubt in found.doubts]
        warn(f"{audio}: these are doubtful: {listed(places)}")
    return [Tier(name, found.doubts)] if found.doubts else []


def guess_phones(audio: Path, force: bool = False) -> TextGrid:
    """Rough phones for speech in any language. With `force`, any sound is taken for a voice."""
    frames, seconds = _heard(audio)
    frames = frames_of(frames.powers, None) if force else frames
    is_sound, guessed = _is_sound(frames), recognise(acoustic_model(), frames)
    phones = [
        phone
        for phone, span in zip(guessed, map(_span_of, guessed), strict=True)
        if is_sound[span].any() and frames.has_voice[span].mean() > 0.5
    ]
    if not phones:
        warn(f"{audio}: no voice is heard in it, so the lips rest. If there is one, {FORCE}")
    return TextGrid(seconds, [Tier("phones", phones)], "arpabet")


def _forced(frames: Frames, words: list[Word]) -> Alignment:
    """Every word is said somewhere, by Sphinx alone if the ear hears no voice."""
    frames = frames if frames.has_voice.any() else frames_of(frames.powers, None)
    if not (found := aligned(frames, words, says_all=True)).words:
        sound = np.flatnonzero(_is_sound(frames) | ~_is_sound(frames).any()) / cepstra.FRAMES
        found = _spread(words, sound[0], sound[-1] + 1 / cepstra.FRAMES)
    return found._replace(misfit=np.inf)


def align_script(audio: Path, text: str, language: Language, force: bool = False) -> TextGrid:
    frames, seconds = _heard(audio)
    found, frames, words, used = best_fit(audio, frames, text, language)
    if not (force or (frames.has_voice & _is_sound(frames)).any()):
        raise VisemoError(f"{audio}: is silent, or has no voice to say the words. {TO_FORCE}")
    if found.is_wrong and not force and sum(len(word.sounds) for word in words) >= TELLING:
        remedy = f"check the words, and that their language is {language_name(used)}"
        raise VisemoError(f"{audio}: the text does not fit what is said; {remedy}. {TO_FORCE}")
    if found.is_wrong or not frames.has_voice.any():
        found = _forced(frames, words)
    found = found.with_poor_fit_marked()
    tiers = [Tier("words", found.words), Tier("phones", found.phones)]
    tiers += script_tiers(found.turns, found.directions) + _doubt_tiers(audio, found, "doubts")
    return TextGrid(seconds, tiers, "ipa", language=used)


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


def _rooms(rows: list[Interval], words: list[Word]) -> Array:
    """(words, 2) seconds: those of the row that has each, found by counting letters."""
    in_rows = np.cumsum([sum(map(len, words_of(row.label))) for row in rows])
    in_words = np.cumsum([len(word.text) for word in words])
    own = np.searchsorted(in_rows / in_rows[-1], (in_words - 0.5) / in_words[-1])
    return np.array([(row.start - PADDING, row.end + PADDING) for row in rows])[own]


def _within(stretch: Stretch, frames: Frames, words: list[Word]) -> Alignment:
    """Align words that are known to be there, or spread them evenly if they cannot be heard."""
    start, end = stretch.rows[0].start, stretch.room.end - PADDING
    span, doubt = _span_of(stretch.room), Interval(start, end, f"{words[0].text}…")
    rooms = _rooms(stretch.rows, words) * cepstra.FRAMES - span.start
    if (found := aligned(frames[span], words, rooms)).misfit == np.inf:
        return _spread(words, start, end)._replace(doubts=[doubt])
    found = found.shifted(span.start / cepstra.FRAMES).without_asides_beyond(start, end)
    return found._replace(doubts=[doubt]) if found.is_poor else found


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
            "played one after the other; name a speaker, or make a scene of it"
        )


def fill_in(audio: Path, grid: TextGrid, words: Tier, language: Language) -> TextGrid:
    """Add a tier of phones for a tier of words or phrases, and one of words for the phrases."""
    frames, seconds = _heard(audio)
    stretches = _stretches(sorted(row for row in words.intervals if words_of(row.label)))
    if not stretches:
        raise VisemoError(f"{audio}: {NO_WORDS}")
    longest = max((stretch.room for stretch in stretches), key=lambda room: len(room.label))
    used = best_fit(audio, frames[_span_of(longest)], longest.label, language).language
    speakers, parts = speakers_of_words(grid), []
    if not frames.has_voice.any():
        warn(f"{audio}: no voice is heard in it, so the words keep only their own times")
    _report_crosstalk(audio, grid)
    with blaming(audio):
        for stretch in stretches:
            if said := _words_by_turn(stretch.rows, speakers, used):
                parts.append(_within(stretch, frames, said))
    whose, whole = f"{speaker} - " if (speaker := speaker_of(words)) else "", joined(parts)
    made = [] if _has_single_words(grid, words) else [Tier(f"{whose}words", whole.words)]
    made += [Tier(f"{whose}phones", whole.phones), *_doubt_tiers(audio, whole, f"{whose}doubts")]
    if grid.has_only_words:
        return TextGrid(seconds, made + script_tiers(whole.turns, []), "ipa", language=used)
    is_replaced = words.name in (tier.name for tier in made)
    kept = [tier for tier in grid.tiers if not (is_replaced and tier.name == words.name)]
    return TextGrid(max(grid.end, seconds), kept + made, "ipa", language=used)


def place_words(
    audio: Path | None, text: str, language: str, room: Interval, old: Interval
) -> TextGrid:
    """Words that replace an `old` one. If they are not heard in its `room`, they take its time."""
    if not (words := pronounce(text, find_language(language))):
        raise VisemoError(f"{text!r} has no word that can be said")
    phones = _spread(words, old.start, old.end).phones
    if audio:
        # Without the ear, which would take too long over a whole recording for one word.
        span, frames = _span_of(room), frames_of(cepstra.band_powers(audio)[0], None)
        found = aligned(frames[span], words).shifted(span.start / cepstra.FRAMES)
        if len(found.words) == len(words):
            start, end = max(found.words[0].start, room.start), min(found.words[-1].end, room.end)
            own = (Interval(max(a, start), min(b, end), ipa) for a, b, ipa in found.phones)
            phones = [each for each in own if each.end > each.start]
    return TextGrid(room.end, [Tier("phones", phones)], "ipa")
