"""Weighted Procrustes alignment (Costa 4.1.1), in depth too, so that it evens out a turned head."""

import numpy as np

from ....arrays import Array, best_turn
from ..layout import AT, EYES, LANDMARKS


def _weights() -> Array:
    """Her three classes: anchors, points that move a little, and points that speak."""
    weights = np.full(len(LANDMARKS), 0.2)
    for name in ("forehead", "right_brow", "left_brow"):
        weights[AT[name]] = 0.5
    temples = AT["oval"][[0, 1, 2, 3, 4, -4, -3, -2, -1]]
    weights[[*AT["nose"], *temples, *(i for eye in EYES.values() for i in eye.upper[[0, -1]])]] = 1
    # There are many more points here than in her 56, so together they keep the weight hers had.
    for name in ("inner_upper", "inner_lower", "outer_upper", "outer_lower", "chin"):
        weights[AT[name]] /= 5
    return weights / weights.sum()


def align(shapes: Array, target: Array) -> Array:
    """Turn, scale and move (M, points, 3) shapes as close to the target as they go."""
    weights = _weights()[:, None]
    centre = (target * weights).sum(0)
    centred = shapes - (shapes * weights).sum(1, keepdims=True)
    turned = centred @ best_turn(centred, wanted := (target - centre) * weights)
    scales = (turned * wanted).sum((1, 2)) / (centred**2 * weights).sum((1, 2))
    return scales[:, None, None] * turned + centre


def align_all(shapes: Array, reference: Array) -> Array:
    """Align the shapes to their own mean, held at the reference's place, pose and size."""
    mean = reference
    for _ in range(20):
        aligned = align(shapes, mean)
        previous, mean = mean, align(aligned.mean(0)[None], reference)[0]
        if np.abs(mean - previous).max() < 1e-4:
            break
    return aligned
