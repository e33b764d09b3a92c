"""MediaPipe's numbers for places on a face. Left and right are the face's own."""

from ..arrays import Array

# Contours run from the picture's left.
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
EYE_SEPARATION = 63  # millimetres

COUNT, SKIN_COUNT = 478, 468  # the last ten are the irises
RIGHT_EYE_CORNERS, LEFT_EYE_CORNERS = [33, 133], [362, 263]
OUTER_EYE_CORNERS = [33, 263]  # right, left
EARS = [234, 454]  # right, left
INNER_LIPS = [13, 14]  # the middle of the upper, and of the lower
RIGID = [6, 197, 195, 5, 4, 33, 263, 133, 362, 234, 454, 127, 356]  # no expression moves them


def eye_centres(landmarks: Array) -> tuple[Array, Array]:
    """The right and the left, each half way between its corners."""
    return landmarks[RIGHT_EYE_CORNERS].mean(0), landmarks[LEFT_EYE_CORNERS].mean(0)
