"""Has a felt emotion ebb and flow. It only scales what was directed, so nothing comes of none."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur, shifted
from ..performance.parameters import (
    FAPS,
    GAZE_FAPS,
    LEFT_FAPS,
    PITCH,
    SIDED_UNITS,
    UPPER_FAPS,
    UPPER_UNITS,
)
from .delivery.line_moves import Delivery
from .emotion.expression import Expression, expression_of
from .feeling import Feeling, snap_at, without_flashes
from .random_events import Stream, scene_times_of, wander
from .styles import find_style
from .timeline import Timeline
from .timing import animated, followed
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


def _within_bounds(level: Array) -> Array:
    """A peak is rounded off, where a shape would clip it flat."""
    knee, ceiling = tuning().ebb.ceiling_between
    over = (level - knee).clip(0)
    rounded = level - over + (ceiling - knee) * np.tanh(over / (ceiling - knee))
    return rounded.clip(tuning().ebb.least_level)


def ebb_of(
    timeline: Timeline,
    feeling: Feeling,
    speaking: Array,
    breath: Array,
    delivery: Delivery,
    vigour: Array,
) -> Ebb:
    """An emotion of more (N,) vigour changes more quickly."""
    tuned, fps, times = tuning().ebb, float(timeline.fps), scene_times_of(timeline)
    moving = 1 - find_style(timeline.acting_style).stillness
    slow = moving * wander(timeline.seed, Stream.SLOW_EBB, tuned.slow_seconds, times).T
    quick = moving * wander(timeline.seed, Stream.QUICK_EBB, tuned.quick_seconds, times).T
    waves = tuned.slow_share * slow[0] + tuned.quick_share * vigour * quick[:2]
    # It shows most just after a phrase, and then settles.
    lately = blur(shifted(speaking, -tuned.linger_seconds * fps), tuned.linger_seconds * fps)
    pause = blur(1 - speaking, tuned.pause_blur_seconds * fps)
    pause = moving * pause * (tuned.in_silence + tuned.after_phrase * lately)
    # What a brief emotion has lost since it came, each stress brings back.
    faded = (1 - feeling.sustain) * (1 - np.maximum(feeling.arrival, delivery.stress.clip(0, 1)))
    shared = moving * tuned.arrival * feeling.arrival + tuned.on_stress * delivery.stress - faded
    # Up to 1, liveliness leaves the steady pose. Past it, only the swings grow.
    amount = timeline.style.liveliness
    living, swing = amount.clip(max=1), amount.clip(1)
    gain = 1 + tuned.per_amount * (timeline.style.amount - 1).clip(0)
    upper = (tuned.upper_level * gain + swing * (pause + shared + waves[0])) * delivery.gain
    breathing = tuned.on_breath * np.tanh(breath)
    lower = tuned.lower_share * pause + shared + waves[1] + breathing
    lower = tuned.lower_level * gain + swing * lower
    favoured = 1 if timeline.seed % 2 else -1
    return Ebb(
        upper=1 + living * (_within_bounds(upper) + feeling.overshoot - 1),
        lower=1 + living * (_within_bounds(lower) + feeling.overshoot - 1),
        posture=1 + amount * tuned.posture_share * slow[1],
        slant=amount * tuned.slant * (favoured + slow[2] + quick[2]) / 2,
    )


def _led(timeline: Timeline, felt: dict[str, Array]) -> dict[str, Array]:
    """The emotions rising earlier, except where they are at zero."""
    tuned = tuning().ebb
    frames = tuned.eyes_lead_seconds * float(timeline.fps) * timeline.style.liveliness
    return {
        name: np.maximum(curve, np.minimum(shifted(curve, frames), tuned.most_ahead * curve))
        for name, curve in felt.items()
    }


def _posture(timeline: Timeline, feeling: Feeling, wanted: Array, pace: Array) -> Array:
    """(N, 3) degrees. The head is heavier than the face, and follows it."""
    dials, fps = timeline.style, float(timeline.fps)
    steady = np.column_stack(list(map(without_flashes, wanted.T)))
    head = animated(followed(steady, fps), snap_at(pace, dials.snap), 0, fps)
    head = wanted + dials.liveliness.clip(max=1)[:, None] * (head - steady)
    head[:, PITCH] -= tuning().timing.dip_degrees * feeling.lift
    return head


def ebbing(
    timeline: Timeline, steady: Expression, feeling: Feeling, ebb: Ebb, pace: Array
) -> Expression:
    """The eyes lead each rise, and the mouth and then the head follow."""
    eyes, mouth = (
        expression_of(timeline.direction._replace(emotions=felt), timeline.frames)
        for felt in (_led(timeline, feeling.emotions), feeling.emotions)
    )

    def flowing(above: Array, below: Array, is_upper: Array, sides: Array) -> Array:
        both = np.where(is_upper, above * ebb.upper[:, None], below * ebb.lower[:, None])
        return (both * (1 - np.outer(ebb.slant, sides).clip(0))).astype(np.float32)

    above, below = (each.faps - each.dialled_faps for each in (eyes, mouth))
    felt = np.where(IS_GAZE_FAP, above, flowing(above, below, IS_UPPER_FAP, FAP_SIDES))
    return steady._replace(
        faps=felt + steady.dialled_faps,
        units=flowing(eyes.units, mouth.units, IS_UPPER_UNIT, UNIT_SIDES),
        head=_posture(timeline, feeling, steady.head, pace) * ebb.posture[:, None],
    )
