"""Lays an attitude's contours over a line, a sentence at a time."""

import numpy as np

from ...arrays import Array, monotone_cubic
from ...speech.syllables import SENTENCE_PAUSE, Syllables, sample_times
from .repertoire import CHANNELS, Attitude

VIRTUAL = 0.25  # seconds, of the silent syllables before and after
FADE_IN, FADE_OUT = 0.7, 1.2  # seconds
CLOSEST_KEYS = 0.03
SIDEWAYS = [CHANNELS.index(name) for name in ("turn", "tilt", "gaze_left")]


def moments_of(syllables: Syllables, sentence: slice) -> Array:
    """When each of a sentence's samples falls, as (syllables + 2, 3)."""
    starts, ends = syllables.starts[sentence], syllables.ends[sentence]
    return sample_times(
        np.r_[starts[0] - VIRTUAL, starts, ends[-1]], np.r_[starts[0], ends, ends[-1] + VIRTUAL]
    )


def presence(syllables: Syllables, times: Array) -> Array:
    first, last = syllables.starts[0], syllables.ends[-1]
    return np.interp(times, [first - FADE_IN, first - VIRTUAL, last, last + FADE_OUT], [0, 1, 1, 0])


def motion(
    attitude: Attitude, syllables: Syllables, times: Array, random: np.random.Generator
) -> Array:
    """(N, CHANNELS). Later sentences vary in size and side, or a speech would look like a loop."""
    rest = np.zeros((1, len(CHANNELS)))
    moments, keys, side = [np.array([syllables.starts[0] - VIRTUAL - FADE_IN])], [rest], 1
    for number, sentence in enumerate(syllables.groups(SENTENCE_PAUSE)):
        own = moments_of(syllables, sentence).ravel()
        contours = attitude.contours(sentence.stop - sentence.start).reshape(len(own), -1)
        if number:
            gap = own[0] - moments[-1][-1]
            side *= -1 if gap > 0.3 and random.random() < 0.4 else 1
            contours *= random.uniform(0.65, 1.1)
            contours[:, SIDEWAYS] *= side
            # After a short pause there is no time to prepare: go straight on.
            is_late = own > moments[-1][-1] + 0.45
            is_late[-1] = True
            own, contours = own[is_late], contours[is_late]
        moments.append(own)
        keys.append(contours)
    when, values = np.r_[(*moments, moments[-1][-1] + FADE_OUT)], np.concatenate([*keys, rest])
    kept = np.diff(np.maximum.accumulate(when), prepend=-np.inf) > CLOSEST_KEYS
    return monotone_cubic(times, when[kept], values[kept])
