"""What a character's mapping makes of a performance, for each data-block that it drives."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from bpy.types import Key, Object

from visemo.arrays import Array
from visemo.faces.rigs.sources import Sources, parse_source

from ...compat import Animated
from ...settings import Character
from ..curves import driver_paths
from ..keyable import neutral
from ..parts import owners_of, switches_of
from ..rows import SWITCHED, Row, rows_of
from . import control_tracks as controls
from .control_tracks import Driven, RestOf, Tracks

# From rows that work together, and whether they show one at a time, to their (rows, N) values.
Drive = Callable[[Sequence[Row], bool], Array]


def drive_by(sources: Sources, hold: int) -> Drive:
    def drive(rows: Sequence[Row], is_drawn: bool) -> Array:
        sums = [parse_source(row.source) for row in rows]
        return sources.drawn(sums, hold) if is_drawn else sources.blended(sums)

    return drive


class Mapped:
    """A character's rows, sorted by the data-block that they key."""

    def __init__(self, character: Character) -> None:
        self.character, self.rows = character, rows_of(character)
        self._switches = {owner: switches_of(owner) for owner in owners_of(character)}
        self.held: set[str] = set()  # the paths that `tracks` has found to need steps

    def _switch_rows(self, owner: Animated) -> list[Row]:
        names = self._switches.get(owner, {}).keys()
        switched = (row for row in self.rows if row.kind in SWITCHED)
        rows = [row for row in switched if row.name in names or row.kind == "expression"]
        return rows if any(names & (row.shapes or {row.name}) for row in rows) else []

    def control_rows(self, owner: Animated) -> list[Row]:
        moving = (row for row in self.rows if row.moves or row.kind not in SWITCHED)
        return [row for row in moving if (row.target or self.character) == owner]

    def _keyed_switches(self, owner: Animated, row: Row) -> dict[str, float]:
        """Return the weight that a row gives each of the owner's paths."""
        paths, driven = self._switches[owner], driver_paths(owner) if row.is_driven else ()
        weights = row.shapes if row.kind == "expression" else {row.name: 1.0}
        found = {paths[name]: weight for name, weight in weights.items() if name in paths}
        return {path: weight for path, weight in found.items() if path not in driven}

    def owners(self) -> list[Animated]:
        return [
            owner
            for owner in dict.fromkeys([*self._switches, self.character])
            if self.control_rows(owner)
            or any(self._keyed_switches(owner, row) for row in self._switch_rows(owner))
        ]

    def _switch_values(self, owner: Animated, drive: Drive) -> list[tuple[Row, Array]]:
        rows, values = self._switch_rows(owner), list[tuple[Row, Array]]()
        for is_drawn in (False, True):
            if own := [row for row in rows if (row.kind == "drawing") == is_drawn]:
                values += zip(own, drive(own, is_drawn), strict=True)
        return values

    def _switch_tracks(self, owner: Animated, drive: Drive) -> Tracks:
        tracks = Tracks()
        for row, values in self._switch_values(owner, drive):
            for path, weight in self._keyed_switches(owner, row).items():
                tracks[path] = tracks.get(path, 0) + weight * values[None]
                self.held |= {path} if row.kind == "drawing" else set()
        if not isinstance(owner, Key):
            return {path: 1.0 * (shown < 0.5) for path, shown in tracks.items()}  # they key `hide`
        return {path: values.clip(0, 1) for path, values in tracks.items() if values.max() > 0}

    def _through_drivers(self, rows: list[Row], drive: Drive) -> Driven:
        """A shape key's weight depends on its company, so the fullest mesh that has it decides."""
        if not rows:
            return []
        meshes = sorted(self._switches, key=lambda owner: len(self._switch_rows(owner)))
        found = (each for owner in meshes for each in self._switch_values(owner, drive))
        weights, driven = {(row.name, row.source): values for row, values in found}, []
        for row in rows:
            if (values := weights.get((row.name, row.source))) is not None:
                ramp = row.ramp or (0, 1)
                driven.append((row.moves, np.interp(values, np.linspace(0, 1, len(ramp)), ramp)))
        return driven

    def _control_tracks(self, owner: Animated, drive: Drive, rest_of: RestOf) -> Tracks:
        rows = self.control_rows(owner)
        driven = self._through_drivers([row for row in rows if row.kind in SWITCHED], drive)
        rows = [row for row in rows if row.kind not in SWITCHED]
        poses = [controls.pose_of(row, owner) if row.kind == "action" else {} for row in rows]
        stepped, moves_of = controls.pickers(poses, owner), controls.bone_mover(cast(Object, owner))
        taught: Driven = []
        for row, pose, values in zip(rows, poses, drive(rows, False) if rows else (), strict=True):
            if row.kind == "action":
                rest = {path: neutral(owner, path) for path in pose.keys() - stepped}
                posed = {path: pose[path] for path in rest}
                driven.append((controls.moves_between(rest, posed), values))
            elif row.kind == "controls":
                taught.append((row.moves, values))
            else:
                driven.append((moves_of(row), values))
        tracks = controls.moved_tracks(owner, driven + taught, rest_of)
        whole = controls.strongest_tracks(owner, taught, rest_of)
        tracks |= whole
        for path in stepped:
            own = [at for at, pose in enumerate(poses) if path in pose]
            choices, shown = [poses[at][path] for at in own], drive([rows[at] for at in own], True)
            tracks[path] = controls.picked_track(choices, shown, rest_of(path))
        self.held |= stepped | whole.keys()
        return tracks

    def tracks(self, owner: Animated, drive: Drive, rest_of: RestOf) -> Tracks:
        switched = self._switch_tracks(owner, drive) if self._switches.get(owner) else {}
        moved = self._control_tracks(owner, drive, rest_of)
        both = {path: switched[path] + moved[path] for path in switched.keys() & moved.keys()}
        return switched | moved | both
