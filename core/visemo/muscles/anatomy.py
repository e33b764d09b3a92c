"""One face's markers and surface.

Lengths are millimetres on a face whose eyes are 63 apart: x to its left, y back and z up.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease
from ..errors import VisemoError
from ..presets import Table, preset

EYEBALL_DEPTH = 17  # of its centre, behind the skin round the lids
NEIGHBOURS = 7  # of the surface's points, whose middle depth is taken
# From the top down, and from the face's left to its right.
ORDERS = (
    (1, ("brow_inner.L", "lid_upper.L", "lid_lower.L", "nose_wing.L", "lip_upper")),
    (1, ("brow_inner.R", "lid_upper.R", "lid_lower.R", "nose_wing.R", "lip_upper")),
    (1, ("lip_upper", "lips_meet", "lip_lower", "chin")),
    (0, ("ear.L", "eye_outer.L", "eye_inner.L", "eye_inner.R", "eye_outer.R", "ear.R")),
    (0, ("jaw.L", "mouth_corner.L", "lips_meet", "mouth_corner.R", "jaw.R")),
)


class MarkerError(VisemoError):
    """Moving the markers would mend it."""


class Marker(NamedTuple):
    at: Array  # x and z on the average face
    tracked: list[int]


@preset("muscles")
def markers(table: Table) -> dict[str, Marker]:
    found = {}
    for name, spec in table["markers"].items():
        suffixes = (".L", ".R") if len(spec["tracked"]) == 2 else ("",)
        for suffix, tracked, out in zip(suffixes, spec["tracked"], (1, -1), strict=False):
            found[name + suffix] = Marker(np.multiply(spec["at"], (out, 1.0)), tracked)
    return found


def _spline_terms(places: Array, knots: Array) -> Array:
    squares = np.square(places[:, None] - knots).sum(-1)
    return np.column_stack([squares * np.log(squares + 1e-9), places, np.ones(len(places))])


class Eye(NamedTuple):
    inner: Array  # x and z
    outer: Array
    top: float  # above the line between the corners
    bottom: float  # below it

    def line(self, x: Array) -> Array:
        return np.interp(x, *np.transpose(sorted([self.inner, self.outer], key=lambda at: at[0])))

    def across(self, x: Array) -> Array:
        """From -1 to 1 between the corners."""
        return (2 * x - self.inner[0] - self.outer[0]) / (self.outer[0] - self.inner[0])

    def arch(self, x: Array) -> Array:
        return (1 - self.across(x) ** 2).clip(0) ** 0.8

    def distance(self, points: Array) -> Array:
        """From the opening, as seen from the front."""
        x, above = points[:, 0], points[:, 2] - self.line(points[:, 0])
        beside = (np.abs(self.across(x)) - 1).clip(0) * abs(self.outer[0] - self.inner[0]) / 2
        beyond = np.maximum(above - self.top * self.arch(x), -above - self.bottom * self.arch(x))
        return np.hypot(beside, beyond.clip(0))


class Anatomy:
    def __init__(self, places: Mapping[str, Array], surface: Array) -> None:
        """`places` are the markers' x and z; `surface` is (P, 3) points of the skin's front."""
        for axis, names in ORDERS:
            for first, second in pairwise(names):
                if places[first][axis] <= places[second][axis]:
                    way = "above" if axis else "to the face's left of"
                    raise MarkerError(f"the marker {first} must be {way} {second}")
        self.places, self.surface = dict(places), surface
        along_seam = "mouth_corner.R", "lips_meet", "mouth_corner.L"
        self._seam = np.array([places[name] for name in along_seam])
        self.middle, self.half_width = self._seam[[0, 2], 0].mean(), np.ptp(self._seam[:, 0]) / 2
        self.lips = self.on_skin(places["lips_meet"][None])[0]

    def on_skin(self, places: Array) -> Array:
        """(K, 3) from (K, 2) x and z."""
        apart = np.square(places[:, None] - self.surface[:, ::2]).sum(-1)
        nearest = np.argpartition(apart, NEIGHBOURS, 1)[:, :NEIGHBOURS]
        return np.insert(places, 1, np.median(self.surface[nearest, 1], 1), 1)

    def fitted(self, average: Array) -> Array:
        """Carry (K, 2) places from the average face to this one, by a thin-plate spline."""
        names = [name for name in markers() if not name.startswith("lid")]  # they would buckle it
        knots = np.array([markers()[name].at for name in names])
        terms = _spline_terms(knots, knots)
        system = np.vstack([terms, np.pad(terms[:, -3:].T, [(0, 0), (0, 3)])])
        wanted = np.pad([self.places[name] for name in names], [(0, 3), (0, 0)])
        return _spline_terms(average, knots) @ np.linalg.solve(system, wanted)

    def eye(self, side: str) -> Eye:
        names = "eye_inner", "eye_outer", "lid_upper", "lid_lower"
        inner, outer, upper, lower = (self.places[f"{name}.{side[0]}"] for name in names)
        level = (inner[1] + outer[1]) / 2
        return Eye(inner, outer, upper[1] - level, level - lower[1])

    def eyeball(self, side: str) -> Array:
        """Where its centre usually is. The depth is taken beside the opening, which is a hole."""
        lids = np.array([self.places[f"lid_{lid}.{side[0]}"] for lid in ("upper", "lower")])
        front = self.on_skin(lids + np.array([(0, 3), (0, -3)])).mean(0)
        return front + np.array([0, EYEBALL_DEPTH, 0])

    def below_seam(self, points: Array) -> Array:
        """How far below the line where the lips meet."""
        x = points[:, 0].clip(*self._seam[[0, 2], 0])
        return np.polyval(np.polyfit(self._seam[:, 0], self._seam[:, 1], 2), x) - points[:, 2]

    def arch(self, points: Array) -> Array:
        """How far the lips part here: 1 in their middle, and 0 at their corners and beyond."""
        away = np.abs(self.below_seam(points))
        across = (points[:, 0] - self.middle) / (self.half_width + 0.9 * away)
        return (1 - across**2).clip(0) ** (0.75 + ease(away, 0, 14))
