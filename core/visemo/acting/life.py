"""Blinks, darts of the eyes and the drift of the head. The same seed gives the same life.

Times here are the scene's, not the timeline's, so that a change of range moves no blink.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur, ease, ease_between, held_between, softened
from ..performance.parameters import (
    PITCH,
    YAW,
)
from .delivery.asked import are_left_alone, asked_moves, wanted_moments
from .delivery.line_moves import Delivery
from .looking import Life, looking_at
from .timeline import Timeline
from .tuning import tuning

# Each part has its own stream of random numbers, so that changing one leaves the others.
BLINKS, DARTS, SLOW_DRIFT, QUICK_DRIFT, MORE_BLINKS = range(5)
# The gaps between events are this share of their mean, plus a gamma variable of this shape.
SHORTEST_GAP, GAP_SHAPE = 0.35, 3
WIDEST_VALUE = 2  # standard deviations
NORMAL_TO_LOGISTIC = 1.7
LONG_AGO = 9  # seconds, at which a blink is no longer seen


class Events(NamedTuple):
    moments: Array  # (E,) seconds
    values: Array  # (E, 3) normally distributed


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


def _at_pace(seed: int, scene_times: Array, pace: Array) -> Array:
    """A slower (N,) pace drops some of the usual blinks, and a quicker one adds others."""
    interval, moments = tuning().blinks.interval_seconds, []
    for extra in range(int(np.ceil(pace.max()))):
        stream = MORE_BLINKS + extra if extra else BLINKS
        events = _random_events(seed, stream, interval, scene_times[-1] + LONG_AGO)
        lots = 1 / (1 + np.exp(NORMAL_TO_LOGISTIC * events.values[:, 0]))  # about evenly 0 to 1
        moments.append(events.moments[extra + lots < np.interp(events.moments, scene_times, pace)])
    return np.concatenate([np.zeros(0), *moments])


def _blink_moments(timeline: Timeline, scene_times: Array, delivery: Delivery) -> Array:
    """At the attitude's pace, and drawn to the nearest pause."""
    tuned, start = tuning().blinks, _scene_start(timeline)
    moments = _at_pace(timeline.seed, scene_times, delivery.blink_pace)
    if delivery.phrase_ends:
        pauses = start + (np.sort(delivery.phrase_ends) + tuned.after_phrase_seconds)
        nearest = pauses[np.searchsorted((pauses[1:] + pauses[:-1]) / 2, moments)]
        moments = np.where(np.abs(nearest - moments) < tuned.pull_seconds, nearest, moments)
    return moments[are_left_alone(timeline, "blink", moments - start, moments - start)]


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


def _scene_start(timeline: Timeline) -> float:
    return max(timeline.first_frame, 0) / float(timeline.fps)


def life_of(timeline: Timeline, jaw: Array, delivery: Delivery, posture: Array | float = 0) -> Life:
    """With delivery's moves of the head and eyes.

    `jaw` is the (N,) opening in millimetres, and `posture` the (N, 3) turn that emotion will add.
    """
    seed, style, fps = timeline.seed, timeline.style, float(timeline.fps)
    first = max(timeline.first_frame, 0) + timeline.skipped
    scene_times = (first + np.arange(timeline.frames)) / fps
    blink = _blinks(_blink_moments(timeline, scene_times, delivery), scene_times, fps)
    gaze = _darts(seed, scene_times) + delivery.gaze
    head = _drift(seed, scene_times, fps, jaw) + delivery.head
    switch_blur = tuning().looking.switch_blur_seconds * fps
    life = Life(
        blink=blink * style.blinks,
        gaze=gaze * softened(style.gaze, switch_blur)[:, None],
        head=head * softened(style.head_motion, switch_blur)[:, None],
    )
    # No switch takes away what was asked for.
    blinks = _scene_start(timeline) + wanted_moments(timeline, "blink")
    nods, glances = asked_moves(timeline)
    blink = np.maximum(life.blink, _blinks(blinks, scene_times, fps))
    life = life._replace(blink=blink, head=life.head + nods, gaze=life.gaze + glances)
    if timeline.target is None:
        return life
    return looking_at(life, timeline.target, timeline.looker, posture, fps)
