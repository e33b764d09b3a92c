"""Compares an actor's lip opening with ours on the same words."""

from collections.abc import Callable

import numpy as np

from ....acting.single_line import perform
from ....arrays import Array
from ....performance.arkit import ALL_SHAPES, arkit_weights, lip_gaps
from ....performance.curves import stacked
from ....speech.line import Speech
from ..layout import MOUTH, in_millimetres

RATE = 50
LEADS = np.linspace(-0.1, 0.1, 21)  # seconds
LEAST_GAIN = 0.05  # in correlation, for a lead to be believed
LEAST_SPEECH = 4  # millimetres. A clip may show an emotion only in its silences
REACHES = 0.4, 1.6

Gaps = Callable[[Array], Array]  # millimetres, at some times


def gaps_of(landmarks: Array) -> Array:
    return MOUTH.gap(np.array([in_millimetres(each) for each in landmarks]))


def our_gaps(speech: Speech, emotion: str | None) -> Gaps:
    performance = perform(speech, emotion, fps=RATE)
    shapes = stacked(arkit_weights(performance), ALL_SHAPES, performance.frames)
    gaps = (shapes @ lip_gaps()).clip(0)
    return lambda times: np.interp(times, performance.times, gaps)


def picture_lead(times: Array, filmed: Array, ours: Gaps) -> float:
    """The seconds by which a clip's picture runs before its sound, as cameras' often does."""

    def fit(lead: float) -> float:
        one, other = (each - each.mean() for each in (filmed, ours(times + lead)))
        return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))

    best = max(LEADS, key=fit)
    return best if fit(best) > fit(0) + LEAST_GAIN else 0


def reach_of(filmed: Array, ours: Array, clips: Array) -> float:
    """The ratio of their wide openings, strays aside. Each clip counts alike."""
    wide = (
        (np.percentile(filmed[clips == clip], 93), np.percentile(ours[clips == clip], 93))
        for clip in np.unique(clips)
    )
    ratios = [actor / usual for actor, usual in wide if usual > LEAST_SPEECH]
    return float(np.mean(np.clip(ratios or [1], *REACHES)))
