"""One character's part in a scene: its lines on a timeline, under dials that may be keyed."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..performance.curves import Performance
from .delivery.line_moves import Spoken, Strengths
from .emotion.expression import Direction
from .life import Life
from .lips.articulators import speak
from .lips.keyposes import Sounds, in_order, spoken_sounds
from .single_line import act, check_length, emotion_curves, enliven, sample

HEAD_FOLLOWS = 0.45
_sounds_of = lru_cache(64)(spoken_sounds)


class Cue(NamedTuple):
    line: Spoken
    with_emotions: bool = True  # of the line's own tier


class Style(NamedTuple):
    """(N,) curves."""

    strength: Array  # 1 is normal; 0 leaves only the contacts
    crispness: Array  # 0 slurs, 1 reaches every pose
    offset: Array  # seconds late
    blinks: Array
    gaze: Array
    head_motion: Array
    peaks: Array
    nods: Array
    brows: Array
    glances: Array
    attitude: Array


def _placed(cues: Sequence[Cue], times: Array, style: Style) -> Sounds:
    parts = [Sounds(*np.zeros((len(Sounds._fields), 0)))]
    for (speech, start, *_), _ in cues:
        own = _sounds_of(speech)
        parts.append(own._replace(starts=own.starts + start, ends=own.ends + start))
    sounds = Sounds(*map(np.concatenate, zip(*parts, strict=True)))
    starts, ends = (edge + np.interp(edge, times, style.offset) for edge in sounds[:2])
    effort = sounds.effort * np.interp(starts, times, style.strength)
    crispness = np.interp(starts, times, style.crispness)
    return in_order(Sounds(starts, ends, sounds.visemes, effort, crispness))


def _with_tiers(direction: Direction, cues: Sequence[Cue], times: Array, fps: float) -> Direction:
    emotions = dict(direction.emotions)
    for (speech, start, *_), with_emotions in cues:
        if with_emotions and speech.emotion_tier:
            during = blur((times > start - 0.3) & (times < start + speech.duration + 0.4), fps / 8)
            for name, keys in emotion_curves(speech, None).items():
                curve = during * sample(name, keys, times - start, 0, 1)
                emotions[name] = np.maximum(curve, emotions.get(name, 0))
    return replace(direction, emotions=emotions)


def perform_part(
    cues: Sequence[Cue],
    direction: Direction,
    style: Style,
    fps: Fraction,
    seed: int,
    first: int = 0,
    target: Array | None = None,
) -> Performance:
    """`first` is the first frame's number, so that a change of range moves no blink.

    `target` is where to look, as (N, 2) degrees.
    """
    rate, frames = float(fps), len(style.strength)
    check_length(frames, "the timeline")
    times = np.arange(frames) / rate
    mouth = speak(_placed(cues, times, style), rate, frames)
    direction = _with_tiers(direction, cues, times, rate)
    strengths = Strengths._make(getattr(style, name) for name in Strengths._fields)
    lines = [cue.line for cue in cues]
    delivery, life = enliven(lines, mouth, direction, strengths, fps, seed, max(first, 0))
    switches = [blur(switch, rate / 6)[:, None] for switch in (style.gaze, style.head_motion)]
    gaze, head = life.gaze * switches[0], life.head * switches[1]
    if target is not None:  # the eyes lead, and the head goes part of the way
        gaze += target
        head[:, :2] += HEAD_FOLLOWS * np.transpose([blur(angle, rate / 5) for angle in target.T])
    return act(mouth, direction, Life(life.blink * style.blinks, gaze, head), fps, delivery, lines)
