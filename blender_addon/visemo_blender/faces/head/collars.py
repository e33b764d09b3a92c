"""Collars, swept round the neckline."""

import numpy as np

from visemo.arrays import Array, ease

from .geometry import Mesh, join, sheets, vectors

# From a collar's inside over to its seam: out from the neck, up, and how light it is from 0 to 1.
CREW = np.array(
    [(-14, 2, 0), (-6, 6, 0), (-1.5, 9, 0.5), (1.5, 8.5, 0.8), (5, 5, 0.8), (12, -4, 0.7),
     (16, -9, 0.6), (12, -15, 0.2)]
)  # fmt: skip
ROLL = np.array(
    [(-22, 20, 0), (-8, 24, 0), (-4, 26, 0.6), (0, 24, 0.9), (4, 14, 0.9), (9, 1, 0.8),
     (12, -6, 0.7), (7, -11, 0)]
)  # fmt: skip
SHIRT_BAND = np.array([(-16, 4, 0), (0, 9, 0.2), (4, 8, 0.5), (7, 0, 0.6), (9, -10, 0.7)])
SHIRT_LEAF = np.array(
    [(-14, 12, 0), (-3, 18, 0.4), (0, 20, 1), (2, 19, 1), (3, 17, 1), (12, 3, 1), (21, -10, 0.95),
     (22, -11, 0.9), (21, -12.5, 0), (5, -10, 0)]
)  # fmt: skip
THROAT_LEAN = 0.5  # the throat comes forward as it rises, and a collar with it
RIB_HEIGHT = 0.4
LIGHTEST_ROW = 0.058  # of the top's texture


def _swept(ring: Array, angle: Array, section: Array, ribs: Array | float = 0) -> Array:
    out, up, _ = section.T[:, :, None]
    out = out + ribs + THROAT_LEAN * up.clip(0) * np.cos(angle).clip(0)
    return ring + vectors(out * np.sin(angle), -out * np.cos(angle), up)


def _band(points: Array, section: Array, shade: Array | float = 1) -> Mesh:
    return sheets(points[None, None], vectors(0.5, 0.003 + LIGHTEST_ROW * section[:, 2:] * shade))


def _resampled(ring: Array, angle: Array, wanted: Array) -> Array:
    return vectors(*(np.interp(wanted, angle, axis, period=2 * np.pi) for axis in ring.T))


def _shirt(ring: Array, angle: Array) -> Mesh:
    """A band, and a leaf folded over it that parts at the throat into two points."""
    round_back = np.linspace(0.04, 2 * np.pi - 0.04, 81)
    leaf = _swept(_resampled(ring, angle, round_back), round_back, SHIRT_LEAF)
    at_throat = ease(np.abs(round_back - np.pi), np.pi - 1.3, np.pi + 0.2)
    down_leaf = (SHIRT_LEAF[:, :1] / 22).clip(0)
    spread = 30 * np.sign(np.pi - round_back) * down_leaf
    leaf += at_throat[:, None] * vectors(spread, -5 - 12 * down_leaf, -12 - 16 * down_leaf)
    return join(_band(_swept(ring, angle, SHIRT_BAND), SHIRT_BAND), _band(leaf, SHIRT_LEAF))


def collar(style: str, ring: Array, angle: Array) -> Mesh:
    """`ring` is the (N, 3) neckline, at angles from the front."""
    if style == "shirt":
        return _shirt(ring, angle)
    section = ROLL if style == "roll" else CREW
    finer = np.linspace(-np.pi, np.pi, 261)
    is_rib = np.arange(len(finer)) % 2
    points = _swept(_resampled(ring, angle, finer), finer, section, RIB_HEIGHT * is_rib)
    return _band(points, section, 0.7 + 0.3 * is_rib)
