"""Plays the gestures that last: a laugh and its like, a whisper or a shout, and a look aside."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease, monotone_cubic
from ...performance.parameters import PITCH, SIDED_UNITS, YAW
from ...performance.visemes import REST, inventory
from ...speech.line import ENVELOPE_RATE
from ...speech.line_edits import BRIEF, LOOKS, Gesture
from ..directions import BELONGS, wordless_in
from ..gesture_catalog import MANNER, Lasting, lasting_gestures
from ..random_events import favoured_side
from ..timeline import Timeline
from ..tuning import tuning

ASIDE = 5  # degrees, from which a target is on one side
SMOOTHING = 1.5  # samples of the envelope


class Gesturing(NamedTuple):
    """(N,) curves, unless noted."""

    emotions: dict[str, Array]
    units: Array  # (N, SIDED_UNITS)
    head: Array  # (N, 3) degrees
    breath: Array  # degrees that it lifts the head
    visemes: Array  # (N, visemes), which sum to `wordless`
    wordless: Array  # how far they have the mouth
    manner: Array  # (N, MANNER)


def _playing(timeline: Timeline) -> Iterator[tuple[Gesture, Lasting, slice]]:
    """Each lasting gesture that reaches the timeline, with its frames."""
    times = timeline.times
    for gesture in timeline.gestures:
        if gesture.is_wanted and gesture.kind not in BRIEF:
            own = lasting_gestures()[gesture.kind]
            span = gesture.seconds - own.fades[0], gesture.seconds + gesture.length + own.fades[1]
            first, stop = np.searchsorted(times, span)
            if stop > first:
                yield gesture, own, slice(first, stop)


def _heard(timeline: Timeline, times: Array) -> tuple[Array, Array]:
    """The (N,) loudness of the lines' wordless sounds, and how far there is one to follow."""
    loudness, presence = np.zeros((2, len(times)))
    gap = tuning().asked.sound_gap_seconds
    for cue in timeline.cues:
        if (envelope := cue.speech.envelope) is None:
            continue
        own, sounds = times - cue.start, wordless_in(cue.speech)
        for start, end in sounds[(sounds[:, 0] < own[-1] + gap) & (sounds[:, 1] > own[0] - gap)]:
            samples = np.arange(round(start * ENVELOPE_RATE), round(end * ENVELOPE_RATE) + 1)
            levels = np.sqrt(blur(envelope[samples].astype(float), SMOOTHING))
            heard = np.interp(own * ENVELOPE_RATE, samples, levels / levels.max(), 0, 0)
            is_left = cue.is_heard(own, BELONGS, BELONGS)
            loudness = np.maximum(loudness, heard * is_left)
            outside = np.maximum(start - own, own - end)
            presence = np.maximum(presence, ease(outside, gap, gap / 2) * is_left)
    return loudness, presence


def _pulses(timeline: Timeline, gesture: Gesture, own: Lasting, times: Array) -> Array:
    """(N,) from 0 to 1: the sound's own, where there is one. Ours slow down as they go."""
    since = (times - gesture.seconds).clip(0)
    beats = own.hertz * (since - 0.1 * np.sin(np.pi * since) ** 2 / np.pi) ** 0.95
    pulses = np.sin(np.pi * beats) ** 2 if own.hertz else np.ones(len(times))
    if not own.is_voiced:
        return pulses
    loudness, presence = _heard(timeline, times)
    return pulses + presence * (loudness - pulses)


def gesturing_of(timeline: Timeline) -> Gesturing:
    frames, known, tuned = timeline.frames, inventory(), tuning()
    usual = np.array(list(MANNER.values()), np.float32)
    sums = Gesturing(
        emotions={},
        units=np.zeros((frames, len(SIDED_UNITS)), np.float32),
        head=np.zeros((frames, 3)),
        breath=np.zeros(frames),
        visemes=np.zeros((frames, len(known.names)), np.float32),
        wordless=np.zeros(frames),
        manner=np.tile(usual, (frames, 1)),
    )
    for gesture, own, near in _playing(timeline):
        times, (start, length) = timeline.times[near], (gesture.seconds, gesture.length)
        share = ease(times - start, -own.fades[0], 0) * ease(
            times - start - length, own.fades[1], 0
        )
        pulses = _pulses(timeline, gesture, own, times)
        throw = pulses - blur(pulses, tuned.asked.pulse_seconds * float(timeline.fps))
        fullness = monotone_cubic(
            times - start, np.linspace(0, length, len(own.breath)), own.breath
        )
        for name, level in own.emotions.items():
            felt = sums.emotions.setdefault(name, np.zeros(frames))
            felt[near] = np.maximum(felt[near], level * share)
        sums.units[near] = np.maximum(sums.units[near], np.outer(share, own.units))
        sums.head[near] += share[:, None] * (own.head + np.outer(throw, own.pulse))
        sums.breath[near] += share * tuned.breath.sigh_degrees * fullness[:, 0]
        sums.manner[near] += np.outer(share, own.manner - usual)
        if own.is_voiced:
            mouth = own.quiet + np.outer(pulses, own.mouth - own.quiet)
            mouth[:, known.names.index(REST)] += 1 - mouth.sum(1)
            sums.visemes[near] += share[:, None] * (mouth - sums.visemes[near])
            sums.wordless[near] += share * (1 - sums.wordless[near])
            sums.breath[near] += share * throw
    return sums


def target_of(timeline: Timeline) -> Array:
    """The timeline's target, or straight ahead, but for the looks that are asked for."""
    target = np.zeros((timeline.frames, 2)) if timeline.target is None else timeline.target
    aimed, times = target.astype(float), timeline.times.round(4)
    for gesture, own, _ in _playing(timeline):
        if gesture.kind in LOOKS:
            when = (times >= gesture.seconds) & (times < round(gesture.seconds + gesture.length, 4))
            yaw, favoured = target[when, YAW], favoured_side(timeline)
            side = np.where(np.abs(yaw) > ASIDE, -np.sign(yaw), favoured) if own.averts else 1
            aimed[when] = 0
            aimed[when, PITCH], aimed[when, YAW] = own.look[PITCH], own.look[YAW] * side
    return aimed
