"""Has a felt emotion ebb and flow. It only scales what was directed, so nothing comes of none."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..performance.parameters import (
    FAPS,
    GAZE_FAPS,
    LEFT_FAPS,
    SIDED_UNITS,
    UPPER_FAPS,
    UPPER_UNITS,
)
from .delivery.line_moves import Delivery
from .emotion.expression import Expression, expression_of
from .random_events import Stream, scene_times_of, wander
from .timeline import Direction, Timeline
from .tuning import tuning

IS_UPPER_FAP, IS_UPPER_UNIT = np.isin(FAPS, UPPER_FAPS), np.isin(SIDED_UNITS, UPPER_UNITS)
IS_GAZE_FAP = np.isin(FAPS, GAZE_FAPS)
# 1 on the left, and -1 on the right.
FAP_SIDES = 1.0 * np.isin(FAPS, LEFT_FAPS) - np.isin(FAPS, np.add(LEFT_FAPS, 1))
UNIT_SIDES = np.array([1 if unit.endswith("L") else -1 for unit in SIDED_UNITS])


class Ebb(NamedTuple):
    """(N,) factors on an emotion's pose."""

    upper: Array
    lower: Array
    posture: Array
    slant: Array  # the share that the left side loses, or if negative the right


def _shifted(curve: Array, frames: Array | float) -> Array:
    """The curve as it will be so many frames later."""
    now = np.arange(len(curve))
    return np.interp(now + frames, now, curve)


def _within_bounds(level: Array) -> Array:
    """A peak is rounded off, where a shape would clip it flat."""
    knee, ceiling = tuning().ebb.ceiling_between
    over = (level - knee).clip(0)
    rounded = level - over + (ceiling - knee) * np.tanh(over / (ceiling - knee))
    return rounded.clip(tuning().ebb.least_level)


def _arrival(direction: Direction, frames: int, fps: float) -> Array:
    """(N,) how far any emotion is above what it was just before."""
    lag = tuning().ebb.arrival_seconds * fps
    rises = (curve - blur(_shifted(curve, -lag), lag / 2) for curve in direction.emotions.values())
    return np.max([np.zeros(frames), *rises], 0)


def ebb_of(
    timeline: Timeline, direction: Direction, speaking: Array, delivery: Delivery, vigour: Array
) -> Ebb:
    """An emotion of more (N,) vigour changes more quickly."""
    tuned, fps, times = tuning().ebb, float(timeline.fps), scene_times_of(timeline)
    slow = wander(timeline.seed, Stream.SLOW_EBB, tuned.slow_seconds, times).T
    quick = wander(timeline.seed, Stream.QUICK_EBB, tuned.quick_seconds, times).T
    waves = tuned.slow_share * slow[0] + tuned.quick_share * vigour * quick[:2]
    # It shows most just after a phrase, and then settles.
    lately = blur(_shifted(speaking, -tuned.linger_seconds * fps), tuned.linger_seconds * fps)
    pause = blur(1 - speaking, tuned.pause_blur_seconds * fps)
    pause = pause * (tuned.in_silence + tuned.after_phrase * lately)
    shared = tuned.arrival * _arrival(direction, timeline.frames, fps)
    shared += tuned.on_stress * delivery.stress
    # Up to 1, liveliness leaves the steady pose. Past it, only the swings grow.
    amount = timeline.style.liveliness
    living, swing = amount.clip(max=1), amount.clip(1)
    upper = (tuned.upper_level + swing * (pause + shared + waves[0])) * delivery.gain
    lower = tuned.lower_level + swing * (tuned.lower_share * pause + shared + waves[1])
    favoured = 1 if timeline.seed % 2 else -1
    return Ebb(
        upper=1 + living * (_within_bounds(upper) - 1),
        lower=1 + living * (_within_bounds(lower) - 1),
        posture=1 + amount * tuned.posture_share * slow[1],
        slant=amount * tuned.slant * (favoured + slow[2] + quick[2]) / 2,
    )


def _led(timeline: Timeline, direction: Direction) -> Direction:
    """The direction with its emotions rising earlier, except where they are keyed to zero."""
    tuned = tuning().ebb
    frames = tuned.eyes_lead_seconds * float(timeline.fps) * timeline.style.liveliness
    emotions = {
        name: np.clip(_shifted(curve, frames), curve, tuned.most_ahead * curve)
        for name, curve in direction.emotions.items()
    }
    return direction._replace(emotions=emotions)


def ebbing(timeline: Timeline, direction: Direction, steady: Expression, ebb: Ebb) -> Expression:
    """The eyes lead each rise, and the mouth follows."""
    eyes, mouth = expression_of(_led(timeline, direction), timeline.frames), steady

    def flowing(above: Array, below: Array, is_upper: Array, sides: Array) -> Array:
        both = np.where(is_upper, above * ebb.upper[:, None], below * ebb.lower[:, None])
        return (both * (1 - np.outer(ebb.slant, sides).clip(0))).astype(np.float32)

    above, below = (each.faps - each.dialled_faps for each in (eyes, mouth))
    felt = np.where(IS_GAZE_FAP, above, flowing(above, below, IS_UPPER_FAP, FAP_SIDES))
    return steady._replace(
        faps=felt + steady.dialled_faps,
        units=flowing(eyes.units, mouth.units, IS_UPPER_UNIT, UNIT_SIDES),
        head=steady.head * ebb.posture[:, None],
    )
