"""Each emotion's own tempo, and its own way of speaking."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.curves import stacked
from .catalog import USUAL_MANNER, emotions


class Manner(NamedTuple):
    """An (N,) curve for each of USUAL_MANNER."""

    head: Array
    gaze: Array
    blinks: Array
    breath: Array
    effort: Array
    crispness: Array
    keeps: Array
    pace: Array
    sustain: Array


def manner_of(intensities: Mapping[str, Array], liveliness: Array) -> Manner:
    weights = stacked(intensities, emotions(), len(liveliness))
    shares = weights / np.maximum(weights.sum(1, keepdims=True), 1)
    usual = np.array(list(USUAL_MANNER.values()))
    own = np.array([emotion.manner for emotion in emotions().values()])
    manner = Manner(*(usual + liveliness[:, None] * (shares @ (own - usual))).T)
    factors = {name: getattr(manner, name).clip(0) for name in ("head", "gaze", "blinks", "effort")}
    return manner._replace(keeps=manner.keeps.clip(0, 1), **factors)
