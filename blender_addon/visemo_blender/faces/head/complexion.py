"""Paints the skin. Workbench casts no soft shadows, so some shade is painted in."""

import numpy as np

from visemo.arrays import Array, ease

from ..materials import rgb
from .brows import brow_cover
from .creases import along_smile_fold, crows_feet, forehead_waves, outside_smile_fold
from .figure import Figure
from .geometry import Mesh, bump, floats, folded, vectors
from .makehuman import read_mask
from .part import Part, mix
from .person import HangingHair, Person
from .scalp import above_hairline
from .skin import UV_HIGH, UV_LOW
from .surface import Surface

LID_RIM = floats(0.83, 0.68, 0.78)  # against the skin's colour
MASK_SIZE = 2048
LEFT, BOTTOM = (UV_LOW * MASK_SIZE).astype(int)
WIDTH, HEIGHT = ((UV_HIGH - UV_LOW) * MASK_SIZE).astype(int)


def _rasterise(mesh: Mesh, values: Array) -> Array:
    """Spread (V, C) values over the texture, and a little past each island's edge."""
    texels = mesh.uvs * floats(WIDTH, HEIGHT)
    longest = np.linalg.norm(texels - np.roll(texels, 1, 1), axis=-1).max(1)
    samples = 2 * np.ceil(longest * 0.75).astype(int) + 1
    image = np.full((HEIGHT, WIDTH, values.shape[1]), np.nan, np.float32)
    for count in np.unique(samples):
        u, v = np.mgrid[0 : 1 : count * 1j, 0 : 1 : count * 1j].reshape(2, -1).astype(np.float32)
        weights = vectors((1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v)
        column, row = np.moveaxis((weights @ texels[samples == count]).astype(int), -1, 0)
        image[row, column] = weights @ values[mesh.quads[samples == count]]
    for step, axis in [(1, 0), (-1, 0), (1, 1), (-1, 1)] * 2:
        empty = np.isnan(image[..., 0])
        edge = np.argwhere(empty & ~np.roll(empty, step, axis))
        beside = (edge - np.roll([step, 0], axis)).T % [[HEIGHT], [WIDTH]]
        image[tuple(edge.T)] = image[tuple(beside)]
    return image


def _tones(points: Array, openness: Array, person: Person) -> Array:
    """The broad colour of the skin at (N, 3) points."""
    colours = person.colours
    skin, blush = colours["skin"], colours["blush"]
    tone = mix(skin, skin * floats(1.04, 1.07, 1.06), bump(points, (0, -25, 42), (45, 40, 28)))
    tone = mix(tone, blush, 0.5 * bump(points, (41, -12, -33), (20, 30, 17)))
    tone = mix(tone, blush, 0.35 * bump(points, (0, -42, -31), (14, 16, 12)))
    tone = mix(tone, blush, 0.2 * bump(points, (0, -25, -93), (18, 20, 11)))
    lids = bump(points, (34, -14, 8), (17, 25, 7.5))
    tone = mix(tone, skin * floats(0.74, 0.64, 0.64), (0.25 + 0.3 * person.make_up) * lids)
    _, y, z = points.T
    under_chin = ease(z - 0.75 * y, -112, -128) * ease(z, -165, -105) * ease(z, -50, -80)
    hair_shade = 1 if isinstance(person.hair, HangingHair) else 0.2
    beside_hair = hair_shade * ease(y, 12, 65) * ease(z, -100, -50)
    mouth_corners = bump(points, (23.8, -16, -61.6), (2.6, 10, 1.8))
    shades = ease(openness, 1, 0.1), 0.38 * under_chin, beside_hair, 0.55 * mouth_corners
    shade = np.max(shades, 0)
    return mix(tone, tone * floats(0.55, 0.38, 0.35), shade)


def _freckles(points: Array, random: np.random.Generator) -> Array:
    cover = np.zeros(len(points), np.float32)
    x, y, z = points.T
    near = np.flatnonzero((y < 5) & (z > -50) & (z < -5))
    x, z = x[near], z[near]
    for across in random.uniform(-50, 50, 110):
        height = random.normal(-19 - abs(across) * 0.17, 4.5)
        size, strength = random.uniform(0.35, 0.8), random.uniform(0.3, 1)
        cover[near] += strength * np.exp(-((x - across) ** 2 + (z - height) ** 2) / size**2)
    return np.minimum(cover, 1)


def _beard_cover(points: Array) -> Array:
    x, y, z = folded(points).T
    upper_edge = np.interp(x, (0, 14, 27, 42, 58, 68), (-46, -45, -53, -55, -40, -15))
    under_jaw = ease(z - 0.55 * y, -134, -116) * ease(y + 0.35 * z, 38, 22)
    beside_chin = bump(points, (15, -20, -77), (9, 30, 6))
    return ease(z - upper_edge, 3, -5) * under_jaw * (1 - 0.75 * beside_chin)


def _age_lines(points: Array) -> Array:
    """How deep in a line of the brow, the eyes or the cheeks each point is, from 0 to 1."""
    x, y, z = folded(points).T
    forehead = ease(-forehead_waves(points), 0.75, 1) * bump(points, (0, -22, 43), (42, 40, 14))
    beside_eyes = ease(crows_feet(points), 0.15, 0.9)
    from_bag = np.hypot((x - 30) * 0.75, z - 3) - 18
    bags = np.exp(-((from_bag / 1.2) ** 2)) * ease(z, -7, -13)
    folds = np.exp(-((outside_smile_fold(points) / 1.8) ** 2)) * along_smile_fold(points)
    return np.max([0.7 * forehead, 0.8 * beside_eyes, 0.7 * bags, folds], 0) * (y < 30)


def painted_skin(
    figure: Figure, person: Person, cage: Mesh, skin: Surface, random: np.random.Generator
) -> Part:
    colours = person.colours
    # Subdividing keeps the cage's vertices first.
    smooth_cage = cage.moved(skin.mesh.poses[:1, : len(cage.rest)])
    openness = Surface(smooth_cage).openness()
    mottle = 1 + 0.1 * cage.relax(random.normal(size=(len(openness), 1)), 3) * [0.2, 0.45, 0.45]
    plain = skin.chart[: len(cage.rest)]
    tones = _tones(plain, openness, person) * mottle
    from_eye = np.linalg.norm(folded(smooth_cage.rest) - figure.eye.centre, axis=1)
    image = _rasterise(cage, np.column_stack([plain, tones, openness, from_eye]))
    used = ~np.isnan(image[..., 0])
    points, tone = image[used, :3], image[used, 3:6]
    open_sky, from_eye = image[used, 6], image[used, 7]
    x, y, _ = points.T

    freckles = 0.5 * person.freckles * _freckles(points, random)
    tone = mix(tone, tone * floats(0.8, 0.68, 0.6), freckles)
    if person.age:
        tone = mix(tone, tone * floats(0.7, 0.6, 0.58), 0.85 * person.age * _age_lines(points))
    if person.stubble:
        bristles = random.uniform(0.45, 1, len(points))
        beard = mix(colours["hair"] * 0.8, floats(0.2, 0.21, 0.24), 0.3)
        tone = mix(tone, beard, 0.75 * person.stubble * bristles * _beard_cover(points))
    lip_lines = 1 + 0.035 * np.sin(x * 3.1 + 2 * np.sin(x * 1.3))
    lips = colours["lips"] * (lip_lines * (0.72 + 0.32 * ease(open_sky, 0.1, 0.9)))[:, None]
    lip_mask = read_mask("lips")[BOTTOM : BOTTOM + HEIGHT, LEFT : LEFT + WIDTH]
    tone = mix(tone, lips, 0.9 * ease(lip_mask[used], 0.1, 0.9))
    tone = mix(tone, colours["skin"] * LID_RIM, ease(from_eye - figure.eye.radius, 0.8, -0.2))
    tone = mix(tone, colours["brows"], 0.8 * brow_cover(points, person))
    tone = mix(tone, colours["hair"] * 0.55, ease(above_hairline(points, person), -3, 5))
    rows, columns = np.nonzero(used)
    in_mouth = (rows < 0.17 * HEIGHT) & (columns > 0.3 * WIDTH)
    depth = ease(y[in_mouth] - figure.plain_lip_line[1], 2, 16)
    tone[in_mouth] = mix(colours["lips"] * 0.7, rgb("#1c0709"), depth)

    texture = np.tile(colours["skin"], (HEIGHT, WIDTH, 1))
    texture[used] = tone * (1 + 0.012 * random.standard_normal((len(tone), 1), np.float32))
    shader = {
        "Subsurface Weight": 0.6,
        "Subsurface Radius": (1.0, 0.4, 0.25),
        "Subsurface Scale": 0.002,
        "Specular IOR Level": 0.35,
        "Roughness": 0.47,
    }
    return Part("Skin", skin.mesh, texture, 0.62, shader, bends_like=skin.chart)
