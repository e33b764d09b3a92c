"""A plain sweater with a ribbed crew neck."""

from dataclasses import replace

import numpy as np

from visemo.arrays import Array, ease

from .figure import Figure
from .geometry import Mesh, join, sheets, subdivide, unit, vectors
from .look import Part, look
from .skin import NECK_CENTRE, NECK_SLOPE, above_neckline
from .surface import Surface

RIBS = 130
# Out from the neck and up, from the collar's inside over to its seam.
COLLAR_SECTION = np.array([(-6, 6), (-1.5, 9), (1.5, 8.5), (4.5, 5), (11, -4), (15, -9), (14, -13)])


def _neckline(body: Surface, angle: Array) -> Array:
    outward = unit(vectors(np.sin(angle), -np.cos(angle), -NECK_SLOPE * np.cos(angle)))
    return NECK_CENTRE + outward * body.cast(NECK_CENTRE, outward)[0][:, None]


def _collar(body: Surface) -> Mesh:
    angle = np.linspace(-np.pi, np.pi, 2 * RIBS + 1)
    ring = _neckline(body, angle)
    smooth = vectors(*(wave(angle * k) for k in range(5) for wave in (np.cos, np.sin)))
    ring = smooth @ np.linalg.lstsq(smooth, ring, rcond=None)[0]
    rib = 0.35 * (np.arange(len(angle)) % 2)
    out, up = COLLAR_SECTION.T[:, :, None, None]
    points = (
        ring + (out + rib[:, None]) * vectors(np.sin(angle), -np.cos(angle), 0) + up * [0, 0, 1]
    )
    return sheets(points[None, None], vectors(0.5, 0.04 + 0.25 * rib))


def _cloth(body: Surface) -> Mesh:
    torso = body.mesh.keep(above_neckline(body.mesh.rest)[body.mesh.quads].min(1) < 0)
    points, height = torso.rest.copy(), above_neckline(torso.rest)
    x, y, _ = (points[height > 0] - NECK_CENTRE).T
    points[height > 0] = _neckline(body, np.arctan2(x, -y))
    slack = ease(height, -10, -70)[:, None]
    points += (torso.relax(points, 8) - points) * slack + torso.normals() * (3 + 3 * slack)
    cloth = subdivide(torso.moved(points[None]))
    x, _, z = np.moveaxis(cloth.rest[cloth.quads], -1, 0)
    return replace(cloth, uvs=vectors(0.5 + x / 700, 0.3 - (z + 120) / 480))


def top(figure: Figure, random: np.random.Generator) -> Part:
    body = Surface(figure.bust.moved(figure.bust.poses[:1]))
    height = np.linspace(0, 1, 512)[:, None]
    knit = 1 + 0.025 * random.normal(size=(512, 1024))
    texture = look().colours["top"] * np.where(height > 0.25, knit, 0.78 + 1.3 * height)[..., None]
    shader = {"Sheen Weight": 0.15, "Specular IOR Level": 0.1}
    return Part("Top", join(_cloth(body), _collar(body)), texture, 0.95, shader, bends=True)
