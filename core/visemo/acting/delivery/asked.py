"""The gestures that the animator or a script has put in or taken away."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...speech.line_edits import Gesture
from ..directions import BELONGS, script_gestures, with_length
from ..timeline import Cue, Timeline
from ..tuning import tuning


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
    for gesture in script_gestures(cue):
        alike = (each for each in edited if each.kind == gesture.kind)
        yield next((e for e in alike if abs(e.seconds - gesture.seconds) <= reach), gesture)


def asked_gestures(timeline: Timeline) -> list[Gesture]:
    """The character's own, its lines' and their scripts', in order and with their lengths."""
    of_lines = (
        with_length(each, cue)._replace(seconds=round(cue.start + each.seconds, 4))
        for cue in timeline.cues
        for each in _of_line(cue, timeline.cues)
    )
    return sorted(
        {*map(with_length, timeline.gestures), *of_lines}, key=lambda each: (each.seconds, each)
    )
