"""A face's keys: the modulator's, then those that its own keyposes give."""

import numpy as np

from ...arrays import Array
from .layout import AT, HOLES, MOUTH
from .modulator import modulator


def fitted_modulator(rest: Array, depth: Array | None, speaks: bool) -> dict[str, Array]:
    moves = modulator(rest, depth)
    for name, move in moves.items():
        if speaks and name.startswith("mouth"):
            # Above the filmed teeth there is nothing to uncover, so they rise with the lip.
            move[AT["inside"], 1] += min(move[MOUTH.upper[3:8], 1].mean(), 0)
    return moves


def all_keys(moves: dict[str, Array], own: Array) -> Array:
    """(keys, POINTS, 2). No tracker sees the lower teeth, so they go with the chin and lip."""
    own = own.copy()
    own[:, AT["lower_teeth"]] = own[:, [*AT["chin"], *MOUTH.lower[3:8]]].mean(1, keepdims=True)
    return np.concatenate([list(moves.values()), own]).astype(np.float32)


def hole_gaps(rest: Array, keys: Array) -> Array:
    return np.array([hole.opening.gap(np.concatenate([rest[None], keys])) for hole in HOLES])
