"""Completes tracked landmarks to all of a face's points, and joins those in triangles."""

import cv2
import numpy as np
from scipy.spatial import Delaunay

from ....arrays import Array
from ..layout import (
    AT,
    EYES,
    LANDMARKS,
    LIPS,
    MOUTH,
    MOUTH_SPRITE,
    POINTS,
    SPRITES,
    eye_line,
    millimetre,
    to_pixels,
)

LASH_WIDTH, LOWER_LID_MARGIN = 2.1, 0.6  # millimetres
# Half the width, and the reach above and below its centre, in millimetres.
EYE_SPRITE = 26, 14, 14
# Millimetres from the face's outline to the ring round the hair: above, beside and below it.
HAIR_MARGINS = 68, 36, 28
STILL_MARGIN = 30  # and on to the ring that stays still


def kept_landmarks(landmarks: Array) -> Array:
    """The (LANDMARKS, 3) that a face is made of."""
    points = landmarks[LANDMARKS]
    # Any white left on the lower lid would show as a line in every blink.
    for eye in EYES.values():
        points[eye.lower[1:-1], 1] += LOWER_LID_MARGIN * millimetre(points)
    return points


def sprite_corners(points: Array, centre: Array, extent: tuple[int, int, int]) -> Array:
    half, above, below = extent
    own = np.array([(-half, -above), (half, -above), (half, below), (-half, below)])
    return centre + own @ to_pixels(points)


def complete(landmarks: Array, size: tuple[int, int]) -> Array:
    """(POINTS, 2) from the tracked ones."""
    points = np.zeros((POINTS, 2))
    points[: len(landmarks)] = landmarks[:, :2]
    for side, eye in EYES.items():
        ring = points[eye.ring]
        # Straight up and down, so that a closing lid shears nothing over.
        x, y = eye_line(points)[1] / millimetre(points)
        outward = np.array([(-x, -y), *[(y, -x)] * 7, (x, y), *[(-y, x)] * 7])
        points[AT[f"{side}_lashes"]] = lashes = ring + LASH_WIDTH * millimetre(points) * outward
        brow = points[AT[f"{side}_brow"][5:]]
        brow = brow[np.argsort(brow[:, 0])]
        points[AT[f"{side}_crease"]] = 0.55 * lashes[[1, 3, 5, 7]] + 0.45 * brow
        points[AT[f"{side}_eye"]] = sprite_corners(points, ring.mean(0), EYE_SPRITE)
    oval = points[AT["oval"]]
    middle = (oval.min(0) + oval.max(0)) / 2
    with np.errstate(divide="ignore"):
        room = (np.where(oval > middle, size, 0) - middle) / (oval - middle)
    radii = np.linalg.norm(oval - middle, axis=1)
    hair = np.interp((oval - middle)[:, 1] / radii, [-0.9, 0, 1], HAIR_MARGINS)
    wanted = 1 + (hair + STILL_MARGIN) * millimetre(points) / radii
    reach = np.minimum(np.abs(room).min(1), wanted)
    hair_reach = 1 + (reach - 1) * hair / (hair + STILL_MARGIN)
    points[AT["still"]] = middle + (oval - middle) * reach[:, None]
    points[AT["hair"]] = middle + (oval - middle) * hair_reach[:, None]
    points[AT["corners"]] = [(0, 0), (size[0], 0), size, (0, size[1])]
    lip = points[MOUTH.upper[[3, 5, 7]]].mean(0)
    for name in SPRITES[2:]:
        points[AT[name]] = sprite_corners(points, lip, MOUTH_SPRITE)
    return points


def _band(inner: Array, outer: Array) -> Array:
    next_inner, next_outer = np.roll(inner, -1), np.roll(outer, -1)
    onward = np.c_[inner, outer, next_outer, inner, next_outer, next_inner]
    backward = np.c_[inner, outer, next_inner, outer, next_outer, next_inner]
    # Diagonals fan out from the two corners; the other way they fold as the opening shuts.
    leaves_corner = np.arange(len(inner)) % (len(inner) // 2) < len(inner) // 4
    return np.reshape(np.where(leaves_corner[:, None], onward, backward), (-1, 3))


def triangulate(points: Array) -> Array:
    """The skin, with holes for the eyes and the mouth. All run clockwise in the picture."""
    bands = [(MOUTH.ring, LIPS.ring)]
    bands += [(eye.ring, AT[f"{side}_lashes"]) for side, eye in EYES.items()]
    unused = [AT["irises"], *(AT[name] for name in SPRITES), *(inner for inner, _ in bands)]
    free = np.setdiff1d(np.arange(POINTS), np.concatenate(unused))
    triangles = free[Delaunay(points[free]).simplices]
    for _, outer in bands:
        outline = points[outer].astype(np.float32)
        middles = points[triangles].mean(1).tolist()
        inside = [cv2.pointPolygonTest(outline, at, False) > 0 for at in middles]
        triangles = triangles[~np.array(inside)]
    return np.concatenate([triangles, *(_band(*band) for band in bands)])


def shut(points: Array) -> Array:
    """The shape with its lips met, each keeping its thickness."""
    points = points.copy()
    gap = points[MOUTH.lower] - points[MOUTH.upper]
    for lip in (MOUTH, LIPS):
        points[lip.upper] += 0.25 * gap
        points[lip.lower] -= 0.75 * gap
    return points
