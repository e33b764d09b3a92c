"""Eyebrows: single hairs pinned to the skin."""

import numpy as np

from visemo.arrays import Array, ease

from .geometry import sheets, vectors
from .part import Part
from .person import Person
from .surface import Surface

HAIRS = 420  # on each side
# The brow from its head to its tail: x, the z of its middle, and half its thickness.
OUTLINE = np.array(
    [
        (9, 18.4, 1.7),
        (17, 20.4, 2.6),
        (28, 22.3, 2.4),
        (39, 22.4, 2),
        (47, 19.8, 1.3),
        (54, 15, 0.3),
    ]
)
MIDDLE, HALF_THICKNESS = (np.poly1d(np.polyfit(OUTLINE[:, 0], OUTLINE[:, i], 4)) for i in (1, 2))
HEAD, TAIL = OUTLINE[[0, -1], 0]
LEVEL = 17  # the z of a brow with no arch


def _middle(x: Array, person: Person) -> Array:
    """A flatter brow is also a lower one."""
    return LEVEL + (MIDDLE(x) - LEVEL) * person.brow_arch - (1 - person.brow_arch) * ease(x, 30, 8)


def brow_cover(points: Array, person: Person) -> Array:
    """How much brow there is over each (N, 3) point of skin."""
    x, y, z = points.T
    across = np.clip(np.abs(x), HEAD, TAIL)
    half_thickness = HALF_THICKNESS(across) * person.brow_thickness
    inside = ease(np.abs(z - _middle(across, person)) - half_thickness, 0.7, -0.9)
    return inside * ease(np.abs(x), HEAD - 1, HEAD + 8) * ease(np.abs(x), TAIL, TAIL - 4) * (y < 25)


def brows(skin: Surface, person: Person, random: np.random.Generator) -> Part:
    shape = (2 * HAIRS, 1, 1)
    along, up = random.beta(1.35, 1.25, shape), random.uniform(-1, 1, shape)
    x = HEAD + along * (TAIL - HEAD - 4)
    at_head = ease(along, 0.2, 0)
    z = _middle(x, person) + up * HALF_THICKNESS(x) * person.brow_thickness * 0.9 - at_head
    # Hairs stand up at the brow's head, then lie along it and lean toward its middle.
    angle = np.arctan(MIDDLE.deriv()(x + 2) * person.brow_arch) + 0.9 * at_head - 0.28 * up
    angle += random.normal(0.05, 0.1, shape)
    step = np.linspace(0, 1, 3)[:, None]
    reach = step * random.uniform(3, 5.5, shape)
    angle = angle - 0.2 * step
    width = np.array([-0.13, 0.13]) * (1 - 0.8 * step**2)
    side = np.repeat([1, -1], HAIRS).reshape(shape)
    spine = skin.pin(side * (x + reach * np.cos(angle)), z + reach * np.sin(angle))
    lift = vectors(-side * width * np.sin(angle), -0.3 - 0.5 * step, width * np.cos(angle))
    mesh = sheets(spine + lift, vectors(random.uniform(0, 1, shape), 0.5))
    texture = person.colours["brows"] * np.linspace(0.7, 1.4, 8)[None, :, None]
    return Part("Brows", mesh, texture, 1, {"Specular IOR Level": 0.1}, tint=0.7)
