"""Lays takes over what speech and life would do."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, ease
from ..capture.parameter_fit import mouth_faps
from ..performance.curves import FAPS, HEAD_FAPS, RADIANS_PER_UNIT, SIDED_UNITS
from ..performance.visemes import inventory, salient
from .delivery.line_moves import Spoken
from .emotion.expression import Expression
from .life import Life
from .lips.articulators import Mouth

FADE = 0.25  # seconds
LIKENESS = 2.5  # millimetres within which two visemes share a pose
LIP_UNITS = np.isin(
    [u[:-1] for u in SIDED_UNITS], ["10", "14", "16", "17", "18", "20", "22", "23", "24", "28"]
)
HEAD, LIDS, EYES = (np.isin(FAPS, each) for each in (HEAD_FAPS, (19, 20), range(23, 27)))


def _during(times: Array, start: float, duration: float) -> Array:
    return ease(times, start - FADE, start) * ease(times, start + duration + FADE, start + duration)


def _mouth_of(faps: Array) -> Mouth:
    """With the visemes that look most like it, for faces that speak only through those."""
    known = inventory()
    parts = np.array([part.faps for part in known.articulators.values()])
    travel = dict(zip(known.articulators, (faps @ np.linalg.pinv(parts)).T, strict=True))
    poses, own = known.salient_poses, salient(travel)
    distance = np.square(poses).sum(1) - 2 * own @ poses.T
    distance[:, (known.contacts == "teeth") | (known.articulators["tongue_up"].poses > 0)] = np.inf
    visemes = np.exp((distance.min(1, keepdims=True) - distance) / LIKENESS**2)
    visemes *= visemes > 0.02
    shut, rounding = ease(travel["gap"], 2, 0.3), ease(travel["pout"], 0, 6)
    visemes /= visemes.sum(1, keepdims=True)
    return Mouth(visemes, faps, travel["jaw"], np.ones(len(faps)), shut, rounding)


def _mix(under: Array, over: Array | float, share: Array) -> Array:
    return under + (over - under) * share.reshape(-1, *[1] * (under.ndim - 1))


def play(
    lines: Sequence[Spoken], times: Array, mouth: Mouth, life: Life
) -> tuple[Mouth, Life, Expression]:
    """A take has the lips while no line does, and the head, lids and gaze if it recorded them.

    The rest of it is returned as an expression, whose strength is the takes' presence.
    """
    faps, units, unused = (np.zeros((len(times), n)) for n in (len(FAPS), len(SIDED_UNITS), 3))
    presence = 0 * times
    spans = (_during(times, x.start, x.speech.duration) for x in lines if x.speech.phones)
    spoken = np.max([0 * times, *spans], 0)
    for take, start in [(line.take, line.start) for line in lines if line.take]:
        share = _during(times, start, take.duration)
        own, accents = (
            np.transpose([np.interp(times - start, take.times, curve) for curve in curves.T])
            for curves in (take.faps, take.units)
        )
        lips, (blink, gaze, head) = _mouth_of(own * mouth_faps()), life
        mouth = Mouth(
            *(_mix(*pair, share * (1 - spoken)) for pair in zip(mouth, lips, strict=True))
        )
        if take.faps[:, HEAD].any():
            head = _mix(head, np.degrees(own[:, HEAD] * RADIANS_PER_UNIT), share)
        if take.faps[:, EYES].any():  # its own turn in their sockets is all that they do
            gaze = _mix(gaze, head[:, :2], share)
        life = Life(_mix(blink, 0, share * take.faps[:, LIDS].any()), gaze, head)
        accents[:, LIP_UNITS] *= 1 - spoken[:, None]
        faps, units = _mix(faps, own * ~(mouth_faps() | HEAD), share), _mix(units, accents, share)
        presence = np.maximum(presence, share)
    return mouth, life, Expression(faps, units, unused, unused, presence)
