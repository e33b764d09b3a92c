"""The attitudes that the presets define, whether written or learned."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array, monotone_cubic
from ...errors import unknown_name
from ...presets import Table, by_side, matrix, preset
from ...speech.syllables import SAMPLES
from ..keyed_curves import with_level
from ..timeline import STYLE_DIALS
from ..tuning import tuning
from .channels import CHANNELS
from .generator import Generator

USUAL_BLINKS = 18  # a minute: in an attitude's preset, this means acting.toml's own interval
SLOWEST_PACE, FASTEST_PACE = 0.1, 3  # times that
WRITTEN_KEYS = 5  # before the sentence, at its start, middle and end, and after it
FARTHEST = 1.3  # times the longest sentence that a generator has seen, it is still trusted
Contours = Callable[[int], Array]  # from a sentence's number of syllables


class Attitude(NamedTuple):
    contours: Contours
    blink_pace: float  # times the usual


class AttitudeChoice(NamedTuple):
    name: str
    strength: float


def _written(rows: Table) -> Contours:
    curves = by_side(rows, CHANNELS, ("L", "R"), "channel")
    keys = np.zeros((WRITTEN_KEYS, len(CHANNELS)), np.float32)
    for name, values in curves.items():
        if np.shape(values) not in ((), (WRITTEN_KEYS,)):
            raise ValueError(f"{name} must be one number or five")
        keys[:, CHANNELS.index(name)] = values

    def contours(syllables: int) -> Array:
        # Places are counted in syllables, from the start of the silent one before.
        start, end = 1, 1 + syllables
        edge = min(tuning().attitudes.edge_syllables, syllables / 4)
        key_places = np.array([start - 0.5, start + edge, (start + end) / 2, end - edge, end + 0.5])
        places = np.arange(syllables + 2)[:, None] + SAMPLES
        samples = monotone_cubic(places.ravel(), key_places, keys.astype(float))
        return samples.reshape(*places.shape, len(CHANNELS))

    return contours


def _stretched(contours: Array, syllables: int) -> Array:
    """The spoken part is spread over more syllables. The silent ends stay as they are."""
    before, spoken, after = contours[:1], contours[1:-1], contours[-1:]
    keys = spoken.reshape(-1, len(CHANNELS))
    places = np.linspace(0, 1, syllables * len(SAMPLES))
    spread = monotone_cubic(places, np.linspace(0, 1, len(keys)), keys)
    return np.concatenate([before, spread.reshape(syllables, len(SAMPLES), -1), after])


def _learned(spec: Table) -> Contours:
    generator = Generator(**{name: np.array(spec[name], float) for name in Generator._fields})
    parts = matrix(spec["parts"], CHANNELS, "channel")  # what each of its outputs moves
    if not np.isfinite(generator(1) @ parts).all():
        raise ValueError("its weights must be finite")
    longest = max(int(spec["longest"]), 1)

    def contours(syllables: int) -> Array:
        if syllables <= FARTHEST * longest:
            return generator(syllables) @ parts
        return _stretched(generator(longest) @ parts, syllables)

    return contours


def _attitude(spec: Table) -> Attitude:
    contours = _learned(spec["learned"]) if "learned" in spec else _written(spec["contours"])
    pace = spec.get("blinks", USUAL_BLINKS) / USUAL_BLINKS
    return Attitude(contours, float(np.clip(pace, SLOWEST_PACE, FASTEST_PACE)))


@preset("attitudes")
def attitudes(table: Table) -> dict[str, Attitude]:
    return {name: _attitude(spec) for name, spec in table.items()}


def find_attitude(name: str) -> Attitude:
    known = {key.casefold(): each for key, each in attitudes().items()}
    if name.casefold() not in known:
        raise unknown_name("attitude", name, attitudes())
    return known[name.casefold()]


def parse_attitude(text: str) -> AttitudeChoice:
    """Read `ironic` or `ironic:0.5`, and refuse a name that is not known."""
    name, strength = with_level(text, STYLE_DIALS["attitude"].high)
    find_attitude(name)
    return AttitudeChoice(name, strength)
