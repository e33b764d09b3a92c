"""Eyelashes, rooted on the lids' edges and turning with them."""

import numpy as np

from visemo.arrays import Array, ease

from ..materials import rgb
from .figure import Figure
from .geometry import Mesh, join, sheets, unit, vectors
from .part import Part
from .person import Person
from .surface import Surface

TURN_WITH_LID = 1.5  # more than the lid itself, so that shut lashes lie toward the cheek


def _lid_edges(figure: Figure, skin: Surface) -> tuple[Array, Array, Array]:
    """The x of places across the left eye's opening, and the z of the upper and lower lid there."""
    centre, radius = figure.eye
    x, z = np.meshgrid(np.arange(-16, 16, 0.8), np.arange(-11, 11, 0.15), indexing="ij")
    eyeball = -np.sqrt(np.maximum(radius**2 - x**2 - z**2, 0))
    is_open = skin.depth(x + centre[0], z + centre[2]) > eyeball + centre[1]
    columns = is_open.any(1)
    heights = np.where(is_open, z + centre[2], np.nan)[columns]
    across = x[columns, 0] + centre[0]
    upper, lower = (
        np.polyval(np.polyfit(across, edge, 5), across)
        for edge in (np.nanmax(heights, 1), np.nanmin(heights, 1))
    )
    return across, upper, lower


def _grow(roots: Array, centre: Array, outward: Array, pitch: Array, length: Array) -> Array:
    """Curve (P, N, 3) roots into (P, N, steps, 3) spines. Pitch is (N, steps), up from forward."""
    offset = roots - centre
    elevation = np.arctan2(offset[..., 2], -offset[..., 1])
    pitch = pitch + TURN_WITH_LID * (elevation - elevation[0])[..., None]
    steps = unit(vectors(outward[:, None], -np.cos(pitch), np.sin(pitch)))
    steps *= length[:, None, None] / (pitch.shape[-1] - 1)
    return roots[:, :, None] + np.cumsum(steps, 2) - steps[:, :, :1]


def _one_eye(
    figure: Figure, skin: Surface, side: int, size: float, random: np.random.Generator
) -> Mesh:
    across, upper, lower = _lid_edges(figure, skin)
    centre = figure.eye.centre * [side, 1, 1]
    step = np.linspace(0, 1, 5)

    def roots(along: Array, edge: Array, margin: Array | float) -> Array:
        x = across[0] + along * np.ptp(across)
        return skin.pin(side * x, np.interp(x, across, edge) + margin)

    def hairs(count: int, edge: Array, up: int, longest: float, width: float) -> Mesh:
        along = np.linspace(0.1, 0.95, count) ** 0.85
        pitch = up * (random.normal(-0.05, 0.07, (count, 1)) + 1.05 * step)
        length = longest * (0.4 + 0.6 * ease(along, 0, 0.75)) * random.uniform(0.8, 1, count)
        outward = side * (0.75 * along - 0.3 + random.normal(0, 0.07, count))
        spines = _grow(roots(along, edge, up * 0.8), centre, outward, pitch, length)
        widths = vectors(width * (1 - 0.9 * step[:, None]) * [-1, 1], 0, 0)
        return sheets(spines[:, :, :, None] + widths, np.array([0.5, 0.5]))

    # A solid lash line keeps the eye's outline where single hairs are thinner than a pixel.
    along = np.linspace(0, 1, 30)
    thickness = 0.4 + 1.7 * size**2 * ease(along, 0, 0.6) * ease(along, 1.15, 0.8)
    line = [roots(along, upper, 0.3 + share * thickness) for share in (0, 0.5, 1)]
    band = np.stack(line, 2) + np.array([(0, -0.4, -0.35), (0, -1.1, 0), (0, -0.5, 0)])
    return join(
        sheets(band[:, None], np.array([0.5, 0.5])),
        hairs(150, upper, 1, 6.5 * size, 0.2),
        hairs(38, lower, -1, 3.4 * size, 0.07),
    )


def lashes(figure: Figure, skin: Surface, person: Person, random: np.random.Generator) -> Part:
    mesh = join(*(_one_eye(figure, skin, side, person.lash_length, random) for side in (1, -1)))
    return Part("Lashes", mesh, rgb("#1d120e")[None, None], 1, {"Specular IOR Level": 0}, tint=1)
