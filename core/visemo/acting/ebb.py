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
from .random_events import Stream, favoured_side, scene_times_of, wander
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
    rounded = level - over + over / (1 + over / (ceiling - knee))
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
    waves = tuned.slow_share * slow[0] + tuned.quick_share * (1 + vigour) / 2 * quick[:2]
    # It shows most just after a phrase, and then settles.
    lately = blur(shifted(speaking, -tuned.linger_seconds * fps), tuned.linger_seconds * fps)
    pause = blur(1 - speaking, tuned.pause_blur_seconds * fps)
    pause = moving * pause * (tuned.in_silence + tuned.after_phrase * lately)
    # Up to 1, liveliness leaves the steady pose. Past it, only the swings grow.
    amount, stress = timeline.style.liveliness, moving * delivery.stress
    living, swing = amount.clip(max=1), amount.clip(1)
    gain = 1 + tuned.per_amount * (timeline.style.amount - 1).clip(0)
    beats, breathing = tuned.on_stress * stress, tuned.on_breath * np.tanh(2 * breath)
    upper = tuned.upper_level * gain + swing * (pause + beats + waves[0] + breathing / 2)
    lower = tuned.lower_share * pause + beats + waves[1] + moving * breathing
    lower = tuned.lower_level * gain + swing * lower
    # What a brief emotion has lost since it came, each stress brings back.
    kept = 1 - (1 - feeling.sustain) * (1 - delivery.stress.clip(0, 1))
    newness = np.minimum(tuned.arrival * feeling.arrival**2, 1) * (1 + moving) / 2

    def shown(level: Array) -> Array:
        """A pose that is new is near its fullest, and settles to its level."""
        held = _within_bounds(level) * kept
        new = held + (1 - held) * newness
        return 1 + living * (new + feeling.overshoot - 1)

    return Ebb(
        upper=shown(upper * (1 + moving * (delivery.gain - 1))),
        lower=shown(lower),
        posture=1 + amount * tuned.posture_share * slow[1],
        slant=amount * tuned.slant * (favoured_side(timeline) + slow[2] + quick[2]) / 2,
    )


def _led(timeline: Timeline, felt: dict[str, Array], snap: Array) -> dict[str, Array]:
    """The emotions rising earlier, except where they are at zero."""
    tuned = tuning().ebb
    frames = tuned.eyes_lead_seconds * float(timeline.fps) * timeline.style.liveliness
    frames = frames * (1 + snap.clip(max=0))  # or a slow one would be hurried
    led = {}
    for name, curve in felt.items():
        ahead = np.maximum(shifted(curve, frames), curve)
        share = (tuned.most_ahead - 1) * (curve / ahead.clip(1e-6)) ** 2  # a quick rise would pop
        led[name] = curve + (ahead - curve) * share.clip(0, 1)
    return led


def _posture(timeline: Timeline, feeling: Feeling, wanted: Array, snap: Array) -> Array:
    """(N, 3) degrees. The head is heavier than the face, and follows it unless they snap."""
    dials, fps = timeline.style, float(timeline.fps)
    steady = np.column_stack(list(map(without_flashes, wanted.T)))
    heavy = followed(steady, fps)
    head = animated(heavy + snap.clip(0)[:, None] * (steady - heavy), snap, 0, fps)
    head = wanted + dials.liveliness.clip(max=1)[:, None] * (head - steady)
    head[:, PITCH] -= tuning().timing.dip_degrees * feeling.lift
    return head


def ebbing(
    timeline: Timeline, steady: Expression, feeling: Feeling, ebb: Ebb, pace: Array
) -> Expression:
    """The eyes lead each rise, and the mouth and then the head follow."""
    snap = snap_at(pace, timeline.style.snap)
    eyes, mouth = (
        expression_of(timeline.direction._replace(emotions=felt), timeline.frames)
        for felt in (_led(timeline, feeling.emotions, snap), feeling.emotions)
    )

    def flowing(above: Array, below: Array, is_upper: Array, sides: Array) -> Array:
        both = np.where(is_upper, above * ebb.upper[:, None], below * ebb.lower[:, None])
        return (both * (1 - np.outer(ebb.slant, sides).clip(0))).astype(np.float32)

    above, below = (each.faps - each.dialled_faps for each in (eyes, mouth))
    felt = np.where(IS_GAZE_FAP, above, flowing(above, below, IS_UPPER_FAP, FAP_SIDES))
    return steady._replace(
        faps=felt + steady.dialled_faps,
        units=flowing(eyes.units, mouth.units, IS_UPPER_UNIT, UNIT_SIDES),
        head=_posture(timeline, feeling, steady.head, snap) * ebb.posture[:, None],
    )
