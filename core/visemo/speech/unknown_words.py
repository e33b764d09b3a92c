"""Gives phones to the words that an aligner did not know, which it marks as spoken noise."""

import re
from collections.abc import Sequence
from contextlib import suppress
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


def _sounds(text: str, seconds: float) -> list[str]:
    from .hearing.pronunciation import ENGLISH, language_of_writing, pronounce

    with suppress(VisemoError):
        words = pronounce(text, language_of_writing(text, ENGLISH)) if text else []
        if sounds := [sound.ipa for word in words for sound in word.sounds]:
            return sounds
    return list(SYLLABLE * int(np.clip(seconds / SYLLABLE_SECONDS, 1, 100)))


def _spoken(run: list[Phone], words: Sequence[Interval], told: list[str]) -> list[Phone]:
    """An aligner gives each unknown word one mark, so a run of them may be several words."""
    start, end = run[0].start, run[-1].end
    over = [word for word in words if min(word.end, end) - max(word.start, start) > 0.01]
    phones = []
    for first, last, text in over or [Interval(start, end, "")]:
        first, last, text = (
            max(first, start),
            min(last, end),
            "" if _UNKNOWN.fullmatch(text) else text,
        )
        if not _NOISE.fullmatch(text):
            sounds = _sounds(text, last - first)
            edges = np.linspace(first, last, len(sounds) + 1).tolist()
            timed = zip(edges, edges[1:], sounds, strict=False)
            phones += [Phone(a, b, run[0].label, ipa, NEUTRAL) for a, b, ipa in timed]
            told.append(f"{text[:40] or run[0].label!r} at {first:.2f} s")
    return phones or run


def with_unknown_words(path: Path, phones: list[Phone], words: Sequence[Interval]) -> list[Phone]:
    said, told = list[Phone](), list[str]()
    for is_unknown, run in groupby(phones, lambda phone: bool(_UNKNOWN.fullmatch(phone.label))):
        own = list(run)
        said += _spoken(own, words, told) if is_unknown else own
    if told:
        warn(f"{path}: its aligner did not know these, so their sounds are guessed: {listed(told)}")
    return said
