"""A sketch's outlines on each frame of a performance."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ..arrays import Array
from ..performance import Performance
from ..rigs.sources import Sources, parse_source
from .grammar import Curve, Sketch

# Millimetres across a picture's short side, and the height of its bottom edge.
FRAMINGS = {"portrait": (325, -178), "face": (275, -135)}
STEP = 2.5  # millimetres between samples
THINNEST = 0.25  # millimetres; less would show as dots
CAP = np.exp(1j * np.linspace(0, np.pi, 6)[1:-1])


def view(size: tuple[int, int], framing: str = "portrait") -> tuple[float, float]:
    """Pixels to the millimetre, and the height of the picture's top edge."""
    field, bottom = FRAMINGS[framing]
    return (scale := min(size) / field), bottom + size[1] / scale


@cache
def _span(samples: int) -> Array:
    t = np.arange(samples)[:, None] / samples
    return (
        t ** [3, 2, 1, 0]
        @ np.array([(-1, 3, -3, 1), (3, -6, 3, 0), (-3, 0, 3, 0), (1, 4, 1, 0)])
        / 6
    )


def _basis(curve: Curve) -> Array:
    """(samples, P), with more samples on longer spans."""
    rest, rows = curve.points[0, :, :2], []
    picks = np.eye(len(rest))
    for first in range(len(rest) - 3 * (curve.kind == "stroke")):
        four = np.arange(first, first + 4) % len(rest)
        is_straight = any((rest[four[a : a + 3]] == rest[four[a]]).all() for a in (0, 1))
        length = np.linalg.norm(np.diff(rest[four], axis=0), axis=1).mean()
        rows.append(_span(1 if is_straight else int(length / STEP) + 3) @ picks[four])
    return np.vstack([*rows, picks[-1:]] if curve.kind == "stroke" else rows)


def _ribbon(samples: Array) -> Array:
    """The edge of a stroke of changing width, with round ends."""
    middle = samples[:, 0] + 1j * samples[:, 1]
    widths = samples[:, 2] * (samples[:, 2].max() > THINNEST)
    across = 0.5j * widths * np.exp(1j * np.angle(np.gradient(middle)))
    ends = middle[-1] + across[-1] * CAP.conj(), middle[0] - across[0] * CAP.conj()
    edge = np.concatenate([middle + across, ends[0], (middle - across)[::-1], ends[1]])
    return np.column_stack([edge.real, edge.imag])


def outlines(sketch: Sketch, performance: Performance) -> Iterator[list[tuple[Array, float]]]:
    """For each frame and curve, an (S, 2) polygon and the line's greatest width."""
    weights = Sources(performance).blended([parse_source(key) for key in sketch.keys]).clip(0, 1)
    sampled = [_basis(curve) @ curve.points for curve in sketch.curves]
    table, ends = np.concatenate(sampled, 1), np.cumsum([each.shape[1] for each in sampled])
    for frame in np.insert(weights, 0, 1, 0).T:
        # Not a matrix product, whose threads would spin while the video is encoded.
        parts = np.split(np.einsum("k,ksc->sc", frame[frame > 0], table[frame > 0]), ends[:-1])
        yield [
            (_ribbon(part) if curve.kind == "stroke" else part[:, :2], part[:, 2].max())
            for curve, part in zip(sketch.curves, parts, strict=True)
        ]
