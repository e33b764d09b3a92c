"""Plays the blinks, nods and glances that were asked for, in place of automatic ones.

The timeline's `gestures` must be all that `asked_gestures` lists.
"""

import numpy as np

from ...arrays import Array
from ..random_events import favoured_side
from ..timeline import Timeline
from ..tuning import tuning
from .gestures import gestures


def wanted_moments(timeline: Timeline, kind: str) -> Array:
    return np.array([e.seconds for e in timeline.gestures if e.kind == kind and e.is_wanted])


def are_left_alone(timeline: Timeline, kind: str, starts: Array, ends: Array) -> Array:
    """Whether each automatic gesture stays. One that is asked for nearby takes its place."""
    moments = [each.seconds for each in timeline.gestures if each.kind == kind]
    reach = tuning().asked.reach_seconds
    return np.searchsorted(moments, starts - reach) == np.searchsorted(moments, ends + reach)


def nods_at(times: Array, moments: Array, degrees: Array) -> Array:
    """(N, 3), with the head lowest at each moment."""
    tuned = tuning().asked
    begin, end = moments - tuned.nod_down_seconds, moments + tuned.nod_up_seconds
    sizes = np.outer(degrees, [1, 0, 0])
    return gestures(times, sizes, begin=begin, arrive=moments, leave=moments, end=end)


def asked_moves(timeline: Timeline) -> tuple[Array, Array]:
    """The (N, 3) degrees of the head and the (N, 2) of the gaze."""
    tuned, times, saccade = tuning().asked, timeline.times, tuning().glances.saccade_seconds
    nods, away = wanted_moments(timeline, "nod"), wanted_moments(timeline, "glance")
    back, side = away + tuned.glance_seconds, (1, favoured_side(timeline))
    sizes = np.tile(np.multiply(tuned.glance_degrees, side), (len(away), 1))
    gaze = gestures(times, sizes, begin=away - saccade, arrive=away, leave=back, end=back + saccade)
    return nods_at(times, nods, np.full(len(nods), tuned.nod_degrees)), gaze
