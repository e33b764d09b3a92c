"""The attitudes that the presets define, whether written or learned."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array, monotone_cubic
from ...errors import unknown_name
from ...performance.curves import SIDED_UNITS
from ...presets import Table, matrix, preset
from ...speech.syllables import SAMPLES
from ..emotion.layers import by_side
from .generator import Generator

# Semitones, the logarithm of a lengthening, decibels, degrees, and then the action units.
CHANNELS = (
    "pitch",
    "rhythm",
    "energy",
    "nod",
    "turn",
    "tilt",
    "gaze_down",
    "gaze_left",
    *SIDED_UNITS,
)
PITCH, RHYTHM, ENERGY, HEAD, GAZE, UNITS = 0, 1, 2, slice(3, 6), slice(6, 8), slice(8, None)
FARTHEST = 1.3  # times the longest sentence that a generator has seen, it is still trusted
USUAL_BLINKS = 18  # a minute


class Attitude(NamedTuple):
    # From a sentence's number of syllables to (syllables + 2, 3, CHANNELS), added to the neutral.
    contours: Callable[[int], Array]
    blink_pace: float


def _written(rows: Table) -> Callable[[int], Array]:
    curves = by_side(rows, CHANNELS, ("L", "R"), "channel")
    for name, values in curves.items():
        if np.shape(values) not in ((), (5,)):
            raise ValueError(f"{name} must be one number or five")
    columns = (
        {name: np.broadcast_to(values, 5)[at] for name, values in curves.items()} for at in range(5)
    )
    keys = matrix(columns, CHANNELS, "channel").astype(float)

    def contours(syllables: int) -> Array:
        edge = min(1.2, syllables / 4)
        places = np.array([0.5, 1 + edge, 1 + syllables / 2, 1 + syllables - edge, syllables + 1.5])
        samples = (np.arange(syllables + 2)[:, None] + SAMPLES).ravel()
        return monotone_cubic(samples, places, keys).reshape(syllables + 2, len(SAMPLES), -1)

    return contours


def _learned(spec: Table) -> Callable[[int], Array]:
    generator = Generator(*(np.array(spec[name], float) for name in Generator._fields))
    parts = matrix(spec["parts"], CHANNELS, "channel")
    if not np.isfinite(generator(1) @ parts).all():
        raise ValueError("its weights must be finite")
    longest = max(int(spec["longest"]), 1)

    def contours(syllables: int) -> Array:
        if syllables <= FARTHEST * longest:
            return generator(syllables) @ parts
        known, count = generator(longest) @ parts, len(SAMPLES)
        inner = known[1:-1].reshape(longest * count, -1)
        spread = monotone_cubic(
            np.linspace(0, 1, syllables * count), np.linspace(0, 1, len(inner)), inner
        )
        return np.concatenate([known[:1], spread.reshape(syllables, count, -1), known[-1:]])

    return contours


@preset("attitudes")
def attitudes(table: Table) -> dict[str, Attitude]:
    return {
        name: Attitude(
            _learned(spec["learned"]) if "learned" in spec else _written(spec["contours"]),
            float(np.clip(spec.get("blinks", USUAL_BLINKS) / USUAL_BLINKS, 0.1, 3)),
        )
        for name, spec in table.items()
    }


def find_attitude(name: str) -> Attitude:
    known = {key.casefold(): each for key, each in attitudes().items()}
    if name.casefold() not in known:
        raise unknown_name("attitude", name, attitudes())
    return known[name.casefold()]
