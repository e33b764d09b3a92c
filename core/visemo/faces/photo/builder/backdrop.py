"""Keys out a plain backdrop."""

import cv2
import numpy as np

from ....arrays import Array, ease
from ..layout import AT, millimetre

PLAIN_SHARE = 0.85  # of the picture's upper edges that must be of one colour
NEAR, FAR = 7, 16  # distances in Lab


def matte(base: Array, points: Array) -> Array:
    """(rows, columns) from 0 for backdrop to 255. All is opaque if the backdrop is not plain."""
    lab = cv2.cvtColor(cv2.GaussianBlur(base, (0, 0), 0.8) / np.float32(255), cv2.COLOR_RGB2Lab)
    inset, half = max(len(base) // 50, 1), len(base) // 2
    rim = np.concatenate([lab[inset], lab[:half, inset], lab[:half, -inset]])
    colour = np.median(rim, 0)
    chroma = np.hypot(*colour[1:])

    def distance(pixels: Array) -> Array:
        if chroma < 20:
            return np.linalg.norm((pixels - colour) * [0.6, 1.5, 1.5], axis=-1)
        # A coloured screen is known by its hue, whatever folds and shadows it has.
        along = pixels[..., 1:] @ colour[1:] / chroma
        aside = pixels[..., 1:] @ [-colour[2], colour[1]] / chroma
        return np.hypot(0.7 * aside, (0.75 * chroma - along).clip(0))

    if np.mean(distance(rim) < NEAR) < PLAIN_SHARE:
        return np.full(base.shape[:2], 255, np.uint8)
    alpha = ease(distance(lab), NEAR, FAR)
    cv2.fillConvexPoly(alpha, cv2.convexHull(points[AT["oval"]].astype(np.int32)), [1])
    # The person is what hangs together with the face.
    _, pieces = cv2.connectedComponents((alpha > 0.2).astype(np.uint8))
    x, y = points[AT["nose"][2]].astype(int)
    alpha *= pieces == pieces[y, x]
    choke = 2 * round(1.1 * millimetre(points)) + 1  # takes off the fringe of backdrop colour
    alpha = cv2.GaussianBlur(cv2.erode(alpha, np.ones((choke, choke))), (0, 0), 0.7)
    return (alpha * 255).round().astype(np.uint8)
