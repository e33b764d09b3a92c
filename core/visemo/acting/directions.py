"""Places the gestures that a line's script asks for, and finds how long a gesture lasts."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..errors import listed
from ..speech.edits.boundaries import edited_times
from ..speech.line import Speech
from ..speech.line_edits import ACTIONS, BRIEF, VOICES, Gesture
from ..speech.wordless import wordless_sounds
from .emotion.tags import Tag, speech_end, tags_of
from .gesture_catalog import lasting_gestures
from .timeline import Cue
from .tuning import tuning

MOST_LISTED = 20
BELONGS = 1  # seconds from a line, within which a gesture is the line's


def unknown_directions(speech: Speech) -> list[str]:
    return list(dict.fromkeys(text for tag in tags_of(speech) for text in tag.unknown))


def directions_note(speech: Speech) -> str:
    """What to tell the animator of those, if there are any."""
    unknown = listed(unknown_directions(speech), MOST_LISTED)
    return unknown and f"directions that are not understood, and are left out: {unknown}"


def wordless_in(speech: Speech) -> Array:
    """(S, 2) starts and ends of the sounds that a laugh or the like may follow."""
    tuned = tuning().asked
    limits = tuned.least_loudness, tuned.least_sound_seconds, tuned.breath_seconds
    return wordless_sounds(speech, *limits)


def with_length(gesture: Gesture, cue: Cue | None = None) -> Gesture:
    """One that was given none lasts to the end of the line's sound there, or else as usual."""
    if gesture.length or gesture.kind in BRIEF or not gesture.is_wanted:
        return gesture
    own, now = lasting_gestures()[gesture.kind], gesture.seconds
    if not (cue and own.is_voiced):
        return gesture._replace(length=own.seconds)
    cut = min((end + BELONGS for _, end in cue.spans if end + BELONGS > now), default=0)
    for start, end in wordless_in(cue.speech).clip(max=cut):
        if start - tuning().asked.sound_gap_seconds <= now < end - own.fades[0]:
            return gesture._replace(length=round(float(end) - now, 4))
    return gesture._replace(length=own.seconds)


def _action_start(speech: Speech, edge: float, tag: Tag, kind: str) -> float:
    """In the pause where the direction stands: with the longest sound there, or by the words."""
    said = *speech.words, *speech.overheard
    earlier = (each.end for each in said if each.start < edge)
    later = (each.start for each in said if each.end > edge)
    first, last = max(earlier, default=0), min(later, default=speech.duration)
    known, at = lasting_gestures(), tag.gestures.index(kind)
    lengths = [known[each].seconds if each in ACTIONS else 0 for each in tag.gestures]
    clear = first + known[kind].fades[0]  # so that it comes only once the last word is over
    start = clear if tag.is_after else max(edge - sum(lengths), min(clear, edge))
    sounds = [each for each in wordless_in(speech).tolist() if first <= each[0] < last]
    if sounds and known[kind].is_voiced:
        start = max(sounds, key=lambda each: each[1] - each[0])[0]
    return start + sum(lengths[:at])  # "laughs, then sobs"


def _on_words(cue: Cue, tag: Tag, kind: str) -> Iterator[Gesture]:
    """Until the next direction on how to speak, wherever those words are now heard."""
    speech, first = cue.speech, tag.word.start
    others = (e.word.start for e in tags_of(speech) if e.mix or {*e.gestures} & {*VOICES})
    last = min([speech_end(speech, tag.word), *(each for each in others if each > first)])
    words = edited_times(speech, cue.edits, np.array([first, last]))
    for start, end in np.clip(cue.spans, *words).tolist():
        if length := round(end - start, 4):
            yield Gesture(kind, start, is_wanted=True, length=length)


def script_gestures(cue: Cue) -> Iterator[Gesture]:
    """Those of the words that a cue has, in the line's seconds."""
    speech = cue.speech
    for tag, kind in [(each, kind) for each in tags_of(speech) for kind in each.gestures]:
        if kind in VOICES:
            yield from _on_words(cue, tag, kind)
        elif cue.is_heard(np.mean([tag.word[:2]], 1))[0]:
            edge = speech_end(speech, tag.word) if tag.is_after else tag.word.start
            start = _action_start(speech, edge, tag, kind) if kind in ACTIONS else edge
            yield Gesture(kind, start, is_wanted=True)
