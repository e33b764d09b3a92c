"""The gestures that the animator or a script has put in or taken away, and how brief ones move."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Array
from ...speech.line_edits import Gesture
from ..directions import script_gestures, with_length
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


def _of_line(cue: Cue, cues: Sequence[Cue]) -> Iterator[Gesture]:
    """In the line's seconds. An edit of the same kind takes the place of the script's gesture."""
    edited, reach = cue.edits.gestures, tuning().asked.reach_seconds
    yield from (each for each in edited if takes_gesture(cue, each.seconds, cues))
    for gesture, word in script_gestures(cue.speech):
        if cue.is_heard(np.array([word]))[0]:
            alike = (each for each in edited if each.kind == gesture.kind)
            yield next((e for e in alike if abs(e.seconds - gesture.seconds) <= reach), gesture)


def asked_gestures(timeline: Timeline) -> list[Gesture]:
    """The character's own, its lines' and their scripts', in order and with their lengths."""
    of_lines = (
        with_length(each, cue.speech)._replace(seconds=round(cue.start + each.seconds, 4))
        for cue in timeline.cues
        for each in _of_line(cue, timeline.cues)
    )
    return sorted(
        {*map(with_length, timeline.gestures), *of_lines}, key=lambda each: (each.seconds, each)
    )


# From here on, a timeline's `gestures` are all of those.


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
    back, side = away + tuned.glance_seconds, (1, 1 if timeline.seed % 2 else -1)
    sizes = np.tile(np.multiply(tuned.glance_degrees, side), (len(away), 1))
    gaze = gestures(times, sizes, begin=away - saccade, arrive=away, leave=back, end=back + saccade)
    return nods_at(times, nods, np.full(len(nods), tuned.nod_degrees)), gaze
