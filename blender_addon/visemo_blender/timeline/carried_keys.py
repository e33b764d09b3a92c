"""Moves keyed dials along with their line, as it is moved or the frame rate changes."""

import json
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from .cues import Placed
from .dials import POSE, keyed_dials

BEFORE, AFTER = 0.6, 0.8  # seconds round a line in which a key is still its own


class Place(NamedTuple):
    """Of one piece of a line, in frames. As a list, it is stored in the line's `placed`."""

    origin: float
    first: float
    last: float
    rate: float


Whose = tuple[int, str]  # a line's number, and its strip's name

# Whose each key was when we last moved any, or a line being dragged would sweep up all it passes.
_owners: dict[tuple[int, str], dict[float, Whose | None]] = {}


@lru_cache(1024)
def _places_of(line: Placed) -> str:
    return json.dumps(
        {each.name: Place(each.origin, *line.frames_of(each), line.rate) for each in line.pieces}
    )


def _nearest(frame: float, places: dict[Whose, Place]) -> Whose | None:
    near = {
        whose: max(place.first - frame, frame - place.last)
        for whose, place in places.items()
        if place.first - BEFORE * place.rate <= frame <= place.last + AFTER * place.rate
    }
    return min(near, key=near.__getitem__, default=None)


def _carry(character: Any, curve: Any, old: dict[Whose, Place], new: dict[Whose, Place]) -> None:
    key, owners = (character.session_uid, curve.data_path), {}
    known = _owners.get(key, {})
    is_same_drag = known.keys() == {point.co.x for point in curve.keyframe_points}
    for point in curve.keyframe_points:
        whose = known[point.co.x] if is_same_drag else _nearest(point.co.x, old)
        if whose and whose in new:
            was, now = old[whose], new[whose]
            for handle in (point.co, point.handle_left, point.handle_right):
                handle.x = now.origin + (handle.x - was.origin) * now.rate / was.rate
        owners[point.co.x] = whose
    curve.keyframe_points.sort()
    curve.keyframe_points.handles_recalc()
    curve.id_data.update_tag()
    _owners[key] = owners


def carry_keys(character: Any, placed: Sequence[Placed]) -> None:
    """The face controls' keys always go along, and the others if the line says so."""
    lines, old, new = character.visemo.lines, dict[Whose, Place](), dict[Whose, Place]()
    texts = list(map(_places_of, placed))
    if all(line.placed == text for line, text in zip(lines, texts, strict=True)):
        return
    for number, (line, text) in enumerate(zip(lines, texts, strict=True)):
        for places, stored in ((old, line.placed or "{}"), (new, text)):
            places |= {(number, name): Place(*own) for name, own in json.loads(stored).items()}
        line.placed = text
    moved = {
        whose: place
        for whose, place in new.items()
        if whose in old and (old[whose].origin, old[whose].rate) != (place.origin, place.rate)
    }
    carrying = {whose: place for whose, place in moved.items() if lines[whose[0]].carries_keys}
    for curve, strip in keyed_dials(character):
        wanted = moved if curve.data_path.startswith(POSE) else carrying
        if wanted and not (strip or curve.id_data.library):
            _carry(character, curve, old, wanted)


def forget_owners() -> None:
    _owners.clear()
