"""Side-parted hair that hangs clear of the brows: a cap, locks over it, and loose strands."""

import numpy as np

from visemo.arrays import Array, ease

from .geometry import Mesh, join, sheets, unit, vectors
from .person import HangingHair
from .scalp import CENTRE
from .surface import Surface

PARTING_X = 25
NAPE = 152  # below the skull's centre
STEP = np.linspace(0, 1, 26)[:, None] ** 1.25  # along a strand; closer where it curves
LOCKS, STRANDS, WISPS = 170, 160, 24


class _Bob:
    """The hair's outer shape. `place` runs round the head, from -1 at the right cheek to 1."""

    def __init__(self, skin: Surface, fall: float) -> None:
        self._fall = fall
        # The skull's radius as a smooth function of direction.
        azimuth, elevation = np.mgrid[0 : 2 * np.pi : 36j, 0 : np.pi / 2 : 12j]
        flat = np.cos(elevation)
        directions = vectors(flat * np.sin(azimuth), flat * np.cos(azimuth), np.sin(elevation))
        _, skull = skin.meet(CENTRE + 200 * directions, -directions)
        reach = np.linalg.norm(skull - CENTRE, axis=-1)
        terms = self._terms(directions).reshape(reach.size, -1)
        self._skull = np.linalg.lstsq(terms, reach.ravel(), rcond=None)[0]

    @staticmethod
    def _terms(directions: Array) -> Array:
        x, y, _ = np.moveaxis(directions, -1, 0)
        return vectors(*(x**i * y**j for i in (0, 2, 4) for j in range(5 - i)))

    def points(self, place: Array, along: Array, lift: Array) -> Array:
        """Points `along` (0 to 1) the strands at `place`, `lift` millimetres above the rest."""
        side, front = np.where(place < 0, -1, 1), np.abs(place)
        azimuth = np.radians(180 - front * np.where(side < 0, 128, 124))
        level = vectors(side * np.sin(azimuth), -np.cos(azimuth), 0)
        # Strands at the front start at the hairline; those at the back all start at the crown.
        forward = ease(front, 0.05, 1.15) / ease(1, 0.05, 1.15)
        tilt = np.radians(122 - 90 * forward)
        parting = PARTING_X / 92 * (0.3 + 0.7 * forward) + 0.012 * np.sin(front * 47)
        root = unit(vectors(parting, -np.cos(tilt), np.sin(tilt)))
        fringe = ease(front, 0.6, 1) * np.where(side < 0, 1, 0.3)
        sweep = vectors(0, -0.6 * fringe, 0.3 - 0.36 * fringe - 1.2 * np.maximum(front - 1, 0))
        # A cubic Bezier curve over the skull that arrives heading straight down.
        controls = root, unit(level + root + 2 * sweep), level + np.array([0, 0, 0.42]), level
        arc = np.minimum(along / 0.55, 1)[..., None]
        terms = (1 - arc) ** 3, 3 * arc * (1 - arc) ** 2, 3 * arc**2 * (1 - arc), arc**3
        direction = unit(np.sum(list(map(np.multiply, terms, controls)), 0))
        fall = np.maximum(along - 0.55, 0) / 0.45
        volume = (5 + 7 * ease(front, 1, 0.7) + lift) * (1 - 0.6 * np.exp(-along * 16))
        volume += 8 * np.sin(np.pi * fall**1.3) - 15 * fall**4 - 4 * fall**2 * ease(front, 0.6, 0)
        radius = self._terms(direction) @ self._skull + volume + 0.4
        # Long hair is cut shorter behind, where it would run into the collar.
        length = self._fall - 16 * front - max(self._fall - NAPE, 0) * ease(front, 0.7, 0.2)
        drop = vectors(0, 7 * np.sin(np.pi * fall) * ease(front, 0.5, 1), -fall * length)
        return CENTRE + direction * radius[..., None] + drop


def _locks(bob: _Bob, count: int, width: float, height: float, random: np.random.Generator) -> Mesh:
    shape = (count, 1, 1)
    middle = np.linspace(-1, 1, count).reshape(shape) + random.normal(0, 0.3 / count, shape)
    middle = np.sign(middle) * np.abs(middle) ** 0.7  # more hair where the camera looks
    along = STEP * random.uniform(0.98, 1.005, shape)
    across = np.linspace(-1, 1, 3 if width > 0.005 else 2)
    wave = np.sin(STEP * random.uniform(3, 8, shape) + random.uniform(0, 7, shape))
    spread = width * random.uniform(0.6, 1.4, shape) * across * (1 - 0.9 * STEP**14)
    place = np.copysign(np.maximum(np.abs(middle + spread + 0.012 * wave * STEP), 1e-3), middle)
    clumps = 1.6 * np.sin(middle * 37 + 2.5 * STEP) + 1.2 * np.sin(middle * 83 - 4 * STEP)
    lift = clumps + height * random.uniform(0, 1, shape) ** 2 * (1 + 0.5 * wave) - 0.9 * across**2
    lift = lift * (1 - 0.6 * STEP**4)
    uvs = vectors(random.uniform(0.1, 0.9, shape) + 3 * width * across, 0.01 + 0.96 * along)
    return sheets(bob.points(place, along, lift)[None], uvs)


def _wisps(bob: _Bob, random: np.random.Generator) -> Mesh:
    """Fine strands that stray past the front edge, so that the hairline is not cut out."""
    shape = (WISPS, 1, 1)
    stray = random.uniform(0, 0.035, shape) + 0.012 * np.sin(STEP * 7 + random.uniform(0, 7, shape))
    side = np.where(np.arange(WISPS) % 2, 1, -1).reshape(shape)
    place = side * (1 + stray + 0.005 * np.array([-1, 1]) * (1 - STEP**4))
    along = STEP * random.uniform(0.5, 0.98, shape)
    uvs = vectors(random.uniform(0, 1, shape), 0.01 + 0.96 * along)
    return sheets(bob.points(place, along, random.uniform(-3.5, 0, shape))[None], uvs)


def hanging_hair(skin: Surface, style: HangingHair, random: np.random.Generator) -> Mesh:
    bob = _Bob(skin, style.fall)
    place = np.linspace(-0.99, 0.99, 60)[None, None]
    along = 0.99 * STEP[None]
    cap = sheets(bob.points(place, along, np.array(-4))[None], vectors(0.5 + place / 2, 0.02))
    locks = _locks(bob, LOCKS, 0.017, 2.5, random)
    strands = _locks(bob, STRANDS, 0.0015, 3, random)
    return join(cap, locks, strands, _wisps(bob, random))
