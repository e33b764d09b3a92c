"""Breathing, as the degrees by which it lifts the head."""

import numpy as np

from ..arrays import Array, ease, leading, trailing
from .random_events import Stream, random_events, scene_times_of
from .timeline import Timeline
from .tuning import tuning


def silent_breath(timeline: Timeline, manner: Array, speaking: Array) -> Array:
    """(N,) degrees. The (N,) `manner` is below 0 for sighs, and above for panting."""
    tuned, times = tuning().breath, scene_times_of(timeline)
    kinds = (
        (Stream.BREATHS, tuned.calm_seconds, tuned.calm_degrees * (1 - np.abs(manner)).clip(0)),
        (Stream.SIGHS, tuned.sigh_seconds, tuned.sigh_degrees * (-manner).clip(0)),
        (Stream.PANTS, tuned.pant_seconds, tuned.pant_degrees * manner.clip(0)),
    )
    lift = np.zeros(timeline.frames)
    for stream, interval, size in (each for each in kinds if each[2].any()):
        starts = random_events(timeline.seed, stream, interval, times[-1]).moments
        done = np.interp(times, starts, np.arange(len(starts))) % 1
        lift += size * (ease(done, 0, tuned.intake_share) * ease(done, 1, tuned.intake_share) - 0.5)
    return lift * (1 - speaking)


def phrase_breath(speaking: Array, fps: float) -> Array:
    """(N,) degrees, drawn before each phrase and spent in it."""
    tuned = tuning().breath
    soon = leading(speaking, tuned.phrase_seconds * fps)
    return tuned.phrase_degrees * (soon - trailing(speaking, tuned.spent_seconds * fps))
