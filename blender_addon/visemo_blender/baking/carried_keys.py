"""Moves keyed dials along with their line, as it is moved or the frame rate changes."""

import json
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, compress, groupby, pairwise
from typing import Any, NamedTuple

from ..timeline.cues import Placed
from ..timeline.dials import POSE, PREFIX, keyed_dials

BEFORE, AFTER = 0.6, 0.8  # seconds round a line in which a key is still its own
LOOK = f"{PREFIX}look"  # its keys stay, as they mostly answer what others do


class Place(NamedTuple):
    """Of one piece of a line, in frames. As a list, it is stored in the line's `placed`."""

    origin: float
    first: float
    last: float
    rate: float


Whose = tuple[int, str]  # a line's number, and its strip's name

Places = dict[Whose, Place]

# Whose each key was when we last moved any, and where the lines then went. Else a line that is
# being dragged would sweep up all the keys it passes.
_owners: dict[tuple[int, str], tuple[Places, dict[float, Whose | None]]] = {}


@lru_cache(1024)
def _places_of(line: Placed) -> str:
    return json.dumps(
        {each.name: Place(each.origin, *line.frames_of(each), line.rate) for each in line.pieces}
    )


def _nearest(frame: float, places: Places) -> Whose | None:
    near = {
        whose: max(place.first - frame, frame - place.last)
        for whose, place in places.items()
        if place.first - BEFORE * place.rate <= frame <= place.last + AFTER * place.rate
    }
    return min(near, key=near.__getitem__, default=None)


def _stands_alone(points: Sequence[Any], run: Sequence[int]) -> bool:
    """Whether some keys leave their curve as they found it, so that they may go anywhere."""
    before = points[max(run[0] - 1, 0)]
    found = before if before.interpolation == "CONSTANT" else points[run[0]]
    return len(run) > 1 and points[run[-1]].co.y == found.co.y


def _without_crossings(
    points: Sequence[Any], owners: Sequence[Whose | None], wanted: Sequence[float]
) -> list[bool]:
    """Whether each key may go to its wanted frame. One that would pass another stays."""
    runs = [list(run) for _, run in groupby(range(len(points)), owners.__getitem__)]
    tied = [run for run in runs if not (owners[run[0]] and _stands_alone(points, run))]
    goes = [True] * len(points)

    def frame(at: int) -> float:
        return wanted[at] if goes[at] else points[at].co.x

    while crossed := [pair for pair in pairwise(tied) if frame(pair[0][-1]) > frame(pair[1][0])]:
        for at in chain(*crossed[0]):
            goes[at] = False
    return goes


def _carry(character: Any, curve: Any, old: Places, new: Places, movers: set[Whose]) -> None:
    key, points = (character.session_uid, curve.data_path), list(curve.keyframe_points)
    places, known = _owners.get(key, ({}, {}))
    is_same_drag = places == old and known.keys() == {point.co.x for point in points}
    owners = [known[each.co.x] if is_same_drag else _nearest(each.co.x, old) for each in points]

    def moved(frame: float, whose: Whose | None) -> float:
        if not (whose and whose in movers):
            return frame
        return new[whose].origin + (frame - old[whose].origin) * new[whose].rate / old[whose].rate

    wanted = [moved(point.co.x, whose) for point, whose in zip(points, owners, strict=True)]
    goes = _without_crossings(points, owners, wanted)
    for point, whose in compress(zip(points, owners, strict=True), goes):
        for handle in (point.co, point.handle_left, point.handle_right):
            handle.x = moved(handle.x, whose)
    kept = zip(points, owners, goes, strict=True)
    _owners[key] = new, {point.co.x: whose if went else None for point, whose, went in kept}
    curve.keyframe_points.sort()
    curve.keyframe_points.handles_recalc()
    curve.id_data.update_tag()


def carry_keys(character: Any, placed: Sequence[Placed]) -> None:
    """The face controls' keys always go along, and the others if the line says so."""
    lines, old, new = character.visemo.lines, Places(), Places()
    texts = list(map(_places_of, placed))
    if all(line.placed == text for line, text in zip(lines, texts, strict=True)):
        return
    for number, (line, text) in enumerate(zip(lines, texts, strict=True)):
        for places, stored in ((old, line.placed or "{}"), (new, text)):
            places |= {(number, name): Place(*own) for name, own in json.loads(stored).items()}
        line.placed = text
    moved = {
        whose
        for whose in old.keys() & new.keys()
        if (old[whose].origin, old[whose].rate) != (new[whose].origin, new[whose].rate)
    }
    carrying = {whose for whose in moved if lines[whose[0]].carries_keys}
    for curve, strip in keyed_dials(character):
        movers = moved if curve.data_path.startswith(POSE) else carrying
        if movers and not (strip or curve.id_data.library or curve.data_path == LOOK):
            _carry(character, curve, old, new, movers)


def forget_owners() -> None:
    _owners.clear()
