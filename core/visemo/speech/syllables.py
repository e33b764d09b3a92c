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
from .line import Phone, Speech

SAMPLES = np.array([0.2, 0.5, 0.8])  # the shares of a syllable at which it is measured
PHRASE_PAUSE, SENTENCE_PAUSE = 0.2, 0.45  # seconds
_NUCLEUS = re.compile("[aeiouyæøœɐɑɒɔɘəɚɛɜɝɞɤɨɪɯɵɶʉʊʌʏᵻᵿ\u0329]")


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
