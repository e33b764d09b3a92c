"""Where a vowel's sound swells and fades, for the mouth to open and close with it."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...arrays import Array, blur
from ...performance.visemes import inventory
from ...speech.line import ENVELOPE_RATE, Speech
from ..timeline import Cue, Timeline
from ..tuning import tuning

NOISE = 8  # of the envelope's 255: what is fainter counts as silence


@lru_cache(1024)
def _decibels_below(speech: Speech, around: float) -> Array:
    """How far each sample of the envelope is below the loud sound within `around` seconds."""
    assert speech.envelope is not None
    levels, sigma = speech.envelope + float(NOISE), around * ENVELOPE_RATE
    usual = blur(levels**3, sigma) / blur(levels**2, sigma)
    return (20 * np.log10(usual / levels)).clip(0)


def heard_moments(timeline: Timeline) -> Iterator[tuple[Cue, slice, Array]]:
    """Each line with a recording, the frames near it, and the second of it that each shows."""
    times = timeline.times
    moments = times - timeline.style.offset + inventory().timing.lead
    for cue in timeline.near(timeline.cues, 1):
        if cue.speech.envelope is not None:
            near = slice(*np.searchsorted(times, [cue.start - 1, cue.start + cue.duration + 1]))
            yield cue, near, moments[near] - cue.start


def fading(timeline: Timeline) -> Array:
    """(N,) share of a vowel's pose that is lost. It stays with the sound if a word is moved."""
    tuned, timing, below = tuning().lips, inventory().timing, np.zeros(timeline.frames)
    for cue, near, moments in heard_moments(timeline):
        line = _decibels_below(cue.speech, tuned.swell_around_seconds)
        heard = np.interp(moments * ENVELOPE_RATE, np.arange(len(line)), line, 0, 0)
        below[near] = np.maximum(below[near], heard * cue.is_heard(moments))
    quietness = np.minimum(below / tuned.quiet_decibels, 1)
    return timing.fading_share * blur(quietness, tuned.swell_blur_seconds * float(timeline.fps))
