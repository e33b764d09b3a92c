"""Takes a direction down through the layers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.curves import FAPS, stacked
from .catalog import emotions
from .layers import pad_to_pep, pep_to_fap, templates

PAD = ("pleasure", "arousal", "dominance")


@dataclass(frozen=True)
class Direction:
    """(N,) curves for any layer. Each adds to what the layer above it gives."""

    emotions: Mapping[str, Array] = field(default_factory=dict)
    pad: Mapping[str, Array] = field(default_factory=dict)
    pep: Mapping[str, Array] = field(default_factory=dict)
    fap: Mapping[int, Array] = field(default_factory=dict)


class Expression(NamedTuple):
    faps: Array  # (N, FAPS)
    units: Array  # (N, SIDED_UNITS)
    head: Array  # (N, 3) degrees
    pad: Array  # (N, 3)
    strength: Array  # (N,) from 0 to 1


def mixed_pad(felt: Mapping[str, Array], frames: int) -> Array:
    """A mix lies between its emotions in PAD space."""
    weights = stacked(felt, emotions(), frames)
    pads = np.array([emotion.pad for emotion in emotions().values()])
    return weights @ pads / np.maximum(weights.sum(1, keepdims=True), 1)


def whole_pad(direction: Direction, frames: int) -> Array:
    return np.clip(
        mixed_pad(direction.emotions, frames) + stacked(direction.pad, PAD, frames), -1, 1
    )


def express(direction: Direction, frames: int) -> Expression:
    known = emotions()
    weights = stacked(direction.emotions, known, frames)
    pads, units, peps, heads = (
        np.array(rows) for rows in zip(*(e[2:] for e in known.values()), strict=True)
    )
    # A mix keeps more than its share of each accent.
    accents = weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1)
    own_pad = stacked(direction.pad, PAD, frames)
    pad = whole_pad(direction, frames)
    pep = pad_to_pep(pad) + accents @ peps + stacked(direction.pep, templates().names, frames)
    faps = pep_to_fap(pep) + stacked(direction.fap, FAPS, frames)
    strength = np.minimum(weights @ pads.any(1) + np.linalg.norm(own_pad, axis=1), 1)
    return Expression(faps, accents @ units, accents @ heads, pad, strength)
