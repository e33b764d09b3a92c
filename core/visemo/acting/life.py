"""Blinks, glances and the drift of the head. The same seed gives the same life."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur, ease, ease_between
from ..performance.curves import FAPS, HEAD_FAPS, RADIANS_PER_UNIT
from .delivery.line_moves import Delivery

# Seconds.
BLINK_INTERVAL, BLINK_DOWN, BLINK_UP = 3.4, 0.08, 0.2
BLINK_PULL = 1.1
GLANCE_INTERVAL, SACCADE = 1.1, 0.05
SLOW_DRIFT, QUICK_DRIFT = 3.0, 1.0
# Degrees: pitch and yaw for the eyes; pitch, yaw and roll for the head.
GLANCE_SIZE = (0.9, 1.9)
DRIFT_SIZE = (0.8, 1.3, 0.9)
NOD_PER_MILLIMETRE = 0.45  # of jaw opening
LIDS_SHUT = 1024


class Life(NamedTuple):
    blink: Array  # (N,) from 0 to 1
    gaze: Array  # (N, 2) degrees from the viewer
    head: Array  # (N, 3) degrees


def _events(seed: list[int], interval: float, until: float) -> tuple[Array, Array]:
    """Uneven times from before 0 to past `until`, with three random values for each.

    A longer line only adds events at the end.
    """
    timing, values = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    gaps = interval * (0.35 + timing.gamma(3, 0.65 / 3, int(until / interval / 0.35) + 4))
    moments = np.cumsum(gaps) - gaps[0] - gaps[1] / 2
    return moments, values.normal(size=(len(gaps), 3)).clip(-2, 2)


def _blink_moments(seed: list[int], times: Array, fps: float, delivery: Delivery) -> Array:
    """At the attitude's pace, and drawn to the nearest pause."""
    clock = times[0] + (np.cumsum(delivery.blink_pace) - delivery.blink_pace[0]) / fps
    moments, _ = _events(seed, BLINK_INTERVAL, clock[-1])
    moments += np.interp(moments, clock, times - clock)
    if delivery.pauses:
        pauses = times[0] + np.sort(delivery.pauses)
        nearest = pauses[np.searchsorted((pauses[1:] + pauses[:-1]) / 2, moments)]
        moments = np.where(np.abs(nearest - moments) < BLINK_PULL, nearest, moments)
    return np.unique([times[0] - 9, *moments, times[-1] + 9])


def _blinks(moments: Array, times: Array, fps: float) -> Array:
    shut = np.round(moments * fps) / fps  # on a frame, so that the lids are seen shut
    upcoming = np.searchsorted(shut, times).clip(1)
    closing = ease(shut[upcoming] - times, BLINK_DOWN, 0)
    return np.maximum(closing, ease(times - shut[upcoming - 1], BLINK_UP, 0) ** 1.5)


def _glances(seed: list[int], times: Array) -> Array:
    moments, targets = _events(seed, GLANCE_INTERVAL, times[-1])
    jumps = (moments[:, None] + [0, SACCADE]).ravel()
    return ease_between(times, jumps[1:], targets[:, :2].repeat(2, 0)[:-1]) * GLANCE_SIZE


def live(seed: int, fps: float, jaw: Array, delivery: Delivery, first_frame: int = 0) -> Life:
    """`jaw` is the (N,) opening in millimetres, which the head follows a little."""
    times = (first_frame + np.arange(len(jaw))) / fps
    slow = ease_between(times, *_events([seed, 2], SLOW_DRIFT, times[-1]))
    quick = ease_between(times, *_events([seed, 3], QUICK_DRIFT, times[-1]))
    head = (0.8 * slow + 0.5 * quick) * DRIFT_SIZE
    head[:, 0] -= NOD_PER_MILLIMETRE * (blur(jaw, 0.11 * fps) - blur(jaw, 0.5 * fps))
    blink = _blinks(_blink_moments([seed, 0], times, fps, delivery), times, fps)
    return Life(blink, _glances([seed, 1], times) + delivery.gaze, head + delivery.head)


def add_life(faps: Array, life: Life) -> None:
    """Add to (N, FAPS) values in place. The eyes stay on their target as the head turns."""

    def columns(*numbers: int) -> list[int]:
        return [FAPS.index(number) for number in numbers]

    per_degree = np.radians(1) / RADIANS_PER_UNIT
    gaze = (life.gaze - life.head[:, :2]) * per_degree
    faps[:, columns(25, 26)] += gaze[:, :1]
    faps[:, columns(23, 24)] += gaze[:, 1:]
    faps[:, columns(*HEAD_FAPS)] += life.head * per_degree
    lids = columns(19, 20)
    faps[:, lids] += (LIDS_SHUT - faps[:, lids]) * life.blink[:, None]
