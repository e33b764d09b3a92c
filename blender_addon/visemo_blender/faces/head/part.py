"""What a finished part of the head consists of, and how its colours are mixed."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from visemo.arrays import Array
from visemo.performance.arkit import ALL_SHAPES

from .geometry import Mesh

POSES = ("Basis", *ALL_SHAPES)


class Part(NamedTuple):
    name: str
    mesh: Mesh
    texture: Array  # (rows, columns, 3) sRGB from 0 to 1, bottom row first
    roughness: float
    shader: Mapping[str, object] = {}  # Principled BSDF inputs
    tint: float = 0  # of Workbench's highlights toward the texture; white ones grey dark colours
    # For a part that bends with the neck, its vertices on the plain head. Others ride on the skull.
    bends_like: Array | None = None


def mix(under: Array, over: Array, share: Array | float) -> Array:
    return under + (over - under) * np.asarray(share, np.float32)[..., None]
