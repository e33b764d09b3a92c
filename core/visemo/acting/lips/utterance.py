"""All that a character says, as one row of timed visemes."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.visemes import REST, Inventory, inventory
from ...speech.edits.boundaries import edited_times
from ...speech.line import Phone, Speech
from ...speech.sounds import choose_visemes
from ...speech.textgrid import Interval
from ...speech.wordless import are_said
from ..timeline import STYLE_DIALS, Cue, Timeline
from ..tuning import tuning
from ..turns import turn_starts

INTAKE = "h"  # the mouth between phrases, and as it draws breath
UNMOVED = 0.005  # seconds
UNSEEN = 2  # seconds from the frames, beyond which a sound moves none of them


class Sounds(NamedTuple):
    """(S,) for each sound, in order and without overlaps or silences. A diphthong is two."""

    starts: Array  # seconds
    ends: Array
    visemes: Array  # indices into the inventory
    effort: Array  # from 0 for rest to 1 for the whole pose, and up to 2 to overshoot it
    crispness: Array  # from 0 to 1
    is_said: Array  # as part of a word, and not guessed from some other sound
    is_unedited: Array

    @property
    def pauses(self) -> Array:
        """(S + 1,) seconds of silence before each sound, and after the last."""
        return np.concatenate([self.starts, [np.inf]]) - np.concatenate([[-np.inf], self.ends])

    @property
    def looseness(self) -> Array:
        """(S,) from 0 for a sound that reaches its pose, through 1 as usual, to 2 if slurred."""
        return np.interp(self.crispness, [0, STYLE_DIALS["crispness"].usual, 1], [2, 1, 0])

    def only(self, chosen: Array) -> "Sounds":
        return Sounds(*(column[chosen] for column in self))


class Diction(NamedTuple):
    """(N,) curves: what emotions and gestures do to speech."""

    effort: Array  # a factor
    crispness: Array  # added
    wordless: Array  # 1 where a laugh or the like has the mouth between words


def _in_order(sounds: Sounds) -> Sounds:
    """Sort the sounds, and end each no later than the next starts."""
    order = np.argsort(sounds.starts, kind="stable")
    sounds = sounds.only(order)
    ends = np.clip(sounds.ends, sounds.starts, np.append(sounds.starts[1:], np.inf))
    return sounds._replace(ends=ends, visemes=sounds.visemes.astype(int))


def _shared_out(
    phone: Phone, visemes: Sequence[str], known: Inventory, glide: float
) -> Iterator[Interval]:
    """A phone's visemes share its time evenly, but a diphthong's first vowel takes more.

    Its second has at most `glide` seconds.
    """
    is_diphthong = len(visemes) == 2 and known.is_vowel[known.names.index(visemes[0])]
    if is_diphthong:
        visemes = known.nuclei.get(visemes[0], visemes[0]), visemes[1]
    start = phone.start
    for done, viseme in enumerate(visemes):
        share = known.timing.nucleus if is_diphthong and not done else 1 / (len(visemes) - done)
        end = start + (phone.end - start) * share
        end = max(end, phone.end - glide) if is_diphthong else end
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


@lru_cache(1024)
def _line_sounds(speech: Speech, known: Inventory) -> tuple[Sounds, Array]:
    """A line's sounds, and each one's phone. With `known`, the cache heeds the presets."""
    index = {name: position for position, name in enumerate(known.names)}
    levels = np.zeros(len(speech.phones)) if speech.levels is None else speech.levels
    glide = np.inf if speech.heard is None else tuning().notes.glide_seconds
    phones = zip(speech.phones, choose_visemes(speech.phones), levels, strict=True)
    rows = [
        (part.start, part.end, index[part.label], level, number)
        for number, (phone, visemes, level) in enumerate(phones)
        for part in _shared_out(phone, visemes, known, glide)
        if part.label != REST and part.end > part.start
    ]
    starts, ends, visemes, decibels, numbers = np.array(rows).reshape(-1, 5).T
    effort = _effort(starts, decibels, known.is_vowel[visemes.astype(int)])
    is_said = are_said(speech, (starts + ends) / 2)
    sounds = Sounds(
        starts, ends, visemes, effort, np.zeros(len(rows)), is_said, np.ones(len(rows), bool)
    )
    return _in_order(sounds), numbers[np.argsort(starts, kind="stable")]


def line_sounds(speech: Speech) -> Sounds:
    """A line's sounds, in its own time and in the usual style."""
    sounds, _ = _line_sounds(speech, inventory())
    return sounds._replace(crispness=sounds.crispness + STYLE_DIALS["crispness"].usual)


def _edited_sounds(cue: Cue) -> Sounds:
    """A line's edited sounds in its own time, each with the least crispness that it may have."""
    sounds, phones = _line_sounds(cue.speech, inventory())
    edits, names = cue.edits, inventory().names
    visemes, effort, crispness = map(np.copy, (sounds.visemes, sounds.effort, sounds.crispness))
    for phone, viseme in edits.mouths.items():
        if viseme not in names:
            raise unknown_name("viseme", viseme, names)
        own = phones == phone
        visemes[own], effort[own], crispness[own] = names.index(viseme), 1, 1
    for phone, strength in edits.strengths.items():
        effort[phones == phone] *= strength
    starts, ends = edited_times(cue.speech, edits, np.array([sounds.starts, sounds.ends]))
    is_unedited = np.abs(starts - sounds.starts) + np.abs(ends - sounds.ends) < UNMOVED
    is_unedited &= (visemes == sounds.visemes) & (effort == sounds.effort)
    edited = Sounds(starts, ends, visemes, effort, crispness, sounds.is_said, is_unedited)
    return edited if cue.heard is None else edited.only(cue.is_heard((starts + ends) / 2))


def _breaths(timeline: Timeline) -> Sounds:
    tuned, turns = tuning().listening, turn_starts(timeline)
    return Sounds(
        starts=turns - tuned.breath_between_seconds[1],
        ends=turns - tuned.breath_between_seconds[0],
        visemes=np.full(len(turns), inventory().names.index(INTAKE)),
        effort=np.full(len(turns), tuned.breath_effort),
        crispness=np.zeros(len(turns)),
        is_said=np.zeros(len(turns), bool),
        is_unedited=np.ones(len(turns), bool),
    )


def _mumbled_shares() -> Array:
    """(visemes,) how much of a mumble each takes. Rounded lips take none, and spread ones half."""
    tuned, parts = tuning().lips, inventory().articulators
    is_spread = parts["width"].poses >= tuned.spread_mm
    return np.where(parts["pout"].poses >= tuned.rounded_mm, 0, 1 - is_spread / 2)


def timeline_sounds(timeline: Timeline, diction: Diction) -> Sounds:
    """Every line at its place, under the style's dials."""
    lines, times, style = [_breaths(timeline)], timeline.times, timeline.style
    for cue in timeline.near(timeline.cues, UNSEEN):
        line = _edited_sounds(cue)
        line = line._replace(starts=line.starts + cue.start, ends=line.ends + cue.start)
        is_near = (line.ends > times[0] - UNSEEN) & (line.starts < times[-1] + UNSEEN)
        lines.append(line.only(is_near))
    sounds = Sounds(*(np.concatenate(column) for column in zip(*lines, strict=True)))
    starts = sounds.starts + np.interp(sounds.starts, times, style.offset)
    effort, crispness, wordless = (np.interp(starts, times, curve) for curve in diction)
    mumbled = _mumbled_shares()[sounds.visemes]
    effort = np.maximum(effort, effort**mumbled) * np.interp(starts, times, style.strength)
    crispness = np.where(mumbled < 1, crispness.clip(0), crispness)
    crispness += np.interp(starts, times, style.crispness)
    styled = sounds._replace(
        starts=starts,
        ends=sounds.ends + np.interp(sounds.ends, times, style.offset),
        effort=sounds.effort * effort.clip(0, 2),
        crispness=crispness.clip(sounds.crispness, 1),
    )
    return _in_order(styled.only(sounds.is_said | (wordless < 0.5)))
