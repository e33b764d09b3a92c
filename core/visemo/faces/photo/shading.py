"""The folds and light of each action, as ratio images (Liu, Shan and Zhang 2001).

They multiply the picture, so they keep its skin tone and its light.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease
from ...errors import unknown_name
from ...performance.arkit import ALL_SHAPES, SIDES
from ...presets import Table, preset
from .learned import ORIGIN, PIXELS_PER_MM, SHEET, learned

# The power of the ratio in red, green and blue: skin is redder in its own shade.
TINT = np.array([0.9, 1.03, 1.07], np.float32)
DEEPEST = 0.75  # of one action's logarithm
WIDEST = np.log(2)  # of all of them together
SAMPLES = 64  # along a line


class Shading(NamedTuple):
    keys: list[str]
    sheets: Array  # (keys, rows, columns) logarithms of the ratio, with each key at 1

    def weights(self, names: list[str], values: Array) -> Array:
        """(N, keys) from a face's own (N, names)."""
        return values[:, [names.index(key) for key in self.keys]].clip(-1, 1)


def _crease(x: Array, y: Array, through: list[list[float]], width: float, depth: float) -> Array:
    """A groove that fades toward its ends."""
    if width <= 0 or np.shape(through)[1:] != (2,) or len(through) < 2:
        raise ValueError("a line needs a width above 0, and two or more [x, y] to pass through")
    along = np.linspace(0, 1, SAMPLES)
    steps = np.linspace(0, 1, len(through))
    xs, ys = (blur(np.interp(along, steps, each), 3) for each in np.transpose(through))
    reach = 7 * width
    near = (abs(x - xs.mean()) < np.ptp(xs) + reach) & (abs(y - ys.mean()) < np.ptp(ys) + reach)
    apart = np.hypot(x[near, None] - xs, y[near, None] - ys)
    nearest, away = apart.argmin(1), apart.min(1) / width
    # The skin above a fold, or toward the ear, hangs over it and turns from the light by degrees.
    under = np.tanh((y[near] - ys[nearest] - 0.7 * (x[near] - xs[nearest])) / width)
    slope = np.exp(-((away / 3) ** 2)) * (0.27 * under - 0.12)
    strength = np.sin(np.pi * along[nearest]).clip(0)
    crease = np.zeros_like(x)
    crease[near] = depth * strength * (slope - 0.7 * np.exp(-(away**2)))
    return crease


@preset("folds")
def shading(table: Table) -> Shading:
    known = learned()
    for action in table.keys() - set(known.actions):
        raise unknown_name("action", action, known.actions)
    y, x = np.indices(SHEET[::-1], np.float32) + 0.5
    x, y = (x - ORIGIN[0]) / PIXELS_PER_MM, (y - ORIGIN[1]) / PIXELS_PER_MM
    sheets: dict[str, Array] = {}
    for action, average in zip(known.actions, known.shading, strict=True):
        lines = sum((_crease(x, y, **line) for line in table[action]["lines"]), np.zeros_like(x))
        whole = table[action]["gain"] * average + lines + lines[:, ::-1]
        if f"{action}Left" in ALL_SHAPES:
            sheets |= {action + side: whole * ease(x * out, -9, 9) for side, out in SIDES.items()}
        else:
            sheets[action] = whole
    return Shading(
        list(sheets), np.array(list(sheets.values()), np.float32).clip(-DEEPEST, DEEPEST)
    )
