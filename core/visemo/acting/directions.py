"""Places the gestures that a line's script asks for, and finds how long a gesture lasts."""

from collections.abc import Iterator

from ..arrays import Array
from ..errors import listed
from ..speech.line import Speech
from ..speech.line_edits import ACTIONS, BRIEF, VOICES, Gesture
from ..speech.wordless import wordless_sounds
from .emotion.tags import Tag, speech_end, tags_of
from .gesture_catalog import lasting_gestures
from .tuning import tuning

MOST_LISTED = 20


def unknown_directions(speech: Speech) -> list[str]:
    return list(dict.fromkeys(text for tag in tags_of(speech) for text in tag.unknown))


def directions_note(speech: Speech) -> str:
    """What to tell the animator of those, if there are any."""
    unknown = listed([f"({text})" for text in unknown_directions(speech)], MOST_LISTED)
    return unknown and f"directions that are not understood, and are left out: {unknown}"


def sounds_of(speech: Speech) -> Array:
    """(S, 2) starts and ends of the sounds that a laugh or the like may follow."""
    tuned = tuning().asked
    limits = tuned.least_loudness, tuned.least_sound_seconds, tuned.sound_gap_seconds
    return wordless_sounds(speech, *limits)


def with_length(gesture: Gesture, speech: Speech | None = None) -> Gesture:
    """One that was given none lasts to the end of the line's sound there, or else as usual."""
    if gesture.length or gesture.kind in BRIEF or not gesture.is_wanted:
        return gesture
    own, now = lasting_gestures()[gesture.kind], gesture.seconds
    for start, end in sounds_of(speech) if speech and own.is_voiced else ():
        if start - tuning().asked.sound_gap_seconds <= now < end - own.fades[0]:
            return gesture._replace(length=round(float(end) - now, 4))
    return gesture._replace(length=own.seconds)


def _action_start(speech: Speech, tag: Tag, kind: str) -> float:
    """In the pause where the direction stands: with the longest sound there, or by the words."""
    edge = speech_end(speech, tag.word) if tag.is_after else tag.word.start
    earlier = (word.end for word in speech.words if word.start < edge)
    later = (word.start for word in speech.words if word.end > edge)
    first, last = max(earlier, default=0), min(later, default=speech.duration)
    own = lasting_gestures()[kind]
    sounds = [each for each in sounds_of(speech).tolist() if first <= each[0] < last]
    if sounds and own.is_voiced:
        return max(sounds, key=lambda each: each[1] - each[0])[0]
    return edge if tag.is_after else max(edge - own.seconds, min(first, edge))


def script_gestures(speech: Speech) -> Iterator[tuple[Gesture, float]]:
    """Each gesture in the line's seconds, with the middle of a word of whoever makes it."""
    tags = tags_of(speech)
    for tag, kind in [(each, kind) for each in tags for kind in each.gestures]:
        start, end = tag.word.start, speech_end(speech, tag.word)
        gesture = Gesture(kind, end if tag.is_after else start, is_wanted=True)
        if kind in ACTIONS:
            gesture = gesture._replace(seconds=_action_start(speech, tag, kind))
        elif kind in VOICES:  # until the next direction on how to speak
            others = (e.word.start for e in tags if e.mix or set(e.gestures).intersection(VOICES))
            end = min([end, *(each for each in others if each > start)])
            gesture = Gesture(kind, start, is_wanted=True, length=round(end - start, 4))
        yield gesture, (start + tag.word.end) / 2
