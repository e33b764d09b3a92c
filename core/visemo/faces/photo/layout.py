"""The points of a 2D face, in pixels with y down. Contours run from the picture's left."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...tracking.landmarks import EYE_SEPARATION, TRACKED

# Points that are placed from the tracked ones: rings round the eyes and the head, the picture's
# corners, and the corners of each sprite.
SPRITES = ("right_eye", "left_eye", "inside", "lower_teeth", "upper_teeth")
DERIVED = {
    **{"right_lashes": 16, "left_lashes": 16, "right_crease": 4, "left_crease": 4},
    **{"hair": len(TRACKED["oval"]), "still": len(TRACKED["oval"]), "corners": 4},
    **dict.fromkeys(SPRITES, 4),
}
# Half its width, and its reach above and below the lips, in millimetres.
MOUTH_SPRITE = 46, 18, 40
LIPS_APART = 5  # millimetres, for each unit of that key. Blender keeps a key within ±10
LANDMARKS = np.concatenate(list(TRACKED.values()))
_SIZES = {name: len(numbers) for name, numbers in TRACKED.items()} | DERIVED
POINTS = sum(_SIZES.values())
_ENDS = np.cumsum(list(_SIZES.values()))
AT = dict(zip(_SIZES, np.split(np.arange(POINTS), _ENDS[:-1]), strict=True))


class Opening(NamedTuple):
    """Two contours that share their ends."""

    upper: Array
    lower: Array

    @property
    def ring(self) -> Array:
        return np.concatenate([self.upper, self.lower[-2:0:-1]])

    def gap(self, points: Array) -> Array:
        """Down the middle, for (..., points, 2 or 3) shapes."""
        middle = len(self.upper) // 2
        return points[..., self.lower[middle], 1] - points[..., self.upper[middle], 1]


def _opening(name: str) -> Opening:
    upper = AT[f"{name}_upper"]
    return Opening(upper, np.concatenate([upper[:1], AT[f"{name}_lower"], upper[-1:]]))


MOUTH, LIPS = _opening("inner"), _opening("outer")
EYES = {"right": _opening("right"), "left": _opening("left")}


class Shadow(NamedTuple):
    """The shadow of an opening's edges."""

    top: float  # millimetres deep
    bottom: float
    darkness: float


class Hole(NamedTuple):
    """An opening in the skin, and what lies behind it."""

    opening: Opening
    sprites: tuple[str, ...]  # from the back
    shadow: Shadow


EYE_SHADOW = Shadow(top=1.2, bottom=0.3, darkness=0.45)
HOLES = (
    Hole(EYES["right"], ("right_eye",), EYE_SHADOW),
    Hole(EYES["left"], ("left_eye",), EYE_SHADOW),
    Hole(MOUTH, SPRITES[2:], Shadow(top=1.5, bottom=0.7, darkness=0.62)),
)
SHADOW_COLOUR = (44, 16, 14)


def eye_line(points: Array) -> tuple[Array, Array]:
    """The point between the eyes, and a millimetre's step from the right one toward the left."""
    right, left = (points[eye.upper[[0, -1]], :2].mean(0) for eye in EYES.values())
    return (right + left) / 2, (left - right) / EYE_SEPARATION


def millimetre(points: Array) -> float:
    return float(np.linalg.norm(eye_line(points)[1]))


def to_pixels(points: Array) -> Array:
    """The (2, 2) matrix from millimetres across and down the face."""
    x, y = eye_line(points)[1]
    return np.array([(x, y), (-y, x)])


def in_millimetres(points: Array) -> Array:
    """The points from between the eyes, across and down the face. Any depth is scaled alike."""
    flat = (points[:, :2] - eye_line(points)[0]) @ np.linalg.inv(to_pixels(points))
    return np.hstack([flat, points[:, 2:] / millimetre(points)])
