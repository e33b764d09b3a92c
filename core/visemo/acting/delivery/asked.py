"""The blinks, nods and glances that the animator has put in, or taken away."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...speech.line_edits import Gesture
from ..timeline import Cue, Timeline
from ..tuning import tuning
from .gestures import gestures

BELONGS = 1  # seconds from a line, within which a gesture is the line's


def takes_gesture(cue: Cue, seconds: float, cues: Sequence[Cue]) -> bool:
    """Whether a gesture at the line's `seconds` is this cue's. A cut line has several cues."""
    moment = np.array([seconds])
    if cue.is_heard(moment)[0]:
        return True
    is_anothers = any(each.speech is cue.speech and each.is_heard(moment)[0] for each in cues)
    return bool(cue.is_heard(moment, BELONGS, BELONGS)[0]) and not is_anothers


def asked_gestures(timeline: Timeline) -> list[Gesture]:
    of_lines = (
        each._replace(seconds=round(cue.start + each.seconds, 4))
        for cue in timeline.cues
        for each in cue.edits.gestures
        if takes_gesture(cue, each.seconds, timeline.cues)
    )
    return sorted({*timeline.gestures, *of_lines})


def wanted_moments(timeline: Timeline, kind: str) -> Array:
    wanted = (each for each in asked_gestures(timeline) if each.is_wanted)
    return np.array([each.seconds for each in wanted if each.kind == kind])


def are_left_alone(timeline: Timeline, kind: str, starts: Array, ends: Array) -> Array:
    """Whether each automatic gesture stays. One that is asked for nearby takes its place."""
    moments = [each.seconds for each in asked_gestures(timeline) if each.kind == kind]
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
    back, side = away + tuned.glance_seconds, (1, 1 if timeline.seed % 2 else -1)
    sizes = np.tile(np.multiply(tuned.glance_degrees, side), (len(away), 1))
    gaze = gestures(times, sizes, begin=away - saccade, arrive=away, leave=back, end=back + saccade)
    return nods_at(times, nods, np.full(len(nods), tuned.nod_degrees)), gaze
