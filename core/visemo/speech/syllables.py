"""Finds a line's syllables, and how far each stands out."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..performance.visemes import REST
from .line import Phone, Speech, edges_of_phones

SAMPLES = np.array([0.2, 0.5, 0.8])  # the shares of a syllable at which it is measured
PHRASE_PAUSE, SENTENCE_PAUSE = 0.2, 0.45  # seconds
NEIGHBOURHOOD = 3  # syllables, against which one stands out
# Each cue to prominence is measured in its own spread within the line, or in this if that is less.
LEAST_SEMITONES, LEAST_DECIBELS, LEAST_LOG_LENGTH, LEAST_MARKING = 1, 2, 0.2, 0.7
LENGTH_FLOOR = 0.03  # seconds that are added, so that a tiny vowel's length counts for little
_NUCLEUS = re.compile("[aeiouyæøœɐɑɒɔɘəɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻᵿ\u0329]")


class Syllables(NamedTuple):
    """(S,) for each syllable, unless noted."""

    starts: Array  # seconds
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
    numbers = [at for at, each in enumerate(phones) if each.end > each.start and is_vowel(each.ipa)]
    return np.array(numbers, int)


def sample_times(starts: Array, ends: Array) -> Array:
    """(S, 3) seconds."""
    return starts[:, None] + (ends - starts)[:, None] * SAMPLES


def _semitones(hertz: Array | None, count: int) -> Array:
    if hertz is None or not hertz.any():
        return np.zeros((count, len(SAMPLES)))
    (voiced,) = np.nonzero(flat := hertz.ravel())
    tones = 12 * np.log2(flat[voiced] / np.median(flat[voiced]))
    return np.interp(np.arange(len(flat)), voiced, tones.clip(-12, 12)).reshape(hertz.shape)


def _standing_out(values: Array, least_spread: float) -> Array:
    own = values - blur(values, NEIGHBOURHOOD)
    return own / max(float(own.std()), least_spread)


def _syllable_edges(phones: Sequence[Phone], vowels: Array) -> tuple[Array, Array]:
    """One consonant goes with the vowel after it, and the rest with the vowel before."""
    spoken = np.flatnonzero([phone.viseme != REST for phone in phones])
    starts, ends = (edges[spoken] for edges in edges_of_phones(phones))
    vowels = np.searchsorted(spoken, vowels)  # now among the spoken phones
    opens_phrase = np.append(True, starts[1:] - ends[:-1] >= PHRASE_PAUSE)
    closes_phrase = np.roll(opens_phrase, -1)
    phrase = (np.cumsum(opens_phrase) - 1)[vowels]
    is_first = np.diff(phrase, prepend=-1) > 0
    has_onset = np.diff(vowels, prepend=vowels[0]) > 1
    own_starts = np.where(is_first, starts[opens_phrase][phrase], starts[vowels - has_onset])
    is_last = np.roll(is_first, -1)
    return own_starts, np.where(is_last, ends[closes_phrase][phrase], np.roll(own_starts, -1))


@lru_cache(1024)
def syllables_of(speech: Speech) -> Syllables:
    phones, vowels = speech.phones, vowels_of(speech.phones)
    if not len(vowels):
        none = np.zeros(0)
        return Syllables(none, none, none, np.zeros((0, len(SAMPLES))), none, none)
    vowel_starts, vowel_ends = (edges[vowels] for edges in edges_of_phones(phones))
    pitch = _semitones(speech.pitches, len(vowels))
    loudness = np.zeros(len(vowels)) if speech.levels is None else speech.levels[vowels]
    is_marked = [phones[at].label.endswith("1") or "ˈ" in phones[at].ipa for at in vowels]
    cues = [
        _standing_out(np.median(pitch, 1), LEAST_SEMITONES),
        _standing_out(loudness, LEAST_DECIBELS),
        _standing_out(np.log(vowel_ends - vowel_starts + LENGTH_FLOOR), LEAST_LOG_LENGTH),
        _standing_out(np.array(is_marked, float), LEAST_MARKING),
    ]
    starts, ends = _syllable_edges(phones, vowels)
    return Syllables(
        starts=starts,
        ends=ends,
        peaks=(vowel_starts + vowel_ends) / 2,
        pitch=pitch,
        loudness=loudness,
        prominence=np.sum(cues, 0) / 3,  # the mean of those that are heard; a mark is extra
    )
