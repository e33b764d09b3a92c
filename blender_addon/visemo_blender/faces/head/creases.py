"""The folds and swellings that face units raise on the skin. They leave the lips where they are.

Points are on the plain head, and heights are millimetres out of the skin.
"""

from collections.abc import Callable

import numpy as np

from visemo.arrays import Array, ease

from .geometry import bump, side_of

SMILE_FOLD = np.polyfit([-33, -46, -61, -76], [16, 25.5, 31, 29], 2)  # x from z


def outside_smile_fold(points: Array) -> Array:
    """Millimetres toward the ear from the fold that runs from the nostril round the mouth."""
    return np.abs(points[:, 0]) - np.polyval(SMILE_FOLD, points[:, 2])


def along_smile_fold(points: Array, end: float = -80) -> Array:
    _, y, z = points.T
    return ease(z, -27, -37) * ease(z, end, end + 20) * ease(y, 15, 5)


def forehead_waves(points: Array) -> Array:
    x, _, z = points.T
    return np.sin((z + x**2 / 160) * 0.62)


def crows_feet(points: Array) -> Array:
    """Lines that fan from the eye's outer corner: 1 in a line, and -1 between two."""
    x, _, z = points.T
    fan = np.cos(11 * np.arctan2(z + 2, np.abs(x) - 36))
    return fan * bump(points, (53, 3, -3), (7, 30, 10))


def _fold(points: Array, end: float) -> Array:
    """A groove that the cheek overhangs: only a steep wall is dark in Workbench's even light."""
    outside = outside_smile_fold(points)
    cheek = ease(outside, -0.5, 4.5) * ease(outside, 26, 5)
    return along_smile_fold(points, end) * (cheek - 0.55 * np.exp(-((outside / 2.2) ** 2)))


def _apple(points: Array) -> Array:
    return bump(points, (38, -15, -28), (15, 25, 12))


def _frown(points: Array) -> Array:
    furrow = bump(points, (4.8, -26, 20), (2.2, 20, 10))
    bridge = bump(points, (0, -26, 6), (9, 20, 2))
    return 2.2 * bump(points, (12, -26, 20), (5.5, 20, 9)) - 2.4 * furrow - 0.9 * bridge


def _sneer(points: Array) -> Array:
    x, _, z = points.T
    wrinkles = np.sin((z + np.abs(x) * 0.7) * 1.15) * bump(points, (6, -26, -3), (9, 20, 10))
    return 0.9 * wrinkles + 2 * _fold(points, -62)


HEIGHTS: dict[str, Callable[[Array], Array]] = {
    "browDown": _frown,
    "browInnerUp": lambda at: 0.8 * forehead_waves(at) * bump(at, (0, -22, 44), (26, 30, 13)),
    "browOuterUp": lambda at: 0.6 * forehead_waves(at) * bump(at, (30, -15, 42), (20, 30, 12)),
    "cheekSquint": lambda at: 2 * _apple(at) - 0.65 * crows_feet(at) + 0.6 * _fold(at, -66),
    "mouthSmile": lambda at: 2.4 * _apple(at) + 2.8 * _fold(at, -79),
    "mouthUpperUp": lambda at: 1.6 * _fold(at, -68),
    "noseSneer": _sneer,
}
CHEEK_LIFTS = {"cheekSquint": 3, "mouthSmile": 2.5}  # millimetres


def creases(name: str, points: Array, normals: Array) -> Array:
    """The (V, 3) shift that a face unit adds."""
    unit = name.removesuffix("Left").removesuffix("Right")
    shift = np.zeros_like(normals)
    if unit in HEIGHTS:
        shift += normals * HEIGHTS[unit](points)[:, None]
    if unit in CHEEK_LIFTS:
        below_lid = ease(points[:, 2], -5, -16) * ease(outside_smile_fold(points), 0, 8)
        shift[:, 2] += CHEEK_LIFTS[unit] * below_lid * bump(points, (40, -10, -26), (20, 30, 17))
    return shift * side_of(points, name)[:, None]
