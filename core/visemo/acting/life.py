"""Blinks, darts of the eyes and the drift of the head. The same seed gives the same life.

Times here are the scene's, not the timeline's, so that a change of range moves no blink.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur, ease, ease_between, held_between, softened
from ..performance.parameters import (
    EYE_PITCH_FAPS,
    EYE_YAW_FAPS,
    HEAD_FAPS,
    LID_FAPS,
    LIDS_SHUT,
    PITCH,
    RADIANS_PER_UNIT,
    YAW,
    fap_columns,
)
from .delivery.line_moves import Delivery
from .timeline import Timeline
from .tuning import tuning

# Each part has its own stream of random numbers, so that changing one leaves the others.
BLINKS, DARTS, SLOW_DRIFT, QUICK_DRIFT = range(4)
# The gaps between events are this share of their mean, plus a gamma variable of this shape.
SHORTEST_GAP, GAP_SHAPE = 0.35, 3
WIDEST_VALUE = 2  # standard deviations
LONG_AGO = 9  # seconds, at which a blink is no longer seen


class Life(NamedTuple):
    blink: Array  # (N,) from 0 to 1
    gaze: Array  # (N, 2) degrees from the viewer
    head: Array  # (N, 3) degrees


class Events(NamedTuple):
    moments: Array  # (E,) seconds
    values: Array  # (E, 3) normally distributed


def no_life(frames: int) -> Life:
    return Life(blink=np.zeros(frames), gaze=np.zeros((frames, 2)), head=np.zeros((frames, 3)))


def _random_events(seed: int, stream: int, interval: float, until: float) -> Events:
    """Unevenly spaced, from before 0 to past `until`. A later end only adds events."""
    for_gaps, for_values = map(
        np.random.default_rng, np.random.SeedSequence([seed, stream]).spawn(2)
    )
    enough = int(until / interval / SHORTEST_GAP) + 4
    unevenness = for_gaps.gamma(GAP_SHAPE, (1 - SHORTEST_GAP) / GAP_SHAPE, enough)
    gaps = interval * (SHORTEST_GAP + unevenness)
    moments = np.cumsum(gaps) - gaps[0] - gaps[1] / 2  # 0 falls between the first two
    return Events(moments, for_values.normal(size=(enough, 3)).clip(-WIDEST_VALUE, WIDEST_VALUE))


def _blink_moments(seed: int, scene_times: Array, fps: float, delivery: Delivery) -> Array:
    """At the attitude's pace, and drawn to the nearest pause."""
    tuned = tuning().blinks
    # They are evenly likely on a clock that runs at that pace.
    clock = scene_times[0] + (np.cumsum(delivery.blink_pace) - delivery.blink_pace[0]) / fps
    moments = _random_events(seed, BLINKS, tuned.interval_seconds, clock[-1]).moments
    moments += np.interp(moments, clock, scene_times - clock)  # back to the scene's
    if delivery.phrase_ends:
        pauses = scene_times[0] + (np.sort(delivery.phrase_ends) + tuned.after_phrase_seconds)
        nearest = pauses[np.searchsorted((pauses[1:] + pauses[:-1]) / 2, moments)]
        moments = np.where(np.abs(nearest - moments) < tuned.pull_seconds, nearest, moments)
    return moments


def _blinks(moments: Array, scene_times: Array, fps: float) -> Array:
    """(N,) from 0 to 1."""
    tuned = tuning().blinks
    # With one far off at either end, every frame lies between two.
    moments = np.unique([scene_times[0] - LONG_AGO, *moments, scene_times[-1] + LONG_AGO])
    shut = np.round(moments * fps) / fps  # on a frame, so that the lids are seen shut
    upcoming = np.searchsorted(shut, scene_times).clip(1)
    closing = ease(shut[upcoming] - scene_times, tuned.close_seconds, 0)
    opening = ease(scene_times - shut[upcoming - 1], tuned.open_seconds, 0) ** tuned.open_power
    return np.maximum(closing, opening)


def _darts(seed: int, scene_times: Array) -> Array:
    """(N, 2) degrees. The eyes hold each place until the next event, and then jump."""
    tuned = tuning().darts
    events = _random_events(seed, DARTS, tuned.interval_seconds, scene_times[-1])
    arrivals, departures = events.moments[:-1] + tuned.saccade_seconds, events.moments[1:]
    places = events.values[:-1, [PITCH, YAW]]
    return held_between(scene_times, arrivals, departures, places) * tuned.size_degrees


def _drift(seed: int, scene_times: Array, fps: float, jaw: Array) -> Array:
    """(N, 3) degrees."""
    tuned = tuning().drift

    def wander(stream: int, interval: float) -> Array:
        events = _random_events(seed, stream, interval, scene_times[-1])
        return ease_between(scene_times, events.moments, events.values)

    slow = tuned.slow_share * wander(SLOW_DRIFT, tuned.slow_seconds)
    quick = tuned.quick_share * wander(QUICK_DRIFT, tuned.quick_seconds)
    head = (slow + quick) * tuned.size_degrees
    opening = blur(jaw, tuned.jaw_blur_seconds * fps) - blur(
        jaw, tuned.usual_jaw_blur_seconds * fps
    )
    head[:, PITCH] -= tuned.lift_degrees_per_mm * opening
    return head


def _looking_at(life: Life, target: Array, fps: float) -> Life:
    """The eyes lead, and the head goes part of the way."""
    tuned, head = tuning().looking, life.head.copy()
    for axis in (PITCH, YAW):
        head[:, axis] += tuned.head_share * blur(target[:, axis], tuned.head_blur_seconds * fps)
    return life._replace(gaze=life.gaze + target, head=head)


def life_of(timeline: Timeline, jaw: Array, delivery: Delivery) -> Life:
    """With delivery's moves of the head and eyes. `jaw` is the (N,) opening in millimetres."""
    seed, style, fps = timeline.seed, timeline.style, float(timeline.fps)
    scene_times = (max(timeline.first_frame, 0) + np.arange(timeline.frames)) / fps
    blink = _blinks(_blink_moments(seed, scene_times, fps, delivery), scene_times, fps)
    gaze = _darts(seed, scene_times) + delivery.gaze
    head = _drift(seed, scene_times, fps, jaw) + delivery.head
    switch_blur = tuning().looking.switch_blur_seconds * fps
    life = Life(
        blink=blink * style.blinks,
        gaze=gaze * softened(style.gaze, switch_blur)[:, None],
        head=head * softened(style.head_motion, switch_blur)[:, None],
    )
    return life if timeline.target is None else _looking_at(life, timeline.target, fps)


def add_life(faps: Array, life: Life) -> None:
    """Add to (N, FAPS) values in place. The eyes stay on their target as the head turns."""
    units_per_degree = np.radians(1) / RADIANS_PER_UNIT
    in_sockets = (life.gaze - life.head[:, [PITCH, YAW]]) * units_per_degree
    faps[:, fap_columns(EYE_PITCH_FAPS)] += in_sockets[:, [PITCH]]
    faps[:, fap_columns(EYE_YAW_FAPS)] += in_sockets[:, [YAW]]
    faps[:, fap_columns(HEAD_FAPS)] += life.head * units_per_degree
    lids = fap_columns(LID_FAPS)
    faps[:, lids] += (LIDS_SHUT - faps[:, lids]) * life.blink[:, None]
