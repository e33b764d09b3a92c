"""Wires the nodes that multiply the plane's skin by the shading of what it is doing."""

import numpy as np
from bpy.types import Image, NodeSocket

from visemo.arrays import Array
from visemo.faces.photo.shading import DEEPEST, TINT, WIDEST, shading

from ..materials import packed_image
from .atlas import NodeBuilder, weight_path

UV_MAP = "Folds"  # lays the face on a sheet of shading
MIDDLE, STEP = 128, DEEPEST / 127  # of a logarithm, stored as a byte
GAMMA = 2.2  # the ratios are of sRGB levels, and Blender multiplies linear light


def _packed() -> tuple[Image, int]:
    """Pack three sheets into each tile's colours, as a shader may sample few pictures."""
    sheets = shading().sheets[:, ::-1]
    sheets = np.pad(sheets, [(0, -len(sheets) % 3), (0, 0), (0, 0)])
    tiles = sheets.reshape(-1, 3, *sheets.shape[1:]).transpose(0, 2, 3, 1)
    image = packed_image("Folds", (MIDDLE + np.hstack(list(tiles)) / STEP).round() / 255)
    image.colorspace_settings.name = "Non-Color"  # type: ignore[assignment]
    return image, len(tiles)


def shaded(builder: NodeBuilder, colour: NodeSocket) -> NodeSocket:
    (image, count), keys = _packed(), shading().keys
    uv = builder.node("UVMap", {}, uv_map=UV_MAP)
    for bound, limit in {"MAXIMUM": 0.005, "MINIMUM": 0.995}.items():  # hair lies off the sheet
        uv = builder.node("VectorMath", {0: uv, 1: [limit] * 3}, operation=bound)
    total = None
    for tile in range(count):
        place = builder.multiply_add(uv, (1 / count, 1, 0), (tile / count, 0, 0))
        stored = builder.node("TexImage", {0: place}, image=image, extension="EXTEND")
        logarithms = builder.multiply_add(stored, [255 * STEP] * 3, [-MIDDLE * STEP] * 3)
        weights = [builder.weight(key, 0) for key in keys[3 * tile : 3 * tile + 3]]
        together = builder.node("CombineXYZ", dict(enumerate(weights)))
        total = builder.multiply_add(logarithms, together, total or (0, 0, 0))
    summed = builder.node("VectorMath", {0: total, 1: (1, 1, 1)}, operation="DOT_PRODUCT")
    power = builder.node("Clamp", {0: summed.node.outputs["Value"], 1: -WIDEST, 2: WIDEST})
    ratio = builder.node("Gamma", {0: (*np.exp(GAMMA * TINT), 1), 1: power})
    return builder.multiply_add(colour, ratio, (0, 0, 0))


def fold_tracks(names: list[str], values: Array) -> dict[str, Array]:
    weights = shading().weights(names, values).T
    return {weight_path(key): each[None] for key, each in zip(shading().keys, weights, strict=True)}
