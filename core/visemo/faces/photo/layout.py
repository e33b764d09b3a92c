"""The points of a 2D face, in pixels with y down. Contours run from the picture's left."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

# MediaPipe's numbers for the landmarks that we keep. Left and right are the face's own.
TRACKED = {
    "inner_upper": (78, 191, 80, 81, 82, 13, 312, 311, 310, 415, 308),
    "inner_lower": (95, 88, 178, 87, 14, 317, 402, 318, 324),
    "outer_upper": (61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291),
    "outer_lower": (146, 91, 181, 84, 17, 314, 405, 321, 375),
    "right_upper": (33, 246, 161, 160, 159, 158, 157, 173, 133),
    "right_lower": (7, 163, 144, 145, 153, 154, 155),
    "left_upper": (362, 398, 384, 385, 386, 387, 388, 466, 263),
    "left_lower": (382, 381, 380, 374, 373, 390, 249),
    "right_brow": (70, 63, 105, 66, 107, 53, 52, 65, 55),
    "left_brow": (300, 293, 334, 296, 336, 283, 282, 295, 285),
    "forehead": (9, 151, 108, 337, 104, 333),
    "nose": (168, 197, 4, 2, 98, 327, 129, 358, 188, 412),
    "cheeks": (50, 280, 205, 425, 117, 346, 101, 330, 214, 434, 216, 436, 165, 391),
    "chin": (200, 211, 431, 32, 262),
    "oval": (
        *(10, 297, 284, 389, 454, 361, 288, 397, 365, 379, 400),
        *(152, 176, 150, 136, 172, 58, 132, 234, 162, 54, 67),
    ),
    "irises": (468, 473),  # right, left; not part of the skin
}
# Points that are placed from those: rings round the eyes and the head, the picture's corners,
# and the corners of each sprite.
SPRITES = ("right_eye", "left_eye", "inside", "lower_teeth", "upper_teeth")
DERIVED = {
    **{"right_lashes": 16, "left_lashes": 16, "right_crease": 4, "left_crease": 4},
    **{"hair": len(TRACKED["oval"]), "still": len(TRACKED["oval"]), "corners": 4},
    **dict.fromkeys(SPRITES, 4),
}
LANDMARKS = np.concatenate(list(TRACKED.values()))
_SIZES = {name: len(numbers) for name, numbers in TRACKED.items()} | DERIVED
POINTS = sum(_SIZES.values())
AT = dict(
    zip(_SIZES, np.split(np.arange(POINTS), np.cumsum(list(_SIZES.values()))[:-1]), strict=True)
)
EYE_SEPARATION = 63  # millimetres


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


class Hole(NamedTuple):
    """An opening in the skin, and what lies behind it."""

    opening: Opening
    sprites: tuple[str, ...]  # from the back
    # The shadow of its edges: millimetres deep at the top and at the bottom, and how dark.
    shadow: tuple[float, float, float]


HOLES = (
    Hole(EYES["right"], ("right_eye",), (1.2, 0.3, 0.45)),
    Hole(EYES["left"], ("left_eye",), (1.2, 0.3, 0.45)),
    Hole(MOUTH, ("inside", "lower_teeth", "upper_teeth"), (1.8, 1.0, 0.75)),
)
SHADOW_COLOUR = (38, 16, 14)


def eye_line(points: Array) -> tuple[Array, Array]:
    """The point between the eyes, and a millimetre's step from the right one toward the left."""
    right, left = (points[eye.upper[[0, -1]], :2].mean(0) for eye in EYES.values())
    return (right + left) / 2, (left - right) / EYE_SEPARATION


def millimetre(points: Array) -> float:
    return float(np.linalg.norm(eye_line(points)[1]))
