"""Hair that keeps to the scalp: short cuts, curls, and long hair drawn back into a knot."""

import numpy as np

from visemo.arrays import Array, ease

from .geometry import Mesh, join, sheets, unit, vectors
from .person import CloseHair, Person
from .scalp import CENTRE, above_hairline, hairline
from .surface import Surface

MAP_COLUMNS, MAP_ROWS = 121, 61
SKULL_RADIUS = 85  # roughly, to turn lengths into angles
MOST_LOCKS = 4200
LAYERS = 4.5  # of locks over each point of the scalp
SCALP_AREA = 60_000  # square millimetres
LOWEST = np.radians(-62)


def _direction(azimuth: Array, elevation: Array) -> Array:
    flat = np.cos(elevation)
    return vectors(flat * np.sin(azimuth), -flat * np.cos(azimuth), np.sin(elevation))


class _Scalp:
    """The scalp, and the hair's depth over it, by direction from the skull's centre."""

    def __init__(self, skin: Surface, person: Person, style: CloseHair) -> None:
        self._person, self._style = person, style
        azimuth, elevation = np.mgrid[
            -np.pi : np.pi : MAP_COLUMNS * 1j, LOWEST : np.pi / 2 : MAP_ROWS * 1j
        ]
        plain, own = skin.meet(CENTRE, _direction(azimuth, elevation))
        self._map = np.concatenate([plain, own], -1)

    def _look_up(self, directions: Array) -> tuple[Array, Array]:
        x, y, z = np.moveaxis(directions, -1, 0)
        column = (np.arctan2(x, -y) / np.pi + 1) / 2 * (MAP_COLUMNS - 1.001)
        elevation = np.arcsin(z.clip(-1, 1))
        row = (elevation - LOWEST).clip(0) / (np.pi / 2 - LOWEST) * (MAP_ROWS - 1.001)
        left, low = column.astype(int), row.astype(int)
        across, up = (column - left)[..., None], (row - low)[..., None]
        below, above = (
            self._map[left, at] * (1 - across) + self._map[left + 1, at] * across
            for at in (low, low + 1)
        )
        found = below * (1 - up) + above * up
        return found[..., :3], found[..., 3:]

    def plain(self, directions: Array) -> Array:
        return self._look_up(directions)[0]

    def inside(self, directions: Array) -> Array:
        """How many millimetres above the hairline each direction meets the scalp."""
        return above_hairline(self.plain(directions), self._person)

    def points(self, directions: Array, share: Array | float, lift: Array | float = 0) -> Array:
        """Points at a share of the hair's depth, and `lift` millimetres more."""
        plain, own = self._look_up(directions)
        style = self._style
        depth = style.sides + (style.top - style.sides) * ease(directions[..., 2], 0.15, 0.7)
        inside = above_hairline(plain, self._person)
        depth *= np.sin(np.pi / 2 * ((inside + 1) / (8 + depth * 0.9)).clip(0, 1))
        if style.parting is not None:
            on_parting = np.exp(-(((plain[..., 0] - style.parting) / 7) ** 2))
            depth *= 1 - 0.5 * on_parting * ease(directions[..., 1], 0.5, 0)
        return own + directions * (depth * share + lift)[..., None]


def _cap(scalp: _Scalp, person: Person) -> Mesh:
    """The cap that hides the scalp between the locks."""
    azimuth = np.linspace(-np.pi, np.pi, 121)
    elevations = np.linspace(LOWEST, 1.3, 200)[:, None]
    heights = scalp.plain(_direction(azimuth, elevations))[..., 2] - CENTRE[2]
    edge = hairline(np.degrees(np.abs(azimuth)), person) + 4
    lowest = elevations[(heights < edge).sum(0).clip(None, 199), 0]
    step = np.linspace(1, 0, 24)[:, None] ** 1.5
    points = scalp.points(_direction(azimuth, lowest + (np.pi / 2 - lowest) * step), 0.7, -0.3)
    return sheets(points[None, None], vectors(np.abs(azimuth) / np.pi, 0.08 + 0 * step))


def _combing(style: CloseHair, roots: Array, scalp: _Scalp) -> Array:
    """The direction that each lock heads for."""
    towards = np.tile(unit(np.array(style.towards, float)), (len(roots), 1))
    if style.knot:
        return towards
    if style.parting is not None:
        towards[scalp.plain(roots)[:, 0] < style.parting, 0] *= -1
    # Whatever the top does, the sides and back lie down and toward the nape.
    lying = np.maximum(ease(roots[:, 2], 0.6, 0.3), ease(roots[:, 1], 0.25, 0.6))[:, None]
    return unit(towards + (np.array([0, 0.6, -0.8]) - towards) * lying)


def _locks(scalp: _Scalp, style: CloseHair, random: np.random.Generator) -> Mesh:
    half_width = np.clip(style.lock / 7, 1.2, 3)
    count = min(MOST_LOCKS, int(LAYERS * SCALP_AREA / (style.lock * half_width)))
    roots = unit(random.normal(size=(6 * count, 3)))
    roots = roots[scalp.inside(roots) > 0.5][:count]
    count, steps = len(roots), int(np.clip(style.lock / 9, 4, 10))
    towards = _combing(style, roots, scalp)
    stray = random.normal(0, style.tousle, (count, 1))
    is_curly = style.tousle > 1
    length = style.lock * random.uniform(0.7, 1.2, count)
    if not (style.knot or is_curly):
        length *= 0.4 + 0.6 * ease(roots[:, 2], 0.1, 0.6)

    path, sides = [roots], []
    for step in range(steps):
        here = path[-1]
        side = unit(np.cross(here, towards))
        turn = stray + is_curly * 0.7 * step
        heading = np.cos(turn) * np.cross(side, here) + np.sin(turn) * side
        sides.append(np.cross(here, heading))
        # A lock ends soon after the hairline.
        stride = length / (steps - 1) / SKULL_RADIUS * (0.02 + ease(scalp.inside(here), -3, 7))
        path.append(unit(here + heading * stride[:, None]))

    along = np.linspace(0, 1, steps)[:, None]
    across = np.array([-1, 0, 1] if style.lock > 20 else [-1, 1])
    outline = (0.25 + 0.75 * ease(along, 0, 0.25)) * (1 - 0.92 * along**3)
    spine = np.stack(path[:-1], 1)[:, :, None]
    outline = outline * (0.4 + 0.6 * ease(scalp.inside(spine), 0, 12))
    spread = np.stack(sides, 1)[:, :, None] * (outline * across)[..., None]
    directions = unit(spine + spread * half_width / SKULL_RADIUS)
    height = random.uniform(0.1, 0.28 + 0.4 * min(style.tousle, 0.4), (count, 1, 1))
    arch = np.sin(np.pi * along * (0.9 if is_curly or style.knot else 0.68))
    points = scalp.points(directions, 0.68 + height * arch, 0.3 + 0.6 * arch - 0.4 * across**2)
    # Curls keep to the middle of a strand's light and dark, or they would glitter.
    tone = 0.12 + 0.1 * along if is_curly else 0.15 + 0.8 * along
    uvs = vectors(random.uniform(0.05, 0.95, (count, 1, 1)) + 0.012 * across, tone)
    return sheets(points[None], uvs)


def _bunch(spine: Array, girth: Array, twist: float, random: np.random.Generator) -> Mesh:
    """A ridged tube of hair round an (N, 3) spine on the centre line."""
    around = np.linspace(0, 2 * np.pi, 73)
    along = np.linspace(0, 1, len(spine))[:, None]
    ridges = 1 + 0.035 * random.normal(size=len(around))
    ridges[-1] = ridges[0]
    left = np.array([1.0, 0, 0])
    other = np.cross(left, unit(np.gradient(spine, axis=0)))[:, None]
    turn = (around + twist * along)[..., None]
    spokes = np.cos(turn) * left + np.sin(turn) * other
    points = spine[:, None] + spokes * (girth[:, None] * ridges)[..., None]
    return sheets(points[None, None], vectors(around / (2 * np.pi), 0.1 + 0.85 * along))


def _knot(scalp: _Scalp, style: CloseHair, random: np.random.Generator) -> Mesh:
    outward = unit(np.array(style.towards, float))
    root = scalp.points(outward[None], 0)[0]
    step = np.linspace(0, 1, 20)
    if not style.tail:
        spine = root + outward * (0.75 * style.knot * (0.9 - np.cos(np.pi * step)))[:, None]
        return _bunch(spine, style.knot * np.sin(np.pi * step), 1.8, random)
    reach = 1.7 * style.knot * (1 - np.exp(-6 * step)) - 15 * step**2
    spine = root + vectors(0, reach, 45 * step - (style.tail + 45) * step**1.6)
    girth = style.knot * (0.5 + 0.5 * ease(step, 0.05, 0.35)) * (1 - step**4)
    return _bunch(spine, girth, 0.6, random)


def close_hair(
    skin: Surface, person: Person, style: CloseHair, random: np.random.Generator
) -> Mesh:
    scalp = _Scalp(skin, person, style)
    knot = [_knot(scalp, style, random)] if style.knot else []
    return join(_cap(scalp, person), _locks(scalp, style, random), *knot)
