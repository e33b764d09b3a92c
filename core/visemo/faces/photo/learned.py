"""What scripts/learn_faces.py took from real faces and from renders of the cast."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Array

FILE = Path(__file__).with_name("learned.npz")
# Shading is drawn on a sheet: its size in pixels, and where the point between the eyes lies.
SHEET, ORIGIN, PIXELS_PER_MM = (352, 400), (176, 140), 2
SHADING_STEP = 0.006


class Learned(NamedTuple):
    average: Array  # (LANDMARKS, 3) millimetres from between the eyes; z runs away from the viewer
    shape: Array  # (POINTS, 2) the same, shut and on the sheet
    smile: Array  # (LANDMARKS, 2) millimetres that a broad smile moves, without parting the lips
    meter: Array  # (LANDMARKS, 2) times a shut face less the average, gives its share of that smile
    actions: list[str]  # ARKit shapes, without their sides
    shading: Array  # (actions, rows, columns) logarithms of the brightness over that at rest


def on_sheet(millimetres: Array) -> Array:
    return millimetres[:, :2] * PIXELS_PER_MM + ORIGIN


@cache
def learned() -> Learned:
    with np.load(FILE, allow_pickle=False) as arrays:
        stored = Learned(*(arrays[name] for name in Learned._fields))
    shading = stored.shading * np.float32(SHADING_STEP)
    return stored._replace(actions=list(map(str, stored.actions)), shading=shading)
