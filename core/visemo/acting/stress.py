"""Which syllables are stressed: those that stand out, and those of words that are asked for."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, unknown_name
from ..speech.line import Speech
from ..speech.syllables import PHRASE_PAUSE, Syllables
from ..speech.textgrid import Interval
from ..speech.word_match import bare
from .tuning import tuning

FULL_EMPHASIS = 2  # a stress that was only heard is at most 1
NEIGHBOURS = 3  # on each side, that a syllable must beat


class Emphasis(NamedTuple):
    word: Interval
    level: float  # from 0 to 1


def find_emphases(speech: Speech, levels: Mapping[str, float] | None) -> list[Emphasis]:
    """Every time that each of the words is said."""
    emphases = []
    for wanted, level in (levels or {}).items():
        if not speech.words:
            raise VisemoError(f"{speech.path}: has no tier of words in which to find {wanted!r}")
        if not 0 <= level <= 1:
            raise VisemoError(f"the emphasis of {wanted!r} must be from 0 to 1")
        found = [word for word in speech.words if bare(word.label) == bare(wanted)]
        if not found:
            said = list(dict.fromkeys(word.label for word in speech.words))
            raise VisemoError(f"{speech.path}: {unknown_name('word', wanted, said[:200])}")
        emphases += [Emphasis(word, level) for word in found]
    return emphases


def heard_stresses(syllables: Syllables) -> Array:
    tuned, prominence, peaks = tuning().stress, syllables.prominence, syllables.peaks
    is_stressed = prominence > tuned.least_prominence
    for step in range(1, NEIGHBOURS + 1):
        earlier, later = slice(None, -step), slice(step, None)
        are_apart = peaks[later] - peaks[earlier] >= tuned.apart_seconds
        later_wins = prominence[later] > prominence[earlier]
        is_stressed[later] &= are_apart | later_wins
        is_stressed[earlier] &= are_apart | ~later_wins
    return is_stressed * (tuned.base + tuned.per_prominence * prominence).clip(0, 1)


def _with_closing_stresses(syllables: Syllables, levels: Array) -> Array:
    """A phrase's point is mostly at its end, where the voice has fallen too far to stand out."""
    tuned, peaks, closed = tuning().stress, syllables.peaks, levels.copy()
    for run in syllables.groups(PHRASE_PAUSE):
        last = np.arange(run.start, run.stop)[-2:]
        chosen = last[syllables.prominence[last].argmax()]
        near = np.searchsorted(peaks, peaks[chosen] + np.array([-1, 1]) * tuned.apart_seconds)
        if not closed[slice(*near)].any():
            closed[chosen] = tuned.closing * (levels[run].max() or 1)
    return closed


def stresses(syllables: Syllables, emphases: Sequence[Emphasis] = ()) -> Array:
    """(S,) for each syllable: 0, up to 1 for a stress that was heard, and up to 2 if asked for."""
    levels, peaks = _with_closing_stresses(syllables, heard_stresses(syllables)), syllables.peaks
    for emphasis in emphases:
        (in_word,) = np.nonzero((peaks >= emphasis.word.start) & (peaks <= emphasis.word.end))
        if len(in_word):
            strongest = in_word[syllables.prominence[in_word].argmax()]
            levels[np.abs(peaks - peaks[strongest]) < tuning().stress.apart_seconds] = 0
            levels[strongest] = FULL_EMPHASIS * emphasis.level
    return levels
