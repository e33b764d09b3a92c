"""Finds a line's syllables, its phrases and its stresses."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..errors import VisemoError, unknown_name
from .line import Phone, Speech
from .sounds import REST
from .textgrid import Interval

SAMPLES = np.array([0.2, 0.5, 0.8])  # the shares of a syllable at which it is measured
PHRASE_PAUSE, SENTENCE_PAUSE = 0.2, 0.45  # seconds
_NUCLEUS = re.compile("[aeiouyæøœɐɑɒɔɘəɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻᵿ\u0329]")

Emphasis = tuple[tuple[Interval, float], ...]


class Syllables(NamedTuple):
    """Arrays with a row for each."""

    starts: Array
    ends: Array
    peaks: Array  # the middles of their vowels
    pitch: Array  # (S, 3) semitones from the speaker's usual
    loudness: Array  # decibels
    prominence: Array  # above 0 where it stands out from its neighbours

    def groups(self, pause: float) -> list[slice]:
        """The runs between pauses of at least this length."""
        breaks = np.flatnonzero(self.starts[1:] - self.ends[:-1] >= pause) + 1
        return [slice(a, b) for a, b in pairwise([0, *breaks, len(self.starts)]) if b > a]


@lru_cache(1024)
def is_vowel(ipa: str) -> bool:
    return bool(_NUCLEUS.search(unicodedata.normalize("NFD", ipa)))


def vowels_of(phones: Sequence[Phone]) -> Array:
    return np.array(
        [at for at, phone in enumerate(phones) if phone.end > phone.start and is_vowel(phone.ipa)],
        int,
    )


def sample_times(starts: Array, ends: Array) -> Array:
    return starts[:, None] + (ends - starts)[:, None] * SAMPLES


def _semitones(hertz: Array | None, count: int) -> Array:
    if hertz is None or not hertz.any():
        return np.zeros((count, len(SAMPLES)))
    (voiced,) = np.nonzero(flat := hertz.ravel())
    tones = 12 * np.log2(flat[voiced] / np.median(flat[voiced]))
    return np.interp(np.arange(len(flat)), voiced, tones.clip(-12, 12)).reshape(hertz.shape)


def _standing_out(values: Array, least_spread: float) -> Array:
    own = values - blur(values, 3)
    return own / max(float(own.std()), least_spread)


@lru_cache(64)
def syllables_of(speech: Speech) -> Syllables:
    phones, vowels = speech.phones, vowels_of(speech.phones)
    if not len(vowels):
        none = np.zeros(0)
        return Syllables(none, none, none, np.zeros((0, len(SAMPLES))), none, none)
    begins, stops = np.array([phone[:2] for phone in phones]).T
    spoken = np.flatnonzero([phone.viseme != REST for phone in phones])
    opens = np.append(True, begins[spoken[1:]] - stops[spoken[:-1]] >= PHRASE_PAUSE)
    place = np.searchsorted(spoken, vowels)
    run = (np.cumsum(opens) - 1)[place]
    run_starts, run_ends = begins[spoken[opens]][run], stops[spoken[np.roll(opens, -1)]][run]
    # One consonant goes with the vowel after it, and the rest with the vowel before.
    onsets = begins[spoken[place - (np.diff(place, prepend=place[0]) > 1)]]
    is_first = np.diff(run, prepend=-1) > 0
    starts = np.where(is_first, run_starts, onsets)
    ends = np.where(np.roll(is_first, -1), run_ends, np.roll(starts, -1))
    pitch = _semitones(speech.pitches, len(vowels))
    loudness = np.zeros(len(vowels)) if speech.levels is None else speech.levels[vowels]
    marked = [phones[at].label.endswith("1") or "ˈ" in phones[at].ipa for at in vowels]
    cues = [
        (np.median(pitch, 1), 1),
        (loudness, 2),
        (np.log(stops - begins + 0.03)[vowels], 0.2),
        (np.array(marked, float), 0.7),
    ]
    prominence = np.sum([_standing_out(*cue) for cue in cues], 0) / 3
    return Syllables(starts, ends, (begins + stops)[vowels] / 2, pitch, loudness, prominence)


def stresses(syllables: Syllables, emphasis: Emphasis = ()) -> Array:
    """For each syllable: 0, up to 1 for a stress that was heard, and up to 2 for one asked for."""
    prominence, peaks = syllables.prominence, syllables.peaks
    wins = prominence > 0.1
    for step in (1, 2, 3):  # beats closer than this look like a tremor
        near = peaks[step:] - peaks[:-step] < 0.42
        wins[step:] &= ~near | (prominence[step:] > prominence[:-step])
        wins[:-step] &= ~near | (prominence[:-step] >= prominence[step:])
    levels = wins * (0.45 + 0.45 * prominence).clip(0, 1)
    for (start, end, _), level in emphasis:
        (inside,) = np.nonzero((peaks >= start) & (peaks <= end))
        if len(inside):
            chosen = inside[prominence[inside].argmax()]
            levels[np.abs(peaks - peaks[chosen]) < 0.42] = 0
            levels[chosen] = 2 * level
    return levels


def _bare(word: str) -> str:
    return re.sub(r"\W", "", word.casefold())


def with_level(text: str, highest: float = 1) -> tuple[str, float]:
    """Read `name` or `name:0.5`."""
    name, _, number = text.partition(":")
    try:
        if 0 <= (level := float(number or 1)) <= highest:
            return name.strip(), level
    except ValueError:
        pass
    raise VisemoError(f"the level in {text!r} must be a number from 0 to {highest:g}")


def find_emphasis(speech: Speech, levels: Mapping[str, float] | None) -> Emphasis:
    """Every time that each of the words is said."""
    found: list[tuple[Interval, float]] = []
    for wanted, level in (levels or {}).items():
        if not speech.words:
            raise VisemoError(f"{speech.path}: has no tier of words in which to find {wanted!r}")
        if not 0 <= level <= 1:
            raise VisemoError(f"the emphasis of {wanted!r} must be from 0 to 1")
        if not (
            own := [(word, level) for word in speech.words if _bare(word.label) == _bare(wanted)]
        ):
            said = list(dict.fromkeys(word.label for word in speech.words))
            raise VisemoError(f"{speech.path}: {unknown_name('word', wanted, said[:200])}")
        found += own
    return tuple(found)
