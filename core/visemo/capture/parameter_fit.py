"""Explains ARKit's shapes by the FAPs and action units that a performance is made of."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..performance.arkit import ALL_SHAPES, fap_shapes, lip_gaps, unit_shapes
from ..performance.parameters import (
    FAPS,
    GAP_FAPS,
    GAZE_FAPS,
    HEAD_FAPS,
    RADIANS_PER_UNIT,
    SIDED_UNITS,
    UNITS_PER_MILLIMETRE,
    both_sides,
    fap_columns,
    unit_columns,
)
from ..performance.visemes import inventory
from .take import Capture, Measured

STEPS, STIFFNESS = 80, 0.2
FAINT_COST = 0.004  # enough to keep two opposite units from cancelling
UNIT_COST = 0.02  # so that FAPs, which every export keeps, do what they can
# These would open the mouth behind the back of the speech's jaw and gap.
JAW_UNITS = unit_columns(both_sides(25, 26))


def activations(
    basis: Array, rows: Array, cost: Array | float = 0, most: Array | float = 1
) -> Array:
    """How much of each of (K, C) `basis` adds up to each of (N, C) `rows`, from 0 to `most`.

    `cost` is paid for any use, so that two opposites do not cancel. Look-alikes share the work.
    """
    lengths = np.linalg.norm(basis, axis=1) + 1e-9
    basis = basis / lengths[:, None]
    inverse = np.linalg.inv(basis @ basis.T + (STIFFNESS + 0.005) * np.eye(len(basis)))
    pull = ((rows @ basis.T - cost) @ inverse).astype(np.float32)
    spring, top = (STIFFNESS * inverse).astype(np.float32), (most * lengths).astype(np.float32)
    amounts, debt = np.zeros((2, *pull.shape), np.float32)
    for _ in range(STEPS):  # ADMM, on all frames at once
        debt += pull + (amounts - debt) @ spring
        amounts = debt.clip(0, top)
        debt -= amounts
    return amounts / lengths


def capture_of(path: Path, measured: Measured, audio: Path | None) -> Capture:
    """FAPs explain what they can, action units the rest, and last the lips' gap is put right."""
    known, shapes = inventory(), measured.shapes.clip(0, 1)
    moves = np.vstack([known.faps_per_millimetre, np.eye(len(FAPS))[~known.is_mouth_fap]])
    moves = np.vstack([moves, -moves])
    moves = moves[fap_shapes(moves).any(1)]
    free = np.where(np.isin(range(len(SIDED_UNITS)), JAW_UNITS), 0, 1.0)
    wanted = shapes * np.not_equal(ALL_SHAPES, "mouthClose")  # it follows from the gap
    amounts = activations(
        np.vstack([fap_shapes(moves), unit_shapes()]),
        wanted,
        np.repeat([0, UNIT_COST], [len(moves), len(free)]),
        np.append(np.full(len(moves), np.inf), free),
    )
    faps = amounts[:, : len(moves)] @ moves
    units = activations(unit_shapes(), wanted - fap_shapes(faps), FAINT_COST, free)
    gap = (shapes @ lip_gaps() - units @ unit_shapes() @ lip_gaps().clip(0)).clip(0)
    gap += faps[:, fap_columns(GAP_FAPS)].sum(1) / UNITS_PER_MILLIMETRE
    faps += np.outer(gap, known.articulators["gap"].faps)
    faps[:, fap_columns(HEAD_FAPS)] = np.radians(measured.head) / RADIANS_PER_UNIT
    if measured.eyes is None:
        return Capture(path, measured.times, faps, units, audio)
    gaze, rolls = np.split(np.asarray(measured.eyes), [len(GAZE_FAPS)], 1)
    eyes = fap_columns(GAZE_FAPS)
    faps[:, eyes] = np.where(gaze.any(0), np.radians(gaze) / RADIANS_PER_UNIT, faps[:, eyes])
    exact = np.hstack([shapes, rolls])
    return Capture(path, measured.times, faps, units, audio, exact, measured.recorded)
