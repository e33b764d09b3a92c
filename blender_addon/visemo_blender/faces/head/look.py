"""The head's preset, and what a finished part of it consists of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from visemo.arrays import Array
from visemo.performance.arkit import ALL_SHAPES
from visemo.presets import Table, preset

from ..materials import rgb
from .geometry import Mesh

POSES = ("Basis", *ALL_SHAPES)


@dataclass(frozen=True)
class Look:
    colours: dict[str, Array]
    features: dict[str, float]


@dataclass(frozen=True)
class Part:
    name: str
    mesh: Mesh
    texture: Array  # (rows, columns, 3) sRGB from 0 to 1, bottom row first
    roughness: float
    shader: Mapping[str, object] = field(default_factory=dict)  # Principled BSDF inputs
    tint: float = 0  # of Workbench's highlights toward the texture; white ones grey dark colours
    # For a part that bends with the neck, its vertices on the plain head. Others ride on the skull.
    bends_like: Array | None = None


def mix(under: Array, over: Array, share: Array | float) -> Array:
    return under + (over - under) * np.asarray(share, np.float32)[..., None]


@preset("head")
def look(table: Table) -> Look:
    colours = {name: rgb(code) for name, code in table["colours"].items()}
    return Look(colours, {name: float(weight) for name, weight in table["features"].items()})
