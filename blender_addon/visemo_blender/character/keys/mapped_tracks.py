"""What a character's mapping makes of a performance, for each data-block that it drives."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np
from bpy.types import Key, Object

from visemo.acting.poses import held_poses
from visemo.arrays import Array
from visemo.faces.rigs.slots import Drawing, shown_in_slot
from visemo.faces.rigs.sources import Sources, parse_source
from visemo.faces.rigs.vocabularies import SHIFTS, TURNS
from visemo.performance.visemes import REST

from ...compat import Animated
from ...settings import Character
from ..curves import driver_paths
from ..keyable import Values, exists, neutral, read
from ..parts import owners_of, switches_of
from ..rows import SWITCHED, Row
from ..spine import playing_rows
from . import control_tracks as controls
from .control_tracks import Driven, RestOf, Tracks
from .expression_weights import Drive, expression_weights
from .slot_tracks import Slots

FULL_TURN, FULL_SHIFT = 15, 8  # degrees and millimetres


def drive_by(sources: Sources, hold: int) -> Drive:
    def drive(rows: Sequence[Row], is_drawn: bool) -> Array:
        sums = [parse_source(row.source) for row in rows]
        if not is_drawn:
            return sources.blended(sums)
        return shown_in_slot(
            sources, [Drawing(r.mood, s) for r, s in zip(rows, sums, strict=True)], hold
        )

    return drive


def fully_on(chosen: Sequence[Row], frames: int, level: float = 1) -> Drive:
    """Drive some rows to where they are plainly seen, and leave the others at rest."""
    full = dict.fromkeys(TURNS, FULL_TURN) | dict.fromkeys(SHIFTS, FULL_SHIFT)

    def drive(rows: Sequence[Row], is_drawn: bool) -> Array:
        levels = [full.get(row.kind, 1) * level * (row in chosen) for row in rows]
        if is_drawn and not any(levels):
            levels = list(drive_by(Sources(held_poses([REST])), 1)(rows, True)[:, 0])
        return np.outer(levels, np.ones(frames))

    return drive


class Mapped:
    """A character's rows, or some others, sorted by the data-block that they key."""

    def __init__(self, character: Object, rows: Sequence[Row] | None = None) -> None:
        own = playing_rows(cast(Character, character)) if rows is None else rows
        self.character, self.rows = character, [r for r in own if r.source and r.kind != "drawing"]
        owners = [*owners_of(character), *(row.target for row in own if row.target)]
        self._switches = {owner: switches_of(owner) for owner in owners}
        self.slots = Slots(own, self._switches)
        self.held = {path for _, path in self.slots.channels}  # with those that `tracks` finds
        self._drawn: dict[Drive, Values] = {}

    def _switch_rows(self, owner: Animated) -> list[Row]:
        names = self._switches.get(owner, {}).keys() if isinstance(owner, Key) else set()
        switched = (row for row in self.rows if row.kind in SWITCHED)
        rows = [row for row in switched if row.name in names or row.kind == "expression"]
        return (
            rows
            if any(self._keyed_switches(owner, row) or row.name in names for row in rows)
            else []
        )

    def control_rows(self, owner: Animated) -> list[Row]:
        moving = (row for row in self.rows if row.moves or row.kind not in SWITCHED)
        return [row for row in moving if (row.target or self.character) == owner]

    def _keyed_switches(self, owner: Animated, row: Row) -> dict[str, Array]:
        """Return how far a row moves each of the owner's shape keys, or its material's inputs."""
        if not isinstance(owner, Key):
            binds = row.binds if row.target == owner else {}
            return {path: np.array(binds[path]) for path in binds if exists(owner, path)}
        paths, driven = self._switches[owner], driver_paths(owner) if row.is_driven else ()
        weights = row.shapes if row.kind == "expression" else {row.name: 1.0}
        found = {paths[name]: weight for name, weight in weights.items() if name in paths}
        return {path: np.array([weight]) for path, weight in found.items() if path not in driven}

    def owners(self) -> list[Animated]:
        drawn = {owner for owner, _ in self.slots.channels}
        return [
            owner
            for owner in dict.fromkeys([*self._switches, self.character])
            if owner in drawn
            or self.control_rows(owner)
            or any(self._keyed_switches(owner, row) for row in self._switch_rows(owner))
        ]

    def _switch_values(self, owner: Animated, drive: Drive) -> list[tuple[Row, Array]]:
        rows = self._switch_rows(owner)
        return list(zip(rows, expression_weights(rows, drive), strict=True))

    def _switch_tracks(self, owner: Animated, drive: Drive, rest_of: RestOf) -> Tracks:
        tracks = Tracks()
        for row, values in self._switch_values(owner, drive):
            for path, move in self._keyed_switches(owner, row).items():
                tracks[path] = tracks.get(path, 0) + np.outer(move, values)
                self.held |= {path} if row.slot or row.is_binary else set()
        if not isinstance(owner, Key):
            return {path: rest_of(path)[:, None] + moved for path, moved in tracks.items()}
        return {path: values.clip(0, 1) for path, values in tracks.items() if values.max() > 0}

    def _drawn_tracks(self, owner: Animated, drive: Drive, rest_of: RestOf) -> Tracks:
        if drive not in self._drawn:  # once, however many objects the drawings are
            slots = (self.slots.tracks(rows, drive(rows, True)) for rows in self.slots.played)
            self._drawn[drive] = {each: own[each] for own in slots for each in own}
        tracks = {
            path: track for (each, path), track in self._drawn[drive].items() if each == owner
        }
        for path in tracks:
            rest_of(path)  # which remembers it
        return tracks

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
        switched = self._switch_tracks(owner, drive, rest_of)
        moved = self._control_tracks(owner, drive, rest_of)
        both = {path: switched[path] + moved[path] for path in switched.keys() & moved.keys()}
        return switched | moved | both | self._drawn_tracks(owner, drive, rest_of)

    def from_present_pose(self, drive: Drive) -> Values:
        """Return the (C, N) values of every channel, with the rig's present values as its rest."""
        return {
            (owner, path): track
            for owner in self.owners()
            for path, track in self.tracks(owner, drive, partial(read, owner)).items()
        }
