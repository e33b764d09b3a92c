"""All that a character says, as one row of timed visemes."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.visemes import REST, Inventory, inventory
from ...speech.line import Phone, Speech
from ...speech.sounds import choose_visemes
from ...speech.textgrid import Interval
from ..timeline import STYLE_DIALS, Timeline
from ..tuning import tuning


class Sounds(NamedTuple):
    """(S,) for each sound, in order and without overlaps or silences. A diphthong is two."""

    starts: Array  # seconds
    ends: Array
    visemes: Array  # indices into the inventory
    effort: Array  # from 0 for rest to 1 for the whole pose, and up to 2 to overshoot it
    crispness: Array  # from 0 to 1

    @property
    def pauses(self) -> Array:
        """(S + 1,) seconds of silence before each sound, and after the last."""
        return np.append(self.starts, np.inf) - np.insert(self.ends, 0, -np.inf)

    def only(self, chosen: Array) -> "Sounds":
        return Sounds(*(column[chosen] for column in self))


def _in_order(sounds: Sounds) -> Sounds:
    """Sort the sounds, and end each no later than the next starts."""
    order = np.argsort(sounds.starts, kind="stable")
    sounds = sounds.only(order)
    ends = np.clip(sounds.ends, sounds.starts, np.append(sounds.starts[1:], np.inf))
    return sounds._replace(ends=ends, visemes=sounds.visemes.astype(int))


def _shared_out(phone: Phone, visemes: Sequence[str], known: Inventory) -> Iterator[Interval]:
    """A phone's visemes share its time evenly, but a diphthong's first vowel takes more."""
    is_diphthong = len(visemes) == 2 and known.is_vowel[known.names.index(visemes[0])]
    start = phone.start
    for done, viseme in enumerate(visemes):
        share = known.timing.nucleus if is_diphthong and not done else 1 / (len(visemes) - done)
        end = start + (phone.end - start) * share
        yield Interval(start, end, viseme)
        start = end


def _effort(starts: Array, decibels: Array, is_vowel: Array) -> Array:
    """Consonants are quiet by nature, so they take the effort of the vowels round them."""
    if not is_vowel.any():
        return np.ones(len(starts))
    tuned, levels = tuning().lips, decibels[is_vowel]
    loud = np.percentile(levels, tuned.loud_percentile)
    quietness = np.clip((loud - levels) / tuned.quiet_decibels, 0, 1)
    return 1 - inventory().timing.quiet_share * np.interp(starts, starts[is_vowel], quietness)


@lru_cache(64)
def _line_sounds(speech: Speech, known: Inventory) -> Sounds:
    """The inventory is an argument so that the cache misses once the presets are read again."""
    index = {name: position for position, name in enumerate(known.names)}
    levels = np.zeros(len(speech.phones)) if speech.levels is None else speech.levels
    phones = zip(speech.phones, choose_visemes(speech.phones), levels, strict=True)
    rows = [
        (part.start, part.end, index[part.label], level)
        for phone, visemes, level in phones
        for part in _shared_out(phone, visemes, known)
        if part.label != REST and part.end > part.start
    ]
    starts, ends, visemes, decibels = np.array(rows).reshape(-1, 4).T
    effort = _effort(starts, decibels, known.is_vowel[visemes.astype(int)])
    crispness = np.full(len(rows), STYLE_DIALS["crispness"].usual)
    return _in_order(Sounds(starts, ends, visemes, effort, crispness))


def line_sounds(speech: Speech) -> Sounds:
    """In the line's own time, and in the usual style."""
    return _line_sounds(speech, inventory())


def timeline_sounds(timeline: Timeline) -> Sounds:
    """Every line at its place, under the style's dials."""
    lines = [Sounds(*[np.zeros(0)] * len(Sounds._fields))]  # there may be no other
    for cue in timeline.cues:
        line = line_sounds(cue.speech)
        if cue.heard is not None:
            line = line.only(cue.is_heard((line.starts + line.ends) / 2))
        lines.append(line._replace(starts=line.starts + cue.start, ends=line.ends + cue.start))
    sounds = Sounds(*(np.concatenate(column) for column in zip(*lines, strict=True)))
    times, style = timeline.times, timeline.style
    starts = sounds.starts + np.interp(sounds.starts, times, style.offset)
    styled = Sounds(
        starts=starts,
        ends=sounds.ends + np.interp(sounds.ends, times, style.offset),
        visemes=sounds.visemes,
        effort=sounds.effort * np.interp(starts, times, style.strength),
        crispness=np.interp(starts, times, style.crispness),
    )
    return _in_order(styled)
