"""Finds, moves and deletes the keys of one emotion or one held pose."""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

from bpy.types import FCurve

from ..settings import Character
from .dial_keys import make_action_local, own_curve, set_keys


class Run(NamedTuple):
    """The frames on which dials are away from zero. An end that no key closes is infinite."""

    first: float
    last: float
    middle: float  # between its way in and its way out

    def keys_of(self, curve: FCurve, side: str = "") -> set[float]:
        """Return the frames of a curve's keys in the run, or only at its "start" or "end"."""
        frames = (key.co.x for key in curve.keyframe_points if self.first <= key.co.x <= self.last)
        return {
            frame
            for frame in frames
            if not side or (frame < self.middle if side == "start" else frame > self.middle)
        }


def _runs_in(curve: FCurve) -> Iterable[tuple[float, float, list[float]]]:
    points = curve.keyframe_points
    frames = [-math.inf, *(key.co.x for key in points), math.inf]
    for is_on, group in groupby(range(len(points)), lambda at: bool(points[at].co.y)):
        if is_on:
            own = list(group)
            yield frames[own[0]], frames[own[-1] + 2], [frames[at + 1] for at in own]


def runs_of(curves: Iterable[FCurve]) -> list[Run]:
    """List the runs in order. Those that overlap are one."""
    joined: list[tuple[float, float, list[float]]] = []
    for first, last, held in sorted(each for curve in curves for each in _runs_in(curve)):
        if joined and first < joined[-1][1]:
            first, end, earlier = joined.pop()
            last, held = max(last, end), earlier + held
        joined.append((first, last, held))
    return [Run(first, last, (min(held) + max(held)) / 2) for first, last, held in joined]


def _drop_idle_keys(curve: FCurve, but: Collection[float]) -> None:
    """A key at zero between others at zero changes nothing, but would be in the way."""
    points = curve.keyframe_points
    levels = [0, *(key.co.y for key in points), 0]
    for at in reversed(range(len(points))):
        if not any(levels[at : at + 3]) and points[at].co.x not in but:
            points.remove(points[at], fast=True)


def shift_keys(character: Character, frames: Mapping[str, set[float]], by: float) -> None:
    """Move the keys on some frames of each dial. They stop a frame short of any other key."""
    make_action_local(character)
    curves = [(own_curve(character, path), moving) for path, moving in frames.items() if moving]
    for curve, moving in curves:
        _drop_idle_keys(curve, but=moving)
        for early, late in pairwise(key.co.x for key in curve.keyframe_points):
            room = max(late - early - 1, 0)
            if (early in moving) != (late in moving):
                by = min(by, room) if early in moving else max(by, -room)
    for curve, moving in curves:
        for key in [key for key in curve.keyframe_points if key.co.x in moving]:
            for point in (key.co, key.handle_left, key.handle_right):
                point.x += by
        curve.update()
        curve.id_data.update_tag()


def delete_run(character: Character, curves: Iterable[FCurve], run: Run) -> None:
    for path, frames in [(curve.data_path, run.keys_of(curve)) for curve in curves]:
        if frames:
            ends = dict.fromkeys((min(frames), max(frames)), 0)
            set_keys(character, path, ends, (run.first, run.last))
