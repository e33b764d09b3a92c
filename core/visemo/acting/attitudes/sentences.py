"""Lays an attitude's contours over a line, a sentence at a time."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Array, monotone_cubic
from ...speech.syllables import SENTENCE_PAUSE, Syllables, sample_times
from ..tuning import tuning
from .channels import CHANNELS, SIDEWAYS
from .repertoire import Attitude

SILENT_SYLLABLE = 0.25  # seconds, of the one before a sentence and the one after
CLOSEST_KEYS = 0.03  # seconds; closer ones would twitch


def sample_moments(syllables: Syllables, sentence: slice) -> Array:
    """(syllables + 2, 3) seconds: when each sample of the sentence's contours falls."""
    starts, ends = syllables.starts[sentence], syllables.ends[sentence]
    first, last = starts[0], ends[-1]
    starts = np.array([first - SILENT_SYLLABLE, *starts, last])
    return sample_times(starts, np.array([first, *ends, last + SILENT_SYLLABLE]))


def attitude_presence(syllables: Syllables, times: Array) -> Array:
    """(N,) 1 during the line. It starts to rise a silent syllable after the moves do."""
    tuned, first, last = tuning().attitudes, syllables.starts[0], syllables.ends[-1]
    fade_in = first - tuned.fade_in_seconds, first - SILENT_SYLLABLE
    fade_out = last, last + tuned.fade_out_seconds
    return np.interp(times, [*fade_in, *fade_out], [0, 1, 1, 0])


def _sentence_keys(
    attitude: Attitude, syllables: Syllables, random: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Each sentence's (K,) times and (K, CHANNELS) keys. Later ones vary in size and side."""
    tuned, side, reached = tuning().attitudes, 1, None
    for sentence in syllables.groups(SENTENCE_PAUSE):
        moments = sample_moments(syllables, sentence).ravel()
        keys = attitude.contours(sentence.stop - sentence.start).reshape(len(moments), -1)
        if reached is not None:
            has_paused = moments[0] - reached > tuned.swap_pause_seconds
            if has_paused and random.random() < tuned.swap_chance:
                side = -side
            keys *= random.uniform(tuned.size_between[0], tuned.size_between[1])
            keys[:, SIDEWAYS] *= side
            # After a short pause there is no time to prepare: go straight on.
            is_kept = moments > reached + tuned.prepare_seconds
            is_kept[-1] = True
            moments, keys = moments[is_kept], keys[is_kept]
        reached = moments[-1]
        yield moments, keys


def attitude_moves(
    attitude: Attitude, syllables: Syllables, times: Array, random: np.random.Generator
) -> Array:
    """(N, CHANNELS), from rest before the line to rest after it."""
    tuned, rest = tuning().attitudes, np.zeros((1, len(CHANNELS)))
    sentences = list(_sentence_keys(attitude, syllables, random))
    moments = np.concatenate([moments for moments, _ in sentences])
    begin = syllables.starts[0] - SILENT_SYLLABLE - tuned.fade_in_seconds
    moments = np.array([begin, *moments, moments[-1] + tuned.fade_out_seconds])
    keys = np.concatenate([rest, *(keys for _, keys in sentences), rest])
    is_kept = np.diff(np.maximum.accumulate(moments), prepend=-np.inf) > CLOSEST_KEYS
    return monotone_cubic(times, moments[is_kept], keys[is_kept])
