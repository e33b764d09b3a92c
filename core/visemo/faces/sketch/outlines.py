"""A sketch's outlines on each frame of a performance."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ...arrays import Array
from ...performance.curves import Performance
from ..rigs.sources import Sources, parse_source
from .grammar import Sketch, Spline

# Millimetres across a picture's short side, and the height of its bottom edge.
FRAMINGS = {"portrait": (325, -178), "face": (275, -135)}
LOWEST = -350  # a tall picture shows more of the body, which ends here
STEP = 2.5  # millimetres between samples
THINNEST = 0.25  # millimetres; less would show as dots
CAP = np.exp(1j * np.radians([54, 18, -18, -54]))


def picture_scale(size: tuple[int, int], framing: str = "portrait") -> tuple[float, float]:
    """Pixels to the millimetre, and the height of the picture's top edge."""
    field, bottom = FRAMINGS[framing]
    height = size[1] / (scale := min(size) / field)
    return scale, height + max(bottom - 0.7 * (height - field), LOWEST)


@cache
def _span(samples: int) -> Array:
    t = np.arange(samples)[:, None] / samples
    b_spline = np.array([(-1, 3, -3, 1), (3, -6, 3, 0), (-3, 0, 3, 0), (1, 4, 1, 0)])
    return t ** [3, 2, 1, 0] @ b_spline / 6


def _basis(curve: Spline) -> Array:
    """(samples, P), with more samples on longer spans."""
    rest, rows = curve.points[0, :, :2], []
    picks = np.eye(len(rest))
    for first in range(len(rest) - 3 * (curve.kind == "stroke")):
        four = np.arange(first, first + 4) % len(rest)
        is_straight = any((rest[four[a : a + 3]] == rest[four[a]]).all() for a in (0, 1))
        length = np.linalg.norm(np.diff(rest[four], axis=0), axis=1).mean()
        rows.append(_span(1 if is_straight else int(length / STEP) + 3) @ picks[four])
    return np.vstack([*rows, picks[-1:]] if curve.kind == "stroke" else rows)


def _edge(curve: Spline, count: int) -> tuple[Array, Array]:
    """The sample that each corner of its polygon is at, and the way from there as a complex turn.

    A stroke's goes out along one side, round the end, and back.
    """
    along = np.arange(count)
    if curve.kind != "stroke":
        return along, np.zeros(count)
    samples = [along, np.full(len(CAP), count - 1), along[::-1], np.zeros(len(CAP), int)]
    return np.concatenate(samples), np.concatenate([[1j] * count, CAP, [-1j] * count, -CAP])


def outlines(sketch: Sketch, performance: Performance) -> Iterator[list[tuple[Array, float]]]:
    """For each frame and curve, an (S, 2) polygon and the line's greatest width."""
    weights = Sources(performance).blended([parse_source(key) for key in sketch.keys]).clip(0, 1)
    sampled = [_basis(curve) @ curve.points for curve in sketch.curves]
    table, counts = np.concatenate(sampled, 1), np.array([each.shape[1] for each in sampled])
    starts = counts.cumsum() - counts
    samples, turns = zip(*map(_edge, sketch.curves, counts), strict=True)
    sizes = [len(each) for each in samples]
    owner, turn = np.repeat(range(len(sizes)), sizes), np.concatenate(turns)
    at = np.concatenate(samples) + starts[owner]
    before, after = np.clip([at - 1, at + 1], starts[owner], (starts + counts - 1)[owner])
    for frame in np.insert(weights, 0, 1, 0).T:
        # Not a matrix product, whose threads would spin while the video is encoded.
        x, y, width = np.einsum("k,ksc->sc", frame[frame > 0], table[frame > 0]).T
        middle, widest = x + 1j * y, np.maximum.reduceat(width, starts)
        heading = np.exp(1j * np.angle(middle[after] - middle[before]))
        corners = middle[at] + turn * heading * width[at] / 2 * (widest > THINNEST)[owner]
        polygons = np.split(corners.view(float).reshape(-1, 2), np.cumsum(sizes)[:-1])
        yield list(zip(polygons, widest.tolist(), strict=True))
