"""Clothes: cloth that hangs from the neck over the shoulders, closed below by a level cut."""

import numpy as np

from visemo.arrays import Array, blur, ease

from .collars import collar
from .figure import Figure
from .geometry import Mesh, floats, join, sheets, unit, vectors
from .part import Part, mix
from .person import Person
from .skin import NECK_CENTRE, NECK_SLOPE
from .surface import Surface

COLUMNS, YOKE_ROWS, HANGING_ROWS = 161, 22, 10
CUT = -430  # below what an upright portrait shows
HALF_WIDTH, CHEST, BACK = 196, 108, 92  # from the neck's centre
YOKE_DROP = 165  # from the neck's centre to where the cloth hangs straight
ARMPIT = 0.71  # of the half width
# From the breastbone to the arm's outside: the depth of the body with its arms at its sides.
ACROSS = (0, 0.3, 0.5, 0.62, 0.68, ARMPIT, 0.75, 0.84, 0.93, 0.98, 1)
DEPTH = (1, 0.97, 0.86, 0.7, 0.54, 0.4, 0.47, 0.5, 0.39, 0.22, 0)
TEXTURE_SIZE = 768
# The texture's rows hold the collar, the cut and then the cloth, from the neck down.
CUT_ROW, CLOTH_ROW = 0.09, 0.12


def _neckline(figure: Figure, angle: Array) -> Array:
    """A smooth ring round the neck. The angle is 0 at the front."""
    body = Surface(figure.bust.moved(figure.bust.poses[:1]))
    outward = unit(vectors(np.sin(angle), -np.cos(angle), -NECK_SLOPE * np.cos(angle)))
    ring = figure.neck + outward * body.cast(figure.neck, outward)[0][:, None]
    waves = vectors(*(wave(angle * k) for k in range(4) for wave in (np.cos, np.sin)))
    return waves @ np.linalg.lstsq(waves, ring, rcond=None)[0]


def _drape(ring: Array, angle: Array, neck: Array, person: Person) -> Array:
    """(rows, columns, 3) points from the neckline to the cut."""
    sideways, forward = np.sin(angle), np.cos(angle)
    depth = np.where(forward > 0, CHEST, BACK) * person.shoulders**0.5
    hem = neck + vectors(HALF_WIDTH * person.shoulders * sideways, -depth * forward, -YOKE_DROP)
    start = ring + 4 * vectors(sideways, -forward, 0)
    # A cubic Bezier curve: square over the shoulders, and sloping over the chest and back.
    square = sideways**4
    leaving = start + (hem - start) * (0.3 + 0.38 * square)[:, None]
    leaving[:, 2] = start[:, 2] - 38 + 6 * square
    arriving = hem + vectors(-4 * sideways, 0, 62 + 18 * (forward < 0) * forward**2 + 78 * square)
    step = np.linspace(0, 1, YOKE_ROWS)[:, None, None]
    yoke = (1 - step) ** 3 * start + 3 * step * (1 - step) ** 2 * leaving
    yoke += 3 * step**2 * (1 - step) * arriving + step**3 * hem
    fall = np.linspace(0, 1, HANGING_ROWS + 1)[1:, None]
    hanging = hem + vectors(7 * fall * sideways, 0, fall * (CUT - hem[:, 2]))
    points = np.concatenate([yoke, hanging])

    below_neck = neck[2] - points[..., 2]
    with_arms = blur(np.interp(np.abs(sideways), ACROSS, DEPTH) * np.sign(forward), 0.6)
    points[..., 1] -= depth * (with_arms - forward) * ease(below_neck, 70, 190)
    return points


def _folds(points: Array, angle: Array, neck: Array, random: np.random.Generator) -> Array:
    """Soft folds that fan from the shoulders toward the waist, and end above the cut."""
    below_neck = neck[2] - points[..., 2]
    slant = angle + 0.0016 * below_neck * np.sin(2 * angle)
    waves = sum(np.sin(slant * count + random.uniform(0, 7)) for count in (11, 17, 26))
    height = 0.8 * waves * ease(below_neck, 50, 200) * ease(points[..., 2], CUT, CUT + 50)
    return height[..., None] * vectors(np.sin(angle), -np.cos(angle), 0)


def _closed(points: Array) -> Mesh:
    """The cloth, and the flat face of the cut. They share no vertices, so the edge is crisp."""
    rows, columns = np.mgrid[CLOTH_ROW : 1 : len(points) * 1j, 0 : 1 : COLUMNS * 1j]
    edge = points[-1]
    front, back = edge[COLUMNS // 2 :], edge[: COLUMNS // 2 + 1]
    # Strips from side to side, as the outline is the same on the left and the right.
    cut = sheets(np.stack([back[::-1], front])[None, None, ::-1], floats(0.5, CUT_ROW))
    return join(sheets(points[None, None], vectors(columns, rows)), cut)


def _texels(points: Array, rows: int) -> Array:
    """The place on the cloth of each texel."""
    for axis, count in enumerate((rows, 2 * TEXTURE_SIZE)):
        known = points.shape[axis]
        hats = 1 - np.abs(np.linspace(0, known - 1, count)[:, None] - np.arange(known))
        points = np.moveaxis(np.tensordot(hats.clip(0), points, (1, axis)), 0, axis)
    return points.astype(np.float32)


def _line(distance: Array, width: float) -> Array:
    return ease(np.abs(distance), width, width / 3)


def _pattern(points: Array, neck: Array, person: Person) -> Array:
    x, y, z = np.moveaxis(points - neck.astype(np.float32), -1, 0)
    x, is_front = np.abs(x), y < 0
    main, trim, pattern = person.colours["top"], person.colours["trim"], person.clothes.pattern
    armhole = HALF_WIDTH * person.shoulders * (ARMPIT + 0.13 * ease(z, -190, -30))
    shade = 0.14 * _line(x - armhole, 1.6) + 0.1 * _line(y - 4, 1.4) * (x < armhole)
    shade += 0.3 * _line(x - armhole - 3, 11) * ease(z, -120, -200)
    trimmed = np.zeros_like(x)
    if pattern == "stripes":
        trimmed = ease(np.sin(z * 0.27), 0.25, 0.5)
    if pattern == "jacket":
        outside = x - (58 - 50 * ease(z, -10, -260))
        lapel = np.minimum(16 - 0.3 * z, 0.3 * (z + 270)) - 9 * _line(z + 78, 7)
        trimmed = ease(outside, 0.6, -0.6) * is_front
        shade += is_front * 0.4 * (_line(outside + 1, 4) + _line(outside - lapel, 2.2))
    if pattern in ("buttons", "jacket"):
        from_button = np.hypot(x, (z + 15) % 62 - 31)
        shade += is_front * (0.2 * _line(x - 11, 1.3) + 0.4 * ease(from_button, 4.8, 3.8))
    return mix(main, trim, trimmed) * (1 - shade[..., None])


def _texture(points: Array, neck: Array, person: Person, random: np.random.Generator) -> Array:
    first_row = int(CLOTH_ROW * TEXTURE_SIZE)
    cloth = _pattern(_texels(points, TEXTURE_SIZE - first_row), neck, person)
    cloth *= 1 + 0.02 * random.standard_normal((*cloth.shape[:2], 1), np.float32)
    cloth *= 0.72 + 0.28 * ease(np.arange(len(cloth)), 20, 75)[:, None, None]  # the collar's shade
    height = np.linspace(0, CLOTH_ROW, first_row)[:, None, None]
    band = person.colours["trim" if person.clothes.pattern == "jacket" else "top"]
    plain = np.where(height < 0.07, band * (0.6 + 7 * height), 0.8 * person.colours["top"])
    return np.concatenate([plain.repeat(cloth.shape[1], 1), cloth])


def top(figure: Figure, person: Person, random: np.random.Generator) -> Part:
    angle = np.linspace(-np.pi, np.pi, COLUMNS)
    ring = _neckline(figure, angle)
    points = _drape(ring, angle, figure.neck, person)
    texture = _texture(points, figure.neck, person, random)
    cloth = _closed(points + _folds(points, angle, figure.neck, random))
    mesh = join(cloth, collar(person.clothes.collar, ring, angle))
    shader = {"Sheen Weight": 0.15, "Specular IOR Level": 0.1}
    on_plain_head = mesh.rest - figure.neck + NECK_CENTRE
    return Part("Top", mesh, texture, 0.95, shader, bends_like=on_plain_head)
