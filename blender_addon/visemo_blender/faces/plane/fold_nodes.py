"""Wires the nodes that multiply the plane's skin by the shading of what it is doing."""

from typing import Any

import numpy as np

from visemo.arrays import Array
from visemo.faces.photo.shading import DEEPEST, TINT, WIDEST, shading

from ..materials import packed_image
from .atlas import Wiring, weight_path

UV_MAP = "Folds"  # lays the face on a sheet of shading
MIDDLE, STEP = 128, DEEPEST / 127  # of a logarithm, stored as a byte
GAMMA = 2.2  # the ratios are of sRGB levels, and Blender multiplies linear light


def _packed() -> tuple[Any, int]:
    """Three sheets to a tile, in its colours, as a shader may sample few pictures."""
    sheets = shading().sheets[:, ::-1]
    sheets = np.pad(sheets, [(0, -len(sheets) % 3), (0, 0), (0, 0)])
    tiles = sheets.reshape(-1, 3, *sheets.shape[1:]).transpose(0, 2, 3, 1)
    image = packed_image("Folds", (MIDDLE + np.hstack(list(tiles)) / STEP).round() / 255)
    image.colorspace_settings.name = "Non-Color"
    return image, len(tiles)


def shaded(wiring: Wiring, colour: Any) -> Any:
    (image, count), keys = _packed(), shading().keys
    uv = wiring.node("UVMap", {}, uv_map=UV_MAP)
    for bound, limit in {"MAXIMUM": 0.005, "MINIMUM": 0.995}.items():  # hair lies off the sheet
        uv = wiring.node("VectorMath", {0: uv, 1: [limit] * 3}, operation=bound)
    total: Any = (0, 0, 0)
    for tile in range(count):
        place = wiring.multiply_add(uv, (1 / count, 1, 0), (tile / count, 0, 0))
        stored = wiring.node("TexImage", {0: place}, image=image, extension="EXTEND")
        logarithms = wiring.multiply_add(stored, [255 * STEP] * 3, [-MIDDLE * STEP] * 3)
        weights = [wiring.weight(key, 0) for key in keys[3 * tile : 3 * tile + 3]]
        together = wiring.node("CombineXYZ", dict(enumerate(weights)))
        total = wiring.multiply_add(logarithms, together, total)
    summed = wiring.node("VectorMath", {0: total, 1: (1, 1, 1)}, operation="DOT_PRODUCT")
    power = wiring.node("Clamp", {0: summed.node.outputs["Value"], 1: -WIDEST, 2: WIDEST})
    ratio = wiring.node("Gamma", {0: (*np.exp(GAMMA * TINT), 1), 1: power})
    return wiring.multiply_add(colour, ratio, (0, 0, 0))


def fold_tracks(names: list[str], values: Array) -> dict[str, Array]:
    weights = shading().weights(names, values).T
    return {weight_path(key): each[None] for key, each in zip(shading().keys, weights, strict=True)}
