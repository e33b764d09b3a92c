"""Chance, by the scene's clock and not the timeline's, so that a change of range moves no blink."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease_between
from .timeline import Timeline

# The gaps between events are this share of their mean, plus a gamma variable of this shape.
SHORTEST_GAP, GAP_SHAPE = 0.35, 3
WIDEST_VALUE = 2  # standard deviations


class Stream(IntEnum):
    """Each part has its own random numbers, so that changing one leaves the others."""

    BLINKS = 0
    DARTS = 1
    SLOW_DRIFT = 2
    QUICK_DRIFT = 3
    MORE_BLINKS = 4  # and those that follow it
    QUICK_DARTS = 1000
    SLOW_EBB = 1001
    QUICK_EBB = 1002
    SIGHS = 1003
    PANTS = 1004
    BREATHS = 1005


class Events(NamedTuple):
    moments: Array  # (E,) seconds
    values: Array  # (E, 3) normally distributed


def scene_start(timeline: Timeline) -> float:
    return max(timeline.first_frame, 0) / float(timeline.fps)


def scene_times_of(timeline: Timeline) -> Array:
    first = max(timeline.first_frame, 0) + timeline.skipped
    return (first + np.arange(timeline.frames)) / float(timeline.fps)


def favoured_side(timeline: Timeline) -> int:
    """1 for the character's left, or -1."""
    return 1 if timeline.seed % 2 else -1


def random_events(seed: int, stream: int, interval: float, until: float) -> Events:
    """Unevenly spaced, from before 0 to past `until`. A later end only adds events."""
    seeds = np.random.SeedSequence([seed, int(stream)]).spawn(2)
    for_gaps, for_values = map(np.random.default_rng, seeds)
    enough = int(until / interval / SHORTEST_GAP) + 4
    unevenness = for_gaps.gamma(GAP_SHAPE, (1 - SHORTEST_GAP) / GAP_SHAPE, enough)
    gaps = interval * (SHORTEST_GAP + unevenness)
    moments = np.cumsum(gaps) - gaps[0] - gaps[1] / 2  # 0 falls between the first two
    return Events(moments, for_values.normal(size=(enough, 3)).clip(-WIDEST_VALUE, WIDEST_VALUE))


def wander(seed: int, stream: Stream, interval: float, scene_times: Array) -> Array:
    """(N, 3) smooth curves, each with a standard deviation of about 0.8."""
    return ease_between(scene_times, *random_events(seed, stream, interval, scene_times[-1]))
