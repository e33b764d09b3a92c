"""Reads a pair of performed takes, filmed or captured, as the channels of an attitude."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...capture.films import measure, track
from ...capture.parameter_fit import activations
from ...capture.tables import read_csv
from ...errors import blaming
from ...performance.arkit import ALL_SHAPES, GAZE_DEGREES, unit_shapes
from ...performance.curves import SIDED_UNITS
from .repertoire import CHANNELS, GAZE, HEAD, UNITS


class Take(NamedTuple):
    times: Array
    channels: Array  # (N, CHANNELS), without the voice's


def _take(times: Array, shapes: Array, head: Array) -> Take:
    def looks(*ways: str) -> Array:
        return shapes[:, [ALL_SHAPES.index(f"eyeLook{way}Left") for way in ways]]

    channels = np.zeros((len(times), len(CHANNELS)))
    channels[:, UNITS], channels[:, HEAD] = activations(unit_shapes(), shapes), head
    channels[:, GAZE] = (looks("Down", "Out") - looks("Up", "In")) * GAZE_DEGREES + head[:, :2]
    return Take(times, channels)


def read_takes(neutral: Path, acted: Path) -> list[Take]:
    """Films are both measured from the neutral one's resting face."""
    if neutral.suffix.lower() == ".csv":
        return [_take(*read_csv(path)) for path in (neutral, acted)]
    films = track(neutral), track(acted)
    with blaming(neutral):
        return [_take(*measure(film, films[0])) for film in films]


def count_blinks(take: Take) -> int:
    lids = take.channels[:, UNITS][:, SIDED_UNITS.index("43L")]
    return int(np.sum(np.diff((lids > np.median(lids) + 0.3).astype(int)) > 0))
