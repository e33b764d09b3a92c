"""Where hair grows, on the plain head, and the texture of its strands."""

import numpy as np

from visemo.arrays import Array, blur, ease

from .person import HangingHair, Person

CENTRE = np.array([0.0, 62.0, 20.0])  # of the skull, above the ears
# Degrees round from the brow, and the hairline's height there above the centre.
UNDER_A_BOB = (0, 25, 48, 62, 80, 110, 140), (52, 50, 32, 5, -15, -20, -70)
ROUND_THE_EARS = (0, 22, 38, 48, 58, 67, 73, 79, 84, 98, 110, 122, 145, 180)
MANS = (47, 48, 47, 28, 6, -10, -36, -36, -8, -6, -24, -58, -78, -82)
WOMANS = (48, 46, 38, 25, 6, -10, -24, -24, -8, -6, -24, -56, -72, -76)


def hairline(degrees: Array, person: Person) -> Array:
    if isinstance(person.hair, HangingHair):
        return np.interp(degrees, *UNDER_A_BOB)
    temples = np.interp(degrees, (0, 30, 45, 65), (0.6, 1, 1, 0))
    heights = np.interp(degrees, ROUND_THE_EARS, MANS if person.is_male else WOMANS)
    return heights + person.receding * temples


def above_hairline(points: Array, person: Person) -> Array:
    """How many millimetres above the hairline (..., 3) points of the plain head's skin are."""
    x, y, z = np.moveaxis(points - CENTRE, -1, 0)
    return z - hairline(np.degrees(np.arctan2(np.abs(x), -y)), person)


def strand_texture(colour: Array, random: np.random.Generator) -> Array:
    """Strands side by side, each from its root in the first row to its tip in the last."""
    fine, broad = (blur(random.normal(size=512), sigma) for sigma in (0.8, 14))
    along = np.linspace(0, 1, 64)[:, None]
    light = (0.62 + 0.5 * ease(along, 0, 0.3) + 0.1 * along) * (1 + 0.2 * fine + 0.8 * broad)
    return colour * light[..., None]
