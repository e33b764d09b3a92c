"""The three nested regions of the face that each get a PCA (Costa 4.1.7)."""

import cv2
import numpy as np

from ....arrays import Array, ease
from ..layout import AT, EYES, LIPS, millimetre


def depth_in(points: Array, shape: Array, size: tuple[int, int]) -> Array:
    """For each pixel, the millimetres of `shape` that it lies inside the points' hull."""
    inside = np.zeros(size[::-1], np.uint8)
    cv2.fillConvexPoly(inside, cv2.convexHull(points.astype(np.int32)), [1])
    within, without = (cv2.distanceTransform(each, cv2.DIST_L2, 3) for each in (inside, 1 - inside))
    return (within - without) / millimetre(shape)


def region_masks(mean: Array, size: tuple[int, int]) -> dict[str, tuple[Array, Array]]:
    """The corner and feathered mask of each."""
    face = ease(depth_in(mean[AT["oval"]], mean, size), 1, 12)
    for eye in EYES.values():
        face *= ease(depth_in(mean[eye.ring], mean, size), -2.5, -7)
    lower = np.concatenate([AT["cheeks"][:4], AT["nose"][2:3], AT["oval"][7:16]])
    cheeks = np.minimum(ease(depth_in(mean[lower], mean, size), 0, 11), face)
    lips = ease(depth_in(mean[LIPS.ring], mean, size), -7, -2) * (cheeks > 0)
    masks = {}
    for name, mask in {"face": face, "cheeks": cheeks, "lips": lips}.items():
        x, y, width, height = cv2.boundingRect((mask > 0).astype(np.uint8))
        levels = (mask[y : y + height, x : x + width] * 255).round().astype(np.uint8)
        masks[name] = np.array([x, y]), levels
    return masks


def within(picture: Array, origin: Array, corner: Array, mask: Array) -> Array:
    """A region's box, of a picture whose own corner is at `origin`."""
    x, y = corner - origin
    return picture[..., y : y + mask.shape[0], x : x + mask.shape[1], :]
