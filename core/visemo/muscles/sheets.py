"""Muscles as sheets of triangles under the skin: how they contract, and what they carry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur, ease
from ..errors import unknown_name
from ..performance.arkit import SIDES
from ..presets import Table, preset
from .anatomy import Anatomy

LIPS = {"sheet": 0, "upper": -1, "lower": 1}
STATIONS, RING_STATIONS = 5, 11
UNDER_SKIN = 3
SKIN_REACH, MUSCLE_REACH = 24, 29
# Within about this distance two sheets share a point: at the lips, and far from them.
SOFTNESS = 3, 8
THINNING = 0.7
THICKNESS = 10  # of the flesh that a sheet moves in full


class Muscle(NamedTuple):
    rails: dict[str, list[Array]]  # by the keys of LIPS
    joins: list[str]
    single: bool


class Action(NamedTuple):
    """Explained in muscles.toml."""

    muscle: str
    contract: float = 0
    until: float = 1
    bulge: float = 0
    lift: float = 0
    squeeze: float = 0
    forward: tuple[float, ...] = ()
    inward: tuple[float, ...] = ()
    lip: str = ""


@preset("muscles")
def muscles(table: Table) -> tuple[dict[str, Muscle], dict[str, Action]]:
    known = {
        name: Muscle(
            {lip: [np.reshape(rail, (-1, 2)) for rail in spec[lip]] for lip in LIPS if lip in spec},
            spec["joins"],
            spec.get("single", False),
        )
        for name, spec in table["muscles"].items()
    }
    actions = {name: Action(**spec) for name, spec in table["shapes"].items()}
    joined = {name for muscle in known.values() for name in muscle.joins}
    for name in (joined | {action.muscle for action in actions.values()}) - known.keys():
        raise unknown_name("muscle", name, known)
    return known, actions


class Sheet(NamedTuple):
    muscle: str
    side: str  # empty for a single muscle
    lip: str
    nodes: Array  # (rails, stations) indices

    @property
    def triangles(self) -> Array:
        a, b, c, d = (
            self.nodes[rail : len(self.nodes) - 1 + rail, step:][:, : self.nodes.shape[1] - 1]
            for rail, step in [(0, 0), (0, 1), (1, 1), (1, 0)]
        )
        return np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)


def _resampled(rail: Array, stations: int) -> Array:
    along = np.hstack([0, np.linalg.norm(np.diff(rail, axis=0), axis=1).cumsum()])
    return np.transpose([np.interp(np.linspace(0, along[-1], stations), along, c) for c in rail.T])


def _through_muscle(distance: Array) -> Array:
    return (1 - distance / MUSCLE_REACH).clip(0)


def through_skin(distance: Array) -> Array:
    """Eased, as the end of a linear fall-off would show as a crease."""
    return ease(distance, SKIN_REACH, 0)


def barycentric(places: Array, corners: Array) -> Array:
    """(3, V, T) weights that put (V, 2) places on each of (T, 3, 2) triangles, or on its edge."""
    inverses = np.linalg.pinv(np.insert(corners, 2, 1, -1)).astype(np.float32)
    weights = (np.insert(places, 2, 1, 1).astype(np.float32) @ inverses.T.copy()).clip(0)
    return weights / weights.sum(0)


class Musculature:
    """All the muscles, laid under one face."""

    def __init__(self, face: Anatomy) -> None:
        self.face, self.sheets = face, list[Sheet]()
        average = np.zeros((0, 2))
        for name, muscle in muscles()[0].items():
            for side, out in ({"": 1} if muscle.single else SIDES).items():
                for lip, rails in muscle.rails.items():
                    stations = RING_STATIONS if len(muscle.rails) > 1 else STATIONS
                    grid = np.concatenate([_resampled(rail, stations) for rail in rails])
                    nodes = len(average) + np.arange(len(grid)).reshape(len(rails), stations)
                    self.sheets.append(Sheet(name, side, lip, nodes))
                    average = np.vstack([average, grid * (out, 1)])
        self.nodes = face.on_skin(face.fitted(average)) + np.array([0, UNDER_SKIN, 0])

    def attachment(
        self, points: Array, sheets: list[Sheet], lip: str, fall_off: Callable[[Array], Array]
    ) -> Array:
        """(V, nodes): how points of one lip's side follow the sheets near them.

        The paper takes the one nearest triangle, which tears the skin between two muscles.
        """
        allowed = [sheet.triangles for sheet in sheets if LIPS[sheet.lip] * LIPS[lip] >= 0]
        if not allowed:
            return np.zeros((len(points), len(self.nodes)))
        triangles = np.concatenate(allowed)
        corners = self.nodes[triangles].astype(np.float32)
        weights = barycentric(points[:, ::2], corners[..., ::2])
        nearest = np.einsum("cvt,act->avt", weights, corners.T.copy())
        x, y, z = nearest - points.T[..., None].astype(np.float32)
        aside = x**2 + z**2
        softness = np.interp(np.abs(self.face.below_seam(points)), (3, 25), SOFTNESS)
        shares = 1 / (aside + softness[:, None].astype(np.float32) ** 2) ** 2
        shares /= shares.sum(1, keepdims=True)
        shares *= fall_off(np.sqrt(aside + (np.abs(y) - THICKNESS).clip(0) ** 2))
        members = np.eye(len(self.nodes), dtype=np.float32)[triangles.T]
        return ((weights * shares) @ members).sum(0)

    def _own_move(self, sheet: Sheet, action: Action) -> Array:
        nodes = self.nodes[sheet.nodes]
        if action.forward:
            across = nodes[..., 0] - self.face.middle
            dome = 1 - 0.7 * np.linspace(-1, 1, nodes.shape[1]) ** 2
            forward, inward = np.outer(action.forward, dome), np.outer(action.inward, dome)
            # The corners ride forward on the teeth as they come in.
            forward += 0.5 * action.squeeze * np.abs(across)
            return np.stack([-action.squeeze * across, -forward, LIPS[sheet.lip] * inward], -1)
        along = np.linspace(0, 1, nodes.shape[1])[:, None]
        fibres = np.gradient(nodes, axis=1)
        fibres /= np.linalg.norm(fibres, axis=-1, keepdims=True)
        fibres[..., 1] *= 0.7  # the skin slides round the face, and does not cut the corner
        slide = -action.contract * np.minimum(along / action.until, 1) * fibres
        return slide + np.sin(np.pi * along) * (0, -action.bulge, 0) + np.array([0, 0, action.lift])

    def _are_joined(self, first: Sheet, second: Sheet) -> bool:
        one, other = (muscles()[0][sheet.muscle] for sheet in (first, second))
        is_across = {first.side, second.side} == SIDES.keys()
        if first.muscle == second.muscle:
            return is_across
        return not is_across and (second.muscle in one.joins or first.muscle in other.joins)

    def pull(self, action: Action, side: str) -> Array:
        """(nodes, 3): the driving muscle moves, then those joined to it, each of them once."""
        moves = np.zeros_like(self.nodes)
        own = [each for each in self.sheets if (each.muscle, each.side) == (action.muscle, side)]
        moved = [sheet for sheet in own if action.lip in ("", sheet.lip)]
        for sheet in moved:
            moves[sheet.nodes] = self._own_move(sheet, action)
        waiting = [sheet for sheet in self.sheets if not any(sheet is each for each in own)]
        while step := [s for s in waiting if any(self._are_joined(s, each) for each in moved)]:
            for sheet in step:
                nodes = sheet.nodes.ravel()
                follows = self.attachment(self.nodes[nodes], moved, sheet.lip, _through_muscle)
                moves[nodes] = follows @ moves
            moved += step
            waiting = [sheet for sheet in waiting if not any(sheet is each for each in step)]
        for sheet in (sheet for sheet in self.sheets if len(muscles()[0][sheet.muscle].rails) > 1):
            moves[sheet.nodes, 2] += self._thinning(sheet, moves)
        return moves

    def _thinning(self, sheet: Sheet, moves: Array) -> Array:
        """A lip keeps its volume: it is thinner when stretched, and fuller when pursed."""
        x, _, z = np.moveaxis(self.nodes[sheet.nodes], -1, 0)
        stretch = np.gradient(moves[sheet.nodes[0], 0]) / np.gradient(x[0])
        border = z[1] - z[0]
        return np.outer(np.arange(len(z)) > 0, -THINNING * blur(stretch, 1.5) * border)
