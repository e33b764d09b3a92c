"""When each side of a conversation speaks. Times are seconds after the timeline's first frame."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..speech.edits.boundaries import edited_times
from ..speech.line import Speech
from ..speech.syllables import PHRASE_PAUSE, syllables_of
from .timeline import Cue, Timeline
from .tuning import tuning

EARSHOT = 4  # seconds from the frames, within which a phrase may matter to them


@lru_cache(1024)
def _phrases_in(speech: Speech) -> Array:
    syllables = syllables_of(speech)
    runs = syllables.groups(PHRASE_PAUSE)
    return np.reshape(
        [(syllables.starts[run][0], syllables.ends[run][-1]) for run in runs], (-1, 2)
    )


def heard_phrases(cues: Sequence[Cue]) -> Array:
    """(P, 2) starts and ends, in order."""
    found = [np.zeros((0, 2))]
    for cue in cues:
        phrases = edited_times(cue.speech, cue.edits, _phrases_in(cue.speech))
        for span in [(-np.inf, np.inf)] if cue.heard is None else cue.heard:
            cut = phrases.clip(*span)
            found.append(cue.start + cut[cut[:, 1] > cut[:, 0]])
    everything = np.concatenate(found)
    return everything[np.argsort(everything[:, 0], kind="stable")]


def _are_clear(phrases: Array, starts: Array, ends: Array) -> Array:
    """Whether no phrase reaches into each stretch."""
    return np.searchsorted(phrases[:, 0], ends) == np.searchsorted(np.sort(phrases[:, 1]), starts)


def turn_starts(timeline: Timeline) -> Array:
    """Where the character begins to speak after listening."""
    own = heard_phrases(timeline.near(timeline.cues, EARSHOT) if timeline.others else ())
    starts = own[:, 0]
    return starts[_are_clear(own, starts - tuning().listening.silent_for_seconds, starts)]


def ends_listened_to(timeline: Timeline) -> tuple[Array, Array]:
    """The ends of the others' phrases at which it is silent, and each phrase's seconds."""
    starts, ends = heard_phrases(timeline.near(timeline.others, EARSHOT)).T
    own = heard_phrases(timeline.near(timeline.cues, EARSHOT) if len(ends) else ())
    quiet = tuning().listening.clear_seconds
    is_listening = _are_clear(own, ends - quiet, ends + quiet)
    return ends[is_listening], (ends - starts)[is_listening]
