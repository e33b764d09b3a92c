"""Moves each control of an armature a little, and records how the face follows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from visemo.arrays import Array

from ..keys.control_tracks import TURN
from ..rows import Moves
from .face_skin import Pins
from .resting import moved
from .surveys import Surface

SHIFT, ANGLE = 3.0, 6.0  # a step, in millimetres and degrees
# Where controls are looked for, from the eyes: any bone, and one that is drawn as a control.
NEAR = np.array([(-85, -80, -190), (85, 130, 90)])
ABOUT = np.array([(-600, -1500, -250), (600, 300, 400)])
UNEVEN = 0.3  # of the largest move
FELT = 0.04  # of a control's largest move, or of a millimetre: less is no move


class Lever(NamedTuple):
    """A step of one control along or about one of its axes."""

    bone: str
    path: str
    step: Array  # (3,)

    @property
    def turns(self) -> bool:
        return self.path.endswith(TURN)


def moves_of(levers: Sequence[Lever], amounts: Sequence[float] | Array) -> Moves:
    sums: dict[str, Array] = {}
    for lever, amount in zip(levers, amounts, strict=True):
        if amount:
            sums[lever.path] = sums.get(lever.path, 0) + amount * lever.step
    return {path: (move.round(7) + 0.0).tolist() for path, move in sums.items()}


def _controls(armature: Any, to_face: Array) -> list[Any]:
    bones = list(armature.pose.bones)
    shaped = [bone for bone in bones if bone.custom_shape]
    # The glTF importer draws every bone alike.
    has_controls = len({bone.custom_shape for bone in shaped}) > 1 and len(shaped) < len(bones)
    low, high = ABOUT if has_controls else NEAR
    places = {
        bone: to_face[:3] @ np.append(bone.head, 1) for bone in (shaped if has_controls else bones)
    }
    return [bone for bone, place in places.items() if ((low < place) & (place < high)).all()]


class Probe:
    """The armature must be at rest for as long as this is used."""

    def __init__(self, armature: Any, surface: Surface) -> None:
        self.armature, self.surface, self.rest = armature, surface, surface.read()
        to_face = surface.from_world @ np.array(armature.matrix_world)
        self._shift = SHIFT / np.linalg.norm(to_face[:3, 0])
        drivers = armature.animation_data.drivers if armature.animation_data else ()
        self._driven = {driver.data_path.removesuffix("_euler") for driver in drivers}
        self.levers = {bone.name: self._levers_of(bone) for bone in _controls(armature, to_face)}
        # How far each control moves each point, at a guess: all its levers are pulled at once.
        self.reach: dict[str, Array] = {}
        for bone, levers in self.levers.items():
            for way in (1, -1) if levers else ():
                reach = np.linalg.norm(self.effect(levers, [way] * len(levers)), axis=1)
                if reach.max() > FELT:
                    self.reach[bone] = reach
                    break

    def _levers_of(self, bone: Any) -> list[Lever]:
        steps = {"location": self._shift, TURN: np.radians(ANGLE)}
        if bone.bone.use_connect:
            del steps["location"]
        return [
            Lever(bone.name, path, step * np.eye(3)[axis])
            for name, step in steps.items()
            if (path := f"{bone.path_from_id()}.{name}") not in self._driven
            for axis in range(3)
            if not getattr(bone, f"lock_{name}")[axis]
        ]

    def effect(self, levers: Sequence[Lever], amounts: Sequence[float] | Array) -> Array:
        """(V, 3) moves of the surface's points."""
        with moved(self.armature, moves_of(levers, amounts)):
            return self.surface.read() - self.rest

    def each_effect(self, levers: Sequence[Lever], pins: Pins) -> Array:
        """(levers, S, 3)"""
        return np.array([pins.on(self.effect([lever], [1])) for lever in levers])

    def _apart(self, bones: Sequence[str], pins: Pins) -> list[dict[str, Array]]:
        """Groups of controls that move different places, and so can be tried together."""
        groups: list[dict[str, Array]] = []
        reaches = {bone: pins.on(self.reach[bone]) for bone in bones}
        felt = {bone: reach > FELT * max(reach.max(), 1) for bone, reach in reaches.items()}
        for bone in sorted(bones, key=lambda bone: -felt[bone].sum()):
            if felt[bone].any():
                free = (
                    g for g in groups if not any((felt[bone] & felt[other]).any() for other in g)
                )
                if (group := next(free, None)) is None:
                    groups.append(group := {})
                group[bone] = reaches[bone]
        return groups

    def _both_ways(self, rounds: list[list[Lever]], pins: Pins) -> tuple[Array, Array]:
        def pulled(levers: list[Lever], way: int) -> Array:
            return pins.on(self.effect(levers, [way] * len(levers)))

        forth = np.array([pulled(levers, 1) for levers in rounds])
        # Most controls work alike both ways, which one more try shows.
        uneven = pulled([lever for levers in rounds for lever in levers], -1) + forth.sum(0)
        if np.abs(uneven).max() < UNEVEN * np.abs(forth).max():
            return forth, -forth
        return forth, np.array([pulled(levers, -1) for levers in rounds])

    def all_effects(self, bones: Sequence[str], pins: Pins) -> tuple[list[Lever], Array]:
        """The levers, each both ways as a slider may work in only one, and their (S, 3) effects."""
        found: list[tuple[Lever, Array]] = []
        for group in self._apart(bones, pins):
            reaches = np.array(list(group.values()))
            is_own = (reaches == reaches.max(0)) & (reaches > 0)
            own = dict(zip(group, is_own[..., None], strict=True))
            rounds = [
                [lever for bone in group for lever in self.levers[bone][turn : turn + 1]]
                for turn in range(max(len(self.levers[bone]) for bone in group))
            ]
            for levers, forth, back in zip(rounds, *self._both_ways(rounds, pins), strict=True):
                for lever in levers:
                    found.append((lever, forth * own[lever.bone]))
                    found.append((lever._replace(step=-lever.step), back * own[lever.bone]))
        found = [(lever, effect) for lever, effect in found if np.abs(effect).max() > FELT]
        return [lever for lever, _ in found], np.array([effect for _, effect in found])
