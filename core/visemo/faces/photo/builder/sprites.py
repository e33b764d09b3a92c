"""What lies behind the skin: eyeballs completed from the picture, and a generated mouth."""

import cv2
import numpy as np

from ....arrays import Array, ease
from ..layout import AT, EYES, LIPS, millimetre
from ..warps import affine, corners_of, resample
from .mesh import MOUTH_SPRITE

IRIS_RADIUS = 5.9  # millimetres
# The edges between the teeth from the centre line, as seen from the front, in millimetres.
UPPER_EDGES = (0, 8.4, 14.6, 19.6, 23, 25.6, 27.8, 29.5)
LOWER_EDGES = (0, 5.2, 10.6, 16, 20.2, 23.4, 26, 28)


def blank(corners: Array) -> Array:
    """An empty picture of a sprite's size."""
    width, height = np.linalg.norm(corners[1:3] - corners[:2], axis=1).round().astype(int)
    return np.zeros((height, width, 3), np.float32)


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


def _with_alpha(colours: Array, alpha: Array | float = 1) -> Array:
    alpha = np.broadcast_to(alpha, colours.shape[:2])
    return np.dstack([colours, alpha * 255]).round().clip(0, 255).astype(np.uint8)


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
    colours = np.array(
        [np.median(seen[(rings == ring) & (known | ~known.any())], 0) for ring in shown]
    )
    guess = np.stack([np.interp(radius * 2 - 0.5, shown, channel) for channel in colours.T], -1)
    near = cv2.GaussianBlur(np.dstack([seen * mask, mask]).astype(np.float32), (0, 0), 0.7 * pixel)
    guess = (near[..., :3] + 0.05 * guess) / (near[..., 3:] + 0.05)
    return _with_alpha(guess + (seen - guess) * mask)


def _colour_in(base: Array, outline: Array, percentile: float) -> Array:
    mask = np.zeros(base.shape[:2], np.uint8)
    cv2.fillConvexPoly(mask, cv2.convexHull(outline.round().astype(np.int32)), [1])
    return np.percentile(base[mask > 0], percentile, axis=0)


def _teeth(x: Array, rise: Array, edges: tuple[float, ...], enamel: Array, gum: Array) -> Array:
    """`rise` is the distance from the biting edge toward the gum."""
    place = np.interp(np.abs(x), edges, np.arange(len(edges)))
    within = 2 * (place % 1) - 1
    tip = 0.75 * within**6 + 0.45 * (place.astype(int) == 1) + 0.5 * (place > 2) * within**2
    alpha = ease(rise - tip, -0.25, 0.25) * ease(np.abs(x), edges[-1], edges[-1] - 1)
    light = (1 - 0.3 * np.abs(within) ** 8 - 0.07 * within**2) * (1 - 0.1 * ease(rise, 1.5, 0))
    colours = enamel * light[..., None] * (1 - ease(rise, 3, 10)[..., None] * [0.03, 0.08, 0.16])
    colours += (gum - colours) * ease(rise + 2.6 * within**2, 9.5, 10.5)[..., None]
    return _with_alpha(colours * (1 - 0.88 * ease(np.abs(x), 4, 31))[..., None], alpha)


def generated_mouth(base: Array, points: Array) -> dict[str, Array]:
    """A cavity with its tongue, and two rows of teeth, in the picture's own light."""
    half, above, below = MOUTH_SPRITE
    rows, columns = blank(points[AT["inside"]]).shape[:2]
    y, x = np.mgrid[-above : below : rows * 1j, -half : half : columns * 1j]
    x *= 52 / np.ptp(points[LIPS.upper, 0]) * millimetre(points)
    lip = _colour_in(base, points[LIPS.ring], 55)
    skin = _colour_in(base, points[AT["cheeks"][:8]], 80)
    white = _colour_in(base, points[EYES["left"].ring], 96)
    tint = (white / white.max() + skin / skin.max() * 0.6 + [1, 0.97, 0.9]) / 2.6
    enamel = tint * np.clip(0.6 * white.max() + 0.45 * skin.max(), 60, 235)
    gum = lip * [0.95, 0.75, 0.78]
    tongue = ease(np.hypot(x / 19, (y - 18) / 13), 1.15, 0.45) * (
        1 - 0.25 * np.exp(-((x / 2) ** 2))
    )
    layers = {
        "inside": _with_alpha(gum * (0.15 + 0.6 * tongue)[..., None]),
        "lower_teeth": _teeth(x, y - 3.4 + 0.005 * x**2, LOWER_EDGES, 0.72 * enamel, 0.7 * gum),
        "upper_teeth": _teeth(x, 4.2 - y - 0.004 * x**2, UPPER_EDGES, enamel, gum),
    }
    softness = max(0.18 * millimetre(points), 0.5)
    return {name: cv2.GaussianBlur(layer, (0, 0), softness) for name, layer in layers.items()}
