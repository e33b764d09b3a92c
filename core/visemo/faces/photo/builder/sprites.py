"""What lies behind the skin: eyeballs completed from the picture."""

import cv2
import numpy as np

from ....arrays import Array, ease
from ..generated_mouth import blank, with_alpha
from ..layout import AT, EYES, millimetre
from ..warps import affine, corners_of, resample

IRIS_RADIUS = 5.9  # millimetres


def cut_out(
    picture: Array, corners: Array, outline: Array, like: Array, inset: float
) -> tuple[Array, Array]:
    """The picture between four corners, sized `like` another, and a mask of an outline in it."""
    matrix = affine(corners, corners_of(like))
    mask = np.zeros(like.shape[:2], np.uint8)
    placed = np.insert(outline - 0.5, 2, 1, 1) @ matrix.T
    cv2.fillPoly(mask, [np.rint(placed * 16).astype(np.int32)], [255], shift=4)
    depth = cv2.distanceTransform(mask, cv2.DIST_L2, 3)
    crop = resample(picture, matrix, like.shape[1::-1])
    return crop.astype(np.float32), ease(depth, inset, 2 * inset + 1)[..., None]


def eyeball(base: Array, points: Array, side: str) -> Array:
    """The eye as filmed, continued under the lids so that it can turn and be opened wider."""
    corners, pixel = points[AT[f"{side}_eye"]], millimetre(points)
    seen, mask = cut_out(base, corners, points[EYES[side].ring], blank(corners), 0.3 * pixel)
    iris = affine(corners, corners_of(seen)) @ [*points[AT["irises"][int(side == "left")]] - 0.5, 1]
    y, x = np.indices(seen.shape[:2])
    radius = np.hypot(x - iris[0], y - iris[1]) / pixel
    # Round the iris, each ring is as the eye shows it somewhere.
    rings, known = np.minimum(radius * 2, 2 * IRIS_RADIUS + 3).astype(int), mask[..., 0] > 0.3
    shown = np.unique(rings[known]) if known.any() else np.zeros(1, int)
    usable = known | ~known.any()
    colours = np.array([np.median(seen[(rings == ring) & usable], 0) for ring in shown])
    guess = np.stack([np.interp(radius * 2 - 0.5, shown, channel) for channel in colours.T], -1)
    near = cv2.GaussianBlur(np.dstack([seen * mask, mask]).astype(np.float32), (0, 0), 0.7 * pixel)
    guess = (near[..., :3] + 0.05 * guess) / (near[..., 3:] + 0.05)
    return with_alpha(guess + (seen - guess) * mask)
