"""The sounds of a recording that are no words, such as a laugh."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array, running
from .line import ENVELOPE_RATE, Phone, Speech
from .reader import is_recording
from .textgrid import Interval

TAIL = 0.05  # seconds round a word that are still its sound
QUIET_PERCENTILE, ABOVE_NOISE = 5, 2.5


def are_within(rows: Sequence[Interval | Phone], moments: Array) -> Array:
    starts, ends = np.reshape([each[:2] for each in rows], (-1, 2)).T
    return np.searchsorted(np.sort(starts), moments) > np.searchsorted(np.sort(ends), moments)


def are_said(speech: Speech, moments: Array) -> Array:
    """Whether each moment is in a word. With none, phones count, unless they were only guessed."""
    phones = [] if is_recording(speech.path) else [e for e in speech.phones if e.is_spoken]
    return are_within(speech.words or phones, moments)


@lru_cache(1024)
def wordless_sounds(speech: Speech, loudness: float, shortest: float, gap: float) -> Array:
    """(S, 2) starts and ends of sounds that are so loud, for so many seconds, but for such gaps."""
    if speech.envelope is None:
        return np.zeros((0, 2))
    moments = np.arange(len(speech.envelope)) / ENVELOPE_RATE
    is_said = are_said(speech, moments) | are_within(speech.overheard, moments)
    is_said = running(np.max, is_said, TAIL * ENVELOPE_RATE)
    least = max(
        255 * loudness, ABOVE_NOISE * float(np.percentile(speech.envelope, QUIET_PERCENTILE))
    )
    (loud,) = np.nonzero((speech.envelope > least) & ~is_said)
    is_apart = (np.diff(loud) > gap * ENVELOPE_RATE) | (np.diff(np.cumsum(is_said)[loud]) > 0)
    runs = np.split(moments[loud], np.flatnonzero(is_apart) + 1)
    lasting = [(run[0], run[-1]) for run in runs if len(run) > shortest * ENVELOPE_RATE]
    return np.reshape(lasting, (-1, 2))
