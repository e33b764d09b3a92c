"""Paints teeth, gums and a tongue in a picture's own light. All sizes are model-labelled.

Lengths are millimetres as seen from the front, with y down from where the lips meet.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease
from .layout import AT, LIPS, MOUTH_SPRITE, millimetre
from .photograph import Photograph, blurred, measured

USUAL_MOUTH_WIDTH = 52


class DentalArch(NamedTuple):
    """One side of a row of teeth, from the middle. The arrays have a value for each tooth."""

    edges: tuple[float, ...]  # between the teeth
    shortness: tuple[float, ...]  # of its biting edge
    pointedness: tuple[float, ...]
    crown: float  # from the biting edge to the gum
    bite: float  # the y of the front teeth's edge
    arc: float  # how far the row rises, per square millimetre aside
    toward_gum: int  # along y
    light: float
    lit: float  # how far aside the light reaches


UPPER = DentalArch(
    edges=(0, 8.5, 14.7, 19.6, 23.3, 26.3, 29, 31),
    shortness=(0, 0.6, -0.2, 0, 0, 0, 0),
    pointedness=(0.1, 0.3, 0.9, 0.8, 0.6, 0.4, 0.3),
    crown=10.3,
    bite=3.5,
    arc=0.005,
    toward_gum=-1,
    light=1,
    lit=33,
)
LOWER = DentalArch(
    edges=(0, 5.2, 10.7, 16, 20.2, 23.6, 26.6, 29),
    shortness=(0.1, 0, -0.4, 0, 0, 0, 0),
    pointedness=(0.05, 0.1, 0.6, 0.5, 0.4, 0.3, 0.3),
    crown=8.5,
    bite=1.9,
    arc=0.0058,
    toward_gum=1,
    light=0.78,
    lit=25,
)


def blank(corners: Array) -> Array:
    """An empty picture of a sprite's size."""
    width, height = np.linalg.norm(corners[1:3] - corners[:2], axis=1).round().astype(int)
    return np.zeros((height, width, 3), np.float32)


def with_alpha(colours: Array, alpha: Array | float = 1) -> Array:
    alpha = np.broadcast_to(alpha, colours.shape[:2])
    return np.dstack([colours, alpha * 255]).round().clip(0, 255).astype(np.uint8)


def _mixed(under: Array, over: Array, share: Array) -> Array:
    return under + (over - under) * share[..., None]


def _teeth(x: Array, y: Array, row: DentalArch, enamel: Array, gum: Array) -> tuple[Array, Array]:
    """The colours and the alpha of a row of teeth."""
    count = len(row.edges)
    place = np.interp(np.abs(x), row.edges, np.arange(count)).clip(0, count - 1.001)
    tooth, across = place.astype(int), 2 * (place % 1) - 1  # -1 at its edge nearer the middle
    # No two are quite alike, nor the two sides.
    luck = np.random.default_rng(count + row.toward_gum).normal(size=(2, 2, count))
    uneven, shade = luck[:, (x > 0).astype(int), tooth]
    rise = row.toward_gum * (y - row.bite + row.arc * x**2)
    corner = np.where(across > 0, 0.85, 0.5) * across**6
    tip = np.take(row.shortness, tooth) + np.take(row.pointedness, tooth) * across**2 + corner
    rise_of_own = rise - tip - 0.1 * uneven
    gum_line = row.crown * (1 - 0.3 * ease(np.abs(x), 6, 28)) - 3.4 * np.abs(across) ** 2.5
    up = (rise / row.crown).clip(0, 1)

    seam = np.exp(-(((1 - np.abs(across)) * np.diff(row.edges)[tooth] / 0.7) ** 2))
    form = 1 - 0.07 * across**2 - 0.05 * across * ease(np.abs(x), 4, 14) + 0.015 * shade
    warmth = 0.75 * ease(up, 0.35, 1) + 0.55 * ease(np.abs(x), 9, 20) + 1.1 * seam
    colours = enamel * form[..., None] * (1 - warmth[..., None] * [0.07, 0.125, 0.2])
    # The edge lets light by.
    colours *= 1 - ease(rise_of_own, 1.3, 0)[..., None] * [0.13, 0.12, 0.09]
    gleam = np.exp(-(((across + 0.2) / 0.3) ** 2) - ((up - 0.45) / 0.16) ** 2)
    colours += 0.1 * enamel.max() * (gleam * ease(np.abs(x), 20, 8))[..., None]
    gums = gum * (1 - 0.12 * across**2 - 0.2 * ease(rise, row.crown, row.crown + 5))[..., None]
    colours = _mixed(colours, gums, ease(rise - gum_line, -0.45, 0.45))
    # The row curves back into the shade of the cheeks.
    depth = ease(np.abs(x), 7, row.lit)[..., None]
    colours *= row.light * (1 - depth * [0.78, 0.86, 0.88])
    return colours, ease(rise_of_own, -0.2, 0.2) * ease(np.abs(x), row.edges[-1], row.edges[-1] - 1)


def _cavity(x: Array, y: Array, gum: Array) -> Array:
    """The tongue lies low, lit at its tip and dark toward the throat."""
    body = ease(np.hypot(x / 21, (y - 18) / 14), 1.05, 0.7)
    light = (0.3 + 0.6 * ease(y, 3, 15)) * (1 - 0.1 * np.exp(-((x / 2.5) ** 2)))
    light += 0.1 * np.exp(-(((np.abs(x) - 6) / 4) ** 2) - ((y - 13) / 2.5) ** 2)
    return _mixed(gum * [0.2, 0.13, 0.13], gum * light[..., None], body)


def enamel_in(photograph: Photograph) -> Array:
    """Teeth are about as bright as the whites of the eyes, which the lids shade, and warmer."""
    white, skin = photograph.white + 1, photograph.skin + 1
    is_coloured = ease(np.ptp(skin) / skin.max(), 0.02, 0.15)
    ivory = 1 - is_coloured * np.array([0, 0.06, 0.16])
    tint = 0.45 * white / white.max() + 0.1 * skin / skin.max() + 0.45 * ivory
    brightness = max(0.9 * white.max() + 0.3 * skin.max(), 0.95 * skin.max())
    return tint / tint.max() * min(brightness, 1.45 * skin.max() + 55, 232)


def _gum_in(photograph: Photograph, enamel: Array) -> Array:
    """Pink under any lips, even painted ones."""
    skin = photograph.skin + 1
    is_coloured = ease(np.ptp(skin) / skin.max(), 0.02, 0.15)
    pink = enamel * (0.6 + is_coloured * np.array([0.24, -0.1, -0.04]))
    return 0.65 * pink + 0.3 * photograph.lip


def generated_mouth(base: Array, points: Array, enamel: Array | None = None) -> dict[str, Array]:
    """The sprites of the mouth. `enamel` is the colour of the front teeth, if that is known."""
    photograph, (half, above, below) = measured(base, points), MOUTH_SPRITE
    rows, columns = blank(points[AT["inside"]]).shape[:2]
    # Painted at twice the size, as a tooth's edge is finer than a pixel.
    y, x = np.mgrid[-above : below : 2j * rows, -half : half : 2j * columns]
    x *= (USUAL_MOUTH_WIDTH * millimetre(points) / np.ptp(points[LIPS.upper, 0])) ** 0.5
    enamel = enamel_in(photograph) if enamel is None else enamel
    gum = _gum_in(photograph, enamel)
    layers = {
        "inside": (_cavity(x, y, gum), np.ones_like(x)),
        "lower_teeth": _teeth(x, y, LOWER, enamel, gum),
        "upper_teeth": _teeth(x, y, UPPER, enamel, gum),
    }
    side_light = np.exp(photograph.side_light * (x / 50).clip(-0.6, 0.6))[..., None]
    grain = blurred(np.random.default_rng(0).normal(size=(rows, columns, 1)), 0.6)
    grain *= 0.6 * photograph.grain / grain.std()
    sprites = {}
    for name, (colours, alpha) in layers.items():
        soft = blurred(np.dstack([colours * side_light, alpha]), 1.1 * photograph.softness)
        small = soft.reshape(rows, 2, columns, 2, 4).mean((1, 3))
        sprites[name] = with_alpha(small[..., :3] + grain, small[..., 3])
    return sprites
