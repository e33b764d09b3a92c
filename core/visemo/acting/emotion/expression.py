"""Takes a direction down through the layers: emotions, PAD, PEPs and FAPs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.curves import stacked
from ...performance.parameters import FAPS, PAD
from ..timeline import Direction
from .catalog import emotions
from .layers import pad_to_pep, pep_to_fap, templates


class Expression(NamedTuple):
    emotions: Mapping[str, Array]  # (N,) intensities, as directed
    pad: Array  # (N, 3) where those and the PAD dials come to
    strength: Array  # (N,) from 0 for a neutral face to 1
    faps: Array  # (N, FAPS)
    dialled_faps: Array  # the part of those that the dials of PEPs and FAPs add
    units: Array  # (N, SIDED_UNITS)
    head: Array  # (N, 3) degrees


def _table(field: str) -> Array:
    """One field of every emotion, a row for each."""
    return np.array([getattr(emotion, field) for emotion in emotions().values()])


def mixed_pad(intensities: Mapping[str, Array], frames: int) -> Array:
    """(N, 3). A mix lies between its emotions in PAD space."""
    weights = stacked(intensities, emotions(), frames)
    return weights @ _table("pad") / np.maximum(weights.sum(1, keepdims=True), 1)


def expression_of(direction: Direction, frames: int) -> Expression:
    weights = stacked(direction.emotions, emotions(), frames)
    dialled_pad = stacked(direction.pad, PAD, frames)
    pad = np.clip(mixed_pad(direction.emotions, frames) + dialled_pad, -1, 1)
    # An accent is what PAD cannot tell. A mix keeps more than its share of each.
    accents = weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1)
    dialled_pep = stacked(direction.pep, templates().names, frames)
    pep = pad_to_pep(pad) + accents @ _table("pep")
    faps = pep_to_fap(pep + dialled_pep) + stacked(direction.fap, FAPS, frames)
    is_felt = _table("pad").any(1)  # neutral is not
    return Expression(
        emotions=direction.emotions,
        pad=pad,
        strength=np.minimum(weights @ is_felt + np.linalg.norm(dialled_pad, axis=1), 1),
        faps=faps,
        dialled_faps=faps - pep_to_fap(pep),
        units=accents @ _table("units"),
        head=accents @ _table("head"),
    )
