"""Multiplies the morpher's texture by the shading of what the face is doing."""

import cv2
import numpy as np

from ...arrays import Array
from .layout import AT, millimetre
from .learned import PIXELS_PER_MM, learned
from .shading import TINT, WIDEST, shading
from .warps import displacement

UNIT = 128  # a ratio of 1, as a byte
FAINT = 0.004  # a smaller weight changes no pixel


class SkinLight:
    def __init__(self, mean: Array, edges: Array, size: tuple[int, int]) -> None:
        """`mean` is where the points lie in a texture of this size."""
        oval = mean[AT["oval"]]
        low, high = (end.round().clip(0, size).astype(int) for end in (oval.min(0), oval.max(0)))
        self._box = np.s_[low[1] : high[1], low[0] : high[0]]
        # The sheets have no finer detail, so a large face is shaded at their size.
        shrink = min(PIXELS_PER_MM / millimetre(mean), 1)
        small = np.ceil((high - low) * shrink).astype(int).clip(1)
        placed = (mean - low) * small / (high - low).clip(1)
        field = displacement(placed, learned().shape - placed, edges, tuple(small), 1)
        sigma = 0.4 * max(PIXELS_PER_MM / millimetre(mean), 1)
        flags = cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP
        self._sheets = [
            cv2.remap(cv2.GaussianBlur(sheet, (0, 0), sigma), field, np.empty(0), flags)
            for sheet in shading().sheets
        ]
        logarithms = (np.arange(256) - UNIT) * WIDEST / UNIT
        ratios = UNIT * np.exp(logarithms[:, None, None] * TINT)
        self._ratios = ratios.round().clip(0, 255).astype(np.uint8)

    def on(self, texture: Array, weights: Array) -> Array:
        """`weights` has one for each of the shading's keys."""
        skin = texture[self._box]
        if not skin.size or np.abs(weights).max() < FAINT:
            return texture
        total = np.zeros_like(self._sheets[0])
        for at in np.flatnonzero(np.abs(weights) >= FAINT):
            cv2.scaleAdd(self._sheets[at], float(weights[at]), total, total)
        levels = cv2.convertScaleAbs(total.clip(-WIDEST), alpha=UNIT / WIDEST, beta=UNIT)
        ratios = cv2.LUT(cv2.merge([levels] * 3), self._ratios)
        lit = texture.copy()
        lit[self._box] = cv2.multiply(skin, cv2.resize(ratios, skin.shape[1::-1]), scale=1 / UNIT)
        return lit
