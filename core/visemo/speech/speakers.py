"""Makes each speaker's line from the tiers of a TextGrid."""

import re
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

from ..errors import VisemoError, blaming, listed, unknown_name, warn
from ..performance.visemes import REST
from ..sound.decoding import MAX_HOURS
from .alphabets import alphabets, silent_labels
from .edits.edit_tiers import EDIT_TIERS, edits_in
from .hearing.pronunciation import ENGLISH
from .line import Phone, Speech
from .sounds import NEUTRAL, choose_visemes
from .syllables import PHRASE_PAUSE
from .textgrid import Interval, TextGrid, Tier
from .tiers import (
    DIRECTION_TIER,
    DOUBT_TIER,
    EMOTION_TIER,
    OVERHEARD,
    SYLLABIC,
    TURN_TIER,
    WORD_TIER,
    Reading,
    doubts,
    kind_of,
    phone_tiers,
    readings_of,
    speaker_of,
)
from .turn_tier import names_in_turns, spelt_as_in
from .unknown_words import with_unknown_words

_SPELT = re.compile(rf"[^\W\d_]{{2}}|{SYLLABIC.pattern}")
SUSPECT_SHARE = 0.1  # of labels unknown, from which the alphabet itself is in doubt


class Choice(NamedTuple):
    """What the user says, in place of our guesses."""

    tier: str | None = None  # its name, or its number from 1
    speaker: str | None = None
    alphabet: str | None = None
    language: str | None = None  # of words that have no phones


class WordsOnlyError(VisemoError):
    """The file has no phones, but its words could be aligned."""

    def __init__(self, path: Path, grid: TextGrid, words: Tier) -> None:
        super().__init__(f"{path}: has words but no phones, and no audio to align them with")
        self.grid, self.words = grid, words


def _phones(
    path: Path, reading: Reading, words: Tier | None, language: str | None
) -> tuple[Phone, ...]:
    phones = []
    for start, end, label in sorted(reading.tier.intervals):
        viseme = NEUTRAL if label in reading.ipa else REST
        phones.append(Phone(start, end, label, reading.ipa.get(label) or "", viseme))
    written = [row for row in words.intervals if row.label] if words else []
    if not alphabets()[reading.alphabet].guessed:  # mouth shapes do not show a language
        language = language or ENGLISH
    phones = with_unknown_words(path, phones, written, language)
    chosen = zip(phones, choose_visemes(phones), strict=True)
    return tuple(phone._replace(viseme=visemes[0]) for phone, visemes in chosen)


def _report_unknown(path: Path, reading: Reading) -> tuple[str, ...]:
    first_seen: dict[str, float] = {}
    for start, _, label in reading.tier.intervals:
        if reading.ipa.get(label, "") is None:
            first_seen.setdefault(label, start)
    if first_seen:
        places = [f"{label[:40]!r} at {start:.2f} s" for label, start in first_seen.items()]
        labels = listed(places, 8)
        if reading.understood < (1 - SUSPECT_SHARE) * reading.total and len(places) > 2:
            labels += ". It may be another alphabet, and the other labels misread"
        warn(f"{path}: not in {reading.alphabet}, so given a neutral mouth: {labels}")
    return tuple(first_seen)


def _tier_called(grid: TextGrid, pattern: re.Pattern[str], speaker: str) -> Tier | None:
    own = (tier for who in (speaker, "") for tier in grid.tiers if speaker_of(tier) == who)
    called = (tier for tier in own if pattern.search(tier.name))
    return max(called, key=lambda tier: bool(_spoken(tier)), default=None)


def _spoken(tier: Tier) -> list[Interval]:
    silent = silent_labels({row.label for row in tier.intervals})
    return [row for row in tier.intervals if row.label not in silent]


def _rows_of(tier: Tier | None) -> tuple[Interval, ...]:
    return tuple(_spoken(tier)) if tier else ()


def _words_in(tier: Tier, phones: tuple[Phone, ...]) -> list[Interval]:
    """Such words as "rest" and "noise" stand for a silence only where nothing is said."""
    starts, plain = [phone.start for phone in phones if phone.ipa], set(_spoken(tier))

    def is_said(row: Interval) -> bool:
        return bisect_left(starts, row.end - 1e-3) - bisect_left(starts, row.start - 1e-3) > 1

    return [row for row in tier.intervals if row in plain or (row.label.isalpha() and is_said(row))]


def _overheard(grid: TextGrid, speaker: str) -> tuple[Interval, ...]:
    """When others speak on the same recording."""
    rows = [row for tier in grid.tiers if tier.name == OVERHEARD for row in tier.intervals]
    for tier in (tier for tier in grid.tiers if speaker_of(tier) not in ("", speaker)):
        rows += _spoken(tier) if WORD_TIER.search(tier.name) else []
    runs: list[Interval] = []
    for start, end, _ in sorted(row for row in rows if row.label):
        if runs and start < runs[-1].end + PHRASE_PAUSE:
            start, end = runs[-1].start, max(end, runs.pop().end)
        runs.append(Interval(start, end, "..."))
    return tuple(runs)


def _line(path: Path, grid: TextGrid, readings: list[Reading], language: str | None) -> Speech:
    reading = readings[0]
    speaker = speaker_of(reading.tier)
    phones = _phones(path, reading, _tier_called(grid, WORD_TIER, speaker), language)
    if not any(phone.is_spoken for phone in phones):
        warn(f"{path}: nothing is said in its tier {reading.tier.name!r}")
    namesakes = [at for at, tier in enumerate(grid.tiers, 1) if tier.name == reading.tier.name]
    if namesakes[1:]:
        numbers = " and ".join(map(str, namesakes))
        used = next((at for at in namesakes if grid.tiers[at - 1] == reading.tier), namesakes[0])
        warn(f"{path}: tiers {numbers} are called {reading.tier.name!r}; number {used} is used")
    duration = max(grid.end, *(phone.end for phone in phones), 0)
    if not duration <= MAX_HOURS * 3600:
        raise VisemoError(f"{path}: longer than the limit of {MAX_HOURS} hours")
    for other, label in list(doubts(readings))[:1]:
        doubt = f"it could be {other}, whose {label!r} differs"
        warn(f"{path}: read as {reading.alphabet}, but {doubt}")
    own = (tier for tier in grid.tiers if speaker_of(tier) == speaker)
    worded = [tier for tier in own if WORD_TIER.search(tier.name)]
    # Of several, the finest; a tier of word classes has only single letters.
    said = (_words_in(tier, phones) for tier in worded)
    words = max(said, key=lambda rows: len({row.label for row in rows}), default=[])
    with blaming(path):
        edits = edits_in(grid.tiers, phones, words)
    return Speech(
        path,
        tier=reading.tier.name,
        alphabet=reading.alphabet,
        phones=phones,
        unknown=_report_unknown(path, reading),
        duration=duration,
        speaker=speaker,
        words=tuple(words),
        emotion_tier=_tier_called(grid, EMOTION_TIER, speaker),
        doubts=_rows_of(_tier_called(grid, DOUBT_TIER, speaker)),
        turns=_rows_of(_tier_called(grid, TURN_TIER, speaker)),
        directions=_rows_of(_tier_called(grid, DIRECTION_TIER, speaker)),
        overheard=_overheard(grid, speaker),
        edits=edits,
    )


def _chosen_tiers(grid: TextGrid, choice: Choice) -> list[Tier]:
    tiers = [tier for tier in grid.tiers if tier.name not in EDIT_TIERS]
    if choice.speaker:
        speakers = dict.fromkeys(filter(None, map(speaker_of, tiers)))
        # In ELAN a speaker's tier is called "Ana" or "words@Ana".
        names = [speaker_of(tier) if speakers else tier.name.rpartition("@")[2] for tier in tiers]
        speaker = spelt_as_in(names, choice.speaker)
        if speaker not in names:
            if names_in_turns(grid):
                raise VisemoError("its speakers share their tiers; import it whole, and split it")
            known = speakers or [tier.name.split("@")[-1] for tier in tiers if "@" in tier.name]
            known = known or ["none, as it names no speakers"]
            raise unknown_name("speaker", choice.speaker, known)
        tiers = [tier for tier, name in zip(tiers, names, strict=True) if name == speaker]
    if choice.tier:
        numbered = (tier for at, tier in enumerate(grid.tiers, 1) if str(at) == choice.tier)
        tiers = [tier for tier in tiers if tier.name == choice.tier] or list(numbered)
        if not tiers:
            raise unknown_name("tier", choice.tier, (tier.name for tier in grid.tiers))
    return tiers


def _wordiness(tier: Tier) -> tuple[bool, int]:
    rows = [] if tier.has_points else _spoken(tier)
    count = sum(bool(_SPELT.search(row.label)) for row in rows)
    return bool(count and WORD_TIER.search(tier.name)), count


def _has_words(tier: Tier) -> bool:
    labels = [row.label for row in _spoken(tier)]
    return bool(WORD_TIER.search(tier.name)) or kind_of(labels) == "words"


def lines_of(path: Path, grid: TextGrid, choice: Choice) -> list[Speech]:
    alphabet, by_speaker = choice.alphabet or grid.alphabet, dict[str, list[Reading]]()
    with blaming(path):
        tiers = _chosen_tiers(grid, choice)
    if grid.has_only_words:
        if not (said := [row for row in grid.tiers[0].intervals if row.label]):
            raise VisemoError(f"{path}: has no words")
        raise WordsOnlyError(path, grid, grid.tiers[0]._replace(intervals=said))
    with blaming(path):
        found = phone_tiers(tiers, alphabet)
        if choice.tier and not found and (choice.alphabet or not _has_words(tiers[0])):
            found = [readings_of(tiers[0], alphabet)]
    for readings in found:
        by_speaker.setdefault(speaker_of(readings[0].tier), readings)
    if by_speaker:
        return [_line(path, grid, readings, choice.language) for readings in by_speaker.values()]
    words = max(tiers, key=_wordiness, default=None)
    if words and _wordiness(words)[1] and not choice.alphabet:
        others = [repr(tier.name) for tier in tiers if tier is not words and _wordiness(tier)[1]]
        if others:
            warn(f"{path}: the words are taken from the tier {words.name!r}, not {listed(others)}")
        if choice.tier or choice.speaker:  # the other words are somebody else's
            kept = [tier for tier in grid.tiers if tier in tiers or not WORD_TIER.search(tier.name)]
            grid = grid._replace(tiers=kept)
        raise WordsOnlyError(path, grid, words._replace(intervals=_spoken(words)))
    names = ", ".join(repr(tier.name) for tier in tiers) or "none"
    wanted = alphabet or "a known alphabet"
    raise VisemoError(f"{path}: no tier holds phones in {wanted} (its tiers: {names})")
