"""When the eyes blink: now and then, in pauses, and with a change of thought or a large turn."""

import numpy as np

from ..arrays import Array, ease, shifted
from ..performance.parameters import PITCH, YAW
from .delivery.brief import are_left_alone
from .delivery.line_moves import Delivery
from .feeling import without_flashes
from .random_events import Stream, random_events, scene_start, scene_times_of
from .timeline import Timeline
from .tuning import tuning

NORMAL_TO_LOGISTIC = 1.7
LONG_AGO = 9  # seconds, at which a blink is no longer seen


def _at_pace(seed: int, scene_times: Array, pace: Array) -> Array:
    """A slower (N,) pace drops some of the usual blinks, and a quicker one adds others."""
    interval, moments = tuning().blinks.interval_seconds, []
    for extra in range(int(np.ceil(pace.max()))):
        stream = Stream.MORE_BLINKS + extra if extra else Stream.BLINKS
        events = random_events(seed, stream, interval, scene_times[-1] + LONG_AGO)
        lots = 1 / (1 + np.exp(NORMAL_TO_LOGISTIC * events.values[:, 0]))  # about evenly 0 to 1
        moments.append(events.moments[extra + lots < np.interp(events.moments, scene_times, pace)])
    return np.concatenate([np.zeros(0), *moments])


def _idle_moments(timeline: Timeline, delivery: Delivery, pace: Array) -> Array:
    """At the attitude's pace, and drawn to the nearest pause."""
    tuned = tuning().blinks
    moments = _at_pace(timeline.seed, scene_times_of(timeline), delivery.blink_pace * pace)
    moments -= scene_start(timeline)
    if not delivery.phrase_ends:
        return moments
    pauses = np.sort(delivery.phrase_ends) + tuned.after_phrase_seconds
    nearest = pauses[np.searchsorted((pauses[1:] + pauses[:-1]) / 2, moments)]
    return np.where(np.abs(nearest - moments) < tuned.pull_seconds, nearest, moments)


def _caused_moments(timeline: Timeline, target: Array) -> Array:
    """The lids are shut as a change gets under way, and open on the new pose."""
    tuned = tuning().blinks
    frames = max(round(tuned.change_seconds * timeline.fps), 1)

    def coming_change(curves: list[Array]) -> Array:
        changes = (np.abs(shifted(curve, frames) - curve) for curve in curves)
        return sum(changes, np.zeros(timeline.frames)).round(4)

    early, directed = tuned.early_seconds * float(timeline.fps), timeline.direction.emotions
    felt = [shifted(without_flashes(curve), early) for curve in directed.values()]
    is_due = coming_change(felt) > tuned.least_change
    is_due |= coming_change([target[:, PITCH], target[:, YAW]]) > tuned.least_turn_degrees
    moments = timeline.times[1:][is_due[1:] & ~is_due[:-1]] + frames / float(timeline.fps)
    return moments[np.diff(moments, prepend=-np.inf).round(4) > tuned.apart_seconds]


def blink_moments(timeline: Timeline, delivery: Delivery, pace: Array, target: Array) -> Array:
    """Seconds after the timeline's first frame, of those that come by themselves."""
    idle, caused = _idle_moments(timeline, delivery, pace), _caused_moments(timeline, target)
    apart = tuning().blinks.apart_seconds
    is_clear = np.searchsorted(caused, idle - apart) == np.searchsorted(caused, idle + apart)
    moments = np.unique([*idle[is_clear], *caused])
    return moments[are_left_alone(timeline, "blink", moments, moments)]


def blinks_at(timeline: Timeline, moments: Array, pace: Array | float = 1) -> Array:
    """(N,) from 0 to 1. They are slower at a slower (N,) pace, and no two are alike."""
    tuned, times, fps = tuning().blinks, scene_times_of(timeline), float(timeline.fps)
    # With one far off at either end, every frame lies between two.
    ends = times[0] - LONG_AGO, times[-1] + LONG_AGO
    moments = np.unique([*ends, *(scene_start(timeline) + moments)])
    shut = np.round(moments * fps) / fps  # on a frame, so that the lids are seen shut
    upcoming = np.searchsorted(shut, times).clip(1)
    slowness = np.maximum(pace, tuned.slowest**-2) ** -0.5
    luck = 1 + tuned.variety * np.sin(1000 * shut[upcoming - 1])
    closing = ease(shut[upcoming] - times, tuned.close_seconds * slowness, 0)
    opening = ease(times - shut[upcoming - 1], tuned.open_seconds * slowness * luck, 0)
    return np.maximum(closing, opening**tuned.open_power)
