"""Keeps keys, markers and later sounds on their words when takes change."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import FCurve, Scene

from visemo.arrays import Array
from visemo.errors import listed, warn
from visemo.speech import line_edits
from visemo.speech.edits.anchors import moved_by

from ..character.parts import characters, owners_of
from ..compat import STRIP_LEFT, STRIP_START, curves_of, strips
from ..settings import Character, Line
from .dials import LOOK, PREFIX, keyed_dials
from .key_runs import delete_run, runs_of
from .lines import word_markers
from .sound_strips import frame_rate

OWN = 0.8  # seconds round a line in which a key is still its own


class Move(NamedTuple):
    """Where some of a character's words go."""

    character: Character
    anchors: Array  # (2, A) frames, as they were and as they will be
    is_gone: bool = False  # they are no longer said


class Retiming:
    """A frame goes with its own character's nearest words, or else with anybody's."""

    def __init__(self, scene: Scene, moves: Sequence[Move]) -> None:
        self.scene, self.moves, self.rate = scene, moves, float(frame_rate(scene))
        self._spans = np.array([move.anchors[0, [0, -1]] for move in moves]).T
        self._whose = np.array([move.character.session_uid for move in moves])
        was, now = np.hstack([move.anchors for move in moves])
        self._first_moved = min(was[np.abs(now - was) >= 1], default=np.inf)

    def _nearest(self, frame: float, character: Character | None) -> Move:
        away = np.maximum(self._spans[0] - frame, frame - self._spans[1]) / self.rate
        is_own = (self._whose == (character.session_uid if character else 0)) & (away <= OWN)
        return self.moves[int(np.where(is_own | ~is_own.any(), away, np.inf).argmin())]

    def __call__(self, frame: float, character: Character | None = None) -> float:
        if frame < self._spans.min() - OWN * self.rate:
            return frame
        return moved_by(self._nearest(frame, character).anchors, frame)

    def drop_keys(self, character: Character) -> list[str]:
        """Delete what was keyed on words that are gone, and name its dials."""
        dropped = []
        for curve in _movable(character):
            path = curve.data_path
            for run in runs_of([curve]) if path != LOOK else ():
                move = self._nearest(run.middle, character)
                if move.is_gone and self._is_within(run[:2], move):
                    dropped.append((path, run))
        for path, run in dropped:  # a curve goes with its last run
            delete_run(character, [e for e in _movable(character) if e.data_path == path], run)
        return list(dict.fromkeys(path.rpartition(".")[2] for path, _ in dropped))

    def _is_within(self, frames: tuple[float, ...], move: Move) -> bool:
        was, margin = move.anchors[0], OWN * self.rate
        return bool(was[0] - margin <= frames[0] and frames[1] <= was[-1] + margin)

    def _frames_of(self, curve: FCurve, character: Character) -> list[float]:
        """A fade gets no slower for a longer pause."""
        keys = [key.co[:] for key in curve.keyframe_points]
        frames = [self(frame, character) for frame, _ in keys]
        for at, (frame, level) in enumerate(keys if curve.data_path != LOOK else ()):
            held = [e for e in (at - 1, at + 1) if 0 <= e < len(keys) and keys[e][1] and not level]
            if len(held) == 1 and abs(fade := frame - keys[held[0]][0]) <= OWN * self.rate:
                frames[at] = frames[held[0]] + min(frames[at] - frames[held[0]], fade, key=abs)
        return frames

    def move_keys(self, character: Character) -> None:
        for curve in _movable(character):
            keys = list(curve.keyframe_points)
            for key, frame in zip(keys, self._frames_of(curve, character), strict=True):
                by = frame - key.co.x
                for point in (key.co, key.handle_left, key.handle_right):
                    point.x += by
            curve.update()
            curve.id_data.update_tag()
        curves = (e for owner in owners_of(character) for e in curves_of(owner.animation_data))
        own = (each for each in curves if not each.data_path.startswith(PREFIX))
        if any(curve.range()[1] >= self._first_moved for curve in own):
            warn(f"{character.name}: your own keys on its rig have not moved with the words")

    def _move_gestures(self, character: Character) -> None:
        edits = line_edits.loads(character.visemo.gestures)
        moved = tuple(
            each._replace(seconds=self(each.seconds * self.rate, character) / self.rate)
            for each in edits.gestures
        )
        character.visemo.gestures = line_edits.dumps(edits._replace(gestures=moved))

    def move_scene(self) -> None:
        """Move every character's direction, the markers, other sounds and the scene's end."""
        scene, everyone = self.scene, [e for e in characters(self.scene) if not e.library]
        for character in everyone:
            if dropped := self.drop_keys(character):
                warn(f"{character.name}: its keys of {listed(dropped)} went with their words")
            self.move_keys(character)
            self._move_gestures(character)
        lines = [line for each in everyone for line in each.visemo.lines]
        of_words = {marker for line in lines for marker in word_markers(line)}
        for marker in scene.timeline_markers:
            if (marker.frame, marker.name) not in of_words and marker.frame > scene.frame_start:
                marker.frame = round(self(marker.frame))
        spoken = {line.sound for line in lines}
        for strip in [e for e in strips(scene) if getattr(e, "sound", None) not in spoken - {None}]:
            left = getattr(strip, STRIP_LEFT)
            if left > self._first_moved:
                setattr(strip, STRIP_START, getattr(strip, STRIP_START) + round(self(left)) - left)
        scene.frame_end += round(self(scene.frame_end) - scene.frame_end)


def _movable(character: Character) -> list[FCurve]:
    """The times in an NLA strip are not the scene's, and a library's are not ours to move."""
    return [
        curve for curve, strip in keyed_dials(character) if not (strip or curve.id_data.library)
    ]


def start_lines_at(frames: Iterable[tuple[Line, int]]) -> None:
    """Move lines whose keys have already gone. The leading strip goes first, out of the way."""
    moved = sorted(frames, key=lambda each: each[0].frame)
    later = [each for each in moved if each[1] > each[0].frame]
    for line, frame in [*reversed(later), *(each for each in moved if each[1] < each[0].frame)]:
        line.frame, line.placed = frame, ""
