"""Gives phones to the words that an aligner did not know, which it marks as spoken noise."""

import re
from bisect import bisect
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import groupby
from pathlib import Path

import numpy as np

from ..errors import VisemoError, listed, warn
from .line import Phone
from .sounds import NEUTRAL
from .textgrid import Interval

# Kaldi's and the Montreal Forced Aligner's mark, and Gentle's.
_UNKNOWN = re.compile(r"[<\[]?(spn|oov|unk)[>\]]?(_[BIES])?", re.IGNORECASE)
_NOISE = re.compile(r"[<\[({].*")  # as a word, such as [laughter]
SYLLABLE, SYLLABLE_SECONDS = ("d", "ʌ"), 0.22  # for a word that is not written either
WORDS_COMPARED = 50
CLEAR_LEAD = 0.25  # over English, in likeness; chance grows with the root of the words' count


def _is_unknown(phone: Phone) -> bool:
    return bool(_UNKNOWN.fullmatch(phone.label))


def _likeness(language: str, known: list[tuple[str, str]]) -> float:
    """How like espeak-ng's sounds for the known words are to the aligner's."""
    from .hearing.pronunciation import pronounce_each, sounds_in

    likeness, spoken = 0.0, pronounce_each([[text] for text, _ in known], language)
    for sounds, (_, ipa) in zip(spoken, known, strict=True):
        ours = [sound.heard_as for sound in sounds]
        theirs = [sound.heard_as for sound in sounds_in(ipa, "")]
        likeness += SequenceMatcher(None, ours, theirs).ratio()
    return likeness


def _language_of(phones: list[Phone], words: Sequence[Interval]) -> str:
    """The likely one that best explains the words that the aligner did know."""
    from .hearing.pronunciation import ENGLISH, language_of_writing, likely_languages

    written = [row.label for row in words if row.label and not _UNKNOWN.fullmatch(row.label)]
    foreign = [word for word in written if language_of_writing(word, ENGLISH) != ENGLISH]
    if len(foreign) > len(written) / 2:
        return language_of_writing(" ".join(foreign), ENGLISH)
    said = [phone for phone in phones if phone.ipa and not _is_unknown(phone)]
    middles = [(phone.start + phone.end) / 2 for phone in said]
    known = [
        (word.label[:40], "_".join(phone.ipa for phone in own[:40]))
        for word in words
        if (own := said[bisect(middles, word.start) : bisect(middles, word.end)])
    ][:WORDS_COMPARED]
    with suppress(VisemoError):
        likeness = {each: _likeness(each, known) for each in (ENGLISH, *likely_languages())}
        likeness[ENGLISH] += CLEAR_LEAD * len(known) ** 0.5
        return max(likeness, key=likeness.__getitem__)
    return ENGLISH


def _sounds(text: str, seconds: float, language: str) -> list[str]:
    from .hearing.pronunciation import language_of_writing, pronounce

    with suppress(VisemoError):
        words = pronounce(text, language_of_writing(text, language)) if text else []
        if sounds := [sound.ipa for word in words for sound in word.sounds]:
            return sounds
    return list(SYLLABLE * int(np.clip(seconds / SYLLABLE_SECONDS, 1, 100)))


def _spoken(
    run: list[Phone], words: Sequence[Interval], language: str, told: list[str]
) -> list[Phone]:
    """An aligner gives each unknown word one mark, so a run of them may be several words."""
    start, end = run[0].start, run[-1].end
    over = [word for word in words if min(word.end, end) - max(word.start, start) > 0.01]
    phones = []
    for first, last, text in over or [Interval(start, end, "")]:
        first, last = max(first, start), min(last, end)
        text = "" if _UNKNOWN.fullmatch(text) else text
        if not _NOISE.fullmatch(text):
            sounds = _sounds(text, last - first, language)
            edges = np.linspace(first, last, len(sounds) + 1).tolist()
            timed = zip(edges, edges[1:], sounds, strict=False)
            phones += [Phone(a, b, run[0].label, ipa, NEUTRAL) for a, b, ipa in timed]
            told.append(f"{text[:40] or run[0].label!r} at {first:.2f} s")
    return phones or run


def with_unknown_words(
    path: Path, phones: list[Phone], words: Sequence[Interval], language: str | None
) -> list[Phone]:
    if not any(map(_is_unknown, phones)):
        return phones
    from .hearing.pronunciation import find_language

    language = find_language(language) if language else _language_of(phones, words)
    said, told = list[Phone](), list[str]()
    for is_unknown, run in groupby(phones, _is_unknown):
        own = list(run)
        said += _spoken(own, words, language, told) if is_unknown else own
    if told:
        guess = f"their sounds are guessed in the language {language}"
        warn(f"{path}: its aligner did not know these words, so {guess}: {listed(told)}")
    return said
