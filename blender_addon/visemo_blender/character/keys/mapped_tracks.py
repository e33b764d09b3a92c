"""What a character's mapping makes of a performance, for each data-block that it drives."""

from collections.abc import Callable, Sequence
from typing import Any

import bpy
import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.sources import Sources, parse_source

from ..curves import plays
from ..keyable import neutral
from ..parts import owners_of, switches_of
from ..rows import SWITCHED, Moves, Row, rows_of
from .control_tracks import (
    RestOf,
    Tracks,
    bone_mover,
    moved_tracks,
    moves_between,
    picked_track,
    pickers,
    pose_of,
    strongest_tracks,
)

# From rows that work together, and whether they show one at a time, to their (rows, N) values.
Drive = Callable[[Sequence[Row], bool], Array]


def drive_by(sources: Sources, hold: int) -> Drive:
    def drive(rows: Sequence[Row], is_drawn: bool) -> Array:
        sums = [parse_source(row.source) for row in rows]
        return sources.drawn(sums, hold) if is_drawn else sources.blended(sums)

    return drive


def driver_paths(owner: Any) -> set[str]:
    drivers = owner.animation_data.drivers if owner.animation_data else ()
    return {driver.data_path for driver in drivers if plays(driver)}


class Mapped:
    """A character's rows, sorted by the data-block that they key."""

    def __init__(self, character: Any) -> None:
        self.character, self.rows = character, rows_of(character)
        self._switches = {owner: switches_of(owner) for owner in owners_of(character)}
        self.held: set[str] = set()  # the paths that `tracks` has found to need steps

    def _switch_rows(self, owner: Any) -> list[Row]:
        names = self._switches.get(owner, {}).keys()
        switched = (row for row in self.rows if row.kind in SWITCHED)
        rows = [row for row in switched if row.name in names or row.kind == "expression"]
        return rows if any(names & (row.shapes or {row.name}) for row in rows) else []

    def control_rows(self, owner: Any) -> list[Row]:
        moving = (row for row in self.rows if row.moves or row.kind not in SWITCHED)
        return [row for row in moving if (row.target or self.character) == owner]

    def _keyed_switches(self, owner: Any, row: Row) -> dict[str, float]:
        """The weight that a row gives each of the owner's paths."""
        paths, driven = self._switches[owner], driver_paths(owner) if row.is_driven else ()
        weights = row.shapes if row.kind == "expression" else {row.name: 1.0}
        found = {paths[name]: weight for name, weight in weights.items() if name in paths}
        return {path: weight for path, weight in found.items() if path not in driven}

    def owners(self) -> list[Any]:
        return [
            owner
            for owner in dict.fromkeys([*self._switches, self.character])
            if self.control_rows(owner)
            or any(self._keyed_switches(owner, row) for row in self._switch_rows(owner))
        ]

    def _switch_values(self, owner: Any, drive: Drive) -> list[tuple[Row, Array]]:
        rows, values = self._switch_rows(owner), list[tuple[Row, Array]]()
        for is_drawn in (False, True):
            if own := [row for row in rows if (row.kind == "drawing") == is_drawn]:
                values += zip(own, drive(own, is_drawn), strict=True)
        return values

    def _switch_tracks(self, owner: Any, drive: Drive) -> Tracks:
        tracks = Tracks()
        for row, values in self._switch_values(owner, drive):
            for path, weight in self._keyed_switches(owner, row).items():
                tracks[path] = tracks.get(path, 0) + weight * values[None]
                self.held |= {path} if row.kind == "drawing" else set()
        if not isinstance(owner, bpy.types.Key):
            return {path: 1.0 * (shown < 0.5) for path, shown in tracks.items()}  # they key `hide`
        return {path: values.clip(0, 1) for path, values in tracks.items() if values.max() > 0}

    def _through_drivers(self, rows: list[Row], drive: Drive) -> list[tuple[Moves, Array]]:
        """A shape key's weight depends on its company, so the fullest mesh that has it decides."""
        weights: dict[tuple[str, str], Array] = {}
        meshes = sorted(self._switches, key=lambda owner: len(self._switch_rows(owner)))
        for owner in meshes if rows else ():
            weights |= {
                (row.name, row.source): values for row, values in self._switch_values(owner, drive)
            }
        driven = []
        for row in (row for row in rows if (row.name, row.source) in weights):
            ramp = row.ramp or (0, 1)
            driven.append(
                (
                    row.moves,
                    np.interp(weights[row.name, row.source], np.linspace(0, 1, len(ramp)), ramp),
                )
            )
        return driven

    def _control_tracks(self, owner: Any, drive: Drive, rest_of: RestOf) -> Tracks:
        rows = self.control_rows(owner)
        driven = self._through_drivers([row for row in rows if row.kind in SWITCHED], drive)
        rows = [row for row in rows if row.kind not in SWITCHED]
        poses = [pose_of(row, owner) if row.kind == "action" else {} for row in rows]
        stepped, moves_of = pickers(poses, owner), bone_mover(owner)
        taught: list[tuple[Moves, Array]] = []
        for row, pose, values in zip(rows, poses, drive(rows, False) if rows else (), strict=True):
            if row.kind == "action":
                rest = {path: neutral(owner, path) for path in pose.keys() - stepped}
                driven.append((moves_between(rest, {path: pose[path] for path in rest}), values))
            elif row.kind == "controls":
                taught.append((row.moves, values))
            else:
                driven.append((moves_of(row), values))
        tracks = moved_tracks(owner, driven + taught, rest_of)
        whole = strongest_tracks(owner, taught, rest_of)
        tracks |= whole
        for path in stepped:
            own = [at for at, pose in enumerate(poses) if path in pose]
            shown = drive([rows[at] for at in own], True)
            tracks[path] = picked_track([poses[at][path] for at in own], shown, rest_of(path))
        self.held |= stepped | whole.keys()
        return tracks

    def tracks(self, owner: Any, drive: Drive, rest_of: RestOf) -> Tracks:
        switched = self._switch_tracks(owner, drive) if self._switches.get(owner) else {}
        moved = self._control_tracks(owner, drive, rest_of)
        both = {path: switched[path] + moved[path] for path in switched.keys() & moved.keys()}
        return switched | moved | both
