"""Moves keyed dials along with their line, as it is moved or the frame rate changes."""

import json
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, compress, groupby, pairwise
from typing import NamedTuple

from bpy.types import FCurve, Keyframe

from ..settings import Character
from ..timeline.cues import CACHED, PlacedLine
from ..timeline.dials import LOOK, POSE, dial_checksums, keyed_dials

BEFORE, AFTER = 0.6, 0.8  # seconds round a line in which a key is still its own
REMEMBERED = 4096  # moves of a curve


class Place(NamedTuple):
    """The frames of one piece of a line. As a list, it is stored in the line's `placed`."""

    origin: float
    first: float
    last: float
    rate: float


PieceId = tuple[int, str]  # a line's number, and its strip's name

Places = dict[PieceId, Place]


@lru_cache(CACHED)
def _places_of(line: PlacedLine) -> str:
    return json.dumps(
        {each.name: Place(each.origin, *line.frames_of(each), line.rate) for each in line.pieces}
    )


def _nearest(frame: float, places: Places) -> PieceId | None:
    near = {
        piece: max(place.first - frame, frame - place.last)
        for piece, place in places.items()
        if place.first - BEFORE * place.rate <= frame <= place.last + AFTER * place.rate
    }
    return min(near, key=near.__getitem__, default=None)


def _stands_alone(points: Sequence[Keyframe], run: Sequence[int]) -> bool:
    """Tell whether some keys leave their curve as they found it, so that they may go anywhere."""
    before = points[max(run[0] - 1, 0)]
    found = before if before.interpolation == "CONSTANT" else points[run[0]]
    return len(run) > 1 and points[run[-1]].co.y == found.co.y


def _without_crossings(
    points: Sequence[Keyframe], owners: Sequence[PieceId | None], wanted: Sequence[float]
) -> list[bool]:
    """Tell whether each key may go to its wanted frame. One that would pass another stays."""
    runs = [list(run) for _, run in groupby(range(len(points)), owners.__getitem__)]
    tied = [run for run in runs if not (owners[run[0]] and _stands_alone(points, run))]
    goes = [True] * len(points)

    def frame(at: int) -> float:
        return wanted[at] if goes[at] else points[at].co.x

    while crossed := [pair for pair in pairwise(tied) if frame(pair[0][-1]) > frame(pair[1][0])]:
        for at in chain(*crossed[0]):
            goes[at] = False
    return goes


def _situation(curve: FCurve, places: Places) -> int:
    return hash((curve.data_path, *places.items(), *(key.co.x for key in curve.keyframe_points)))


class KeyCarrier:
    def __init__(self) -> None:
        # The piece that each key belonged to, after each recent move. Else a line that is being
        # dragged would sweep up all the keys it passes, and a move that undo repeats might differ.
        self._owners: dict[int, list[PieceId | None]] = {}
        # If the last move carried keys: the dials' checksums and the lines' places afterwards.
        self._last: tuple[list[int], list[str]] | None = None

    def _carry_curve(self, curve: FCurve, old: Places, new: Places, movers: set[PieceId]) -> None:
        points = list(curve.keyframe_points)
        owners = self._owners.get(_situation(curve, old))
        owners = owners or [_nearest(each.co.x, old) for each in points]

        def moved(frame: float, piece: PieceId | None) -> float:
            if not (piece and piece in movers):
                return frame
            was, now = old[piece], new[piece]
            return now.origin + (frame - was.origin) * now.rate / was.rate

        wanted = [moved(point.co.x, piece) for point, piece in zip(points, owners, strict=True)]
        goes = _without_crossings(points, owners, wanted)
        for point, piece in compress(zip(points, owners, strict=True), goes):
            for handle in (point.co, point.handle_left, point.handle_right):
                handle.x = moved(handle.x, piece)
        kept = sorted(zip(points, owners, goes, strict=True), key=lambda each: each[0].co.x)
        curve.keyframe_points.sort()
        self._owners[_situation(curve, new)] = [piece if went else None for _, piece, went in kept]
        if len(self._owners) > REMEMBERED:
            del self._owners[next(iter(self._owners))]
        curve.keyframe_points.handles_recalc()
        curve.id_data.update_tag()

    def carry(self, character: Character, placed: Sequence[PlacedLine]) -> None:
        """The face controls' keys always go along, and the others if the line says so.

        The keys of `look` stay, as they mostly answer what others do.
        """
        lines, old, new = character.visemo.lines, Places(), Places()
        texts = list(map(_places_of, placed))
        if [line.placed for line in lines] == texts:
            return
        for number, (line, text) in enumerate(zip(lines, texts, strict=True)):
            for places, stored in ((old, line.placed or "{}"), (new, text)):
                places |= {(number, name): Place(*own) for name, own in json.loads(stored).items()}
            line.placed = text
        moved = {
            piece
            for piece in old.keys() & new.keys()
            if (old[piece].origin, old[piece].rate) != (new[piece].origin, new[piece].rate)
        }
        carrying = {piece for piece in moved if lines[piece[0]].carries_keys}
        before = dial_checksums(character)
        for curve, strip in keyed_dials(character):
            movers = moved if curve.data_path.startswith(POSE) else carrying
            if movers and not (strip or curve.id_data.library or curve.data_path == LOOK):
                self._carry_curve(curve, old, new, movers)
        self._last = (after, texts) if (after := dial_checksums(character)) != before else None

    def after_undo(self, character: Character) -> None:
        """Undo may restore the lines but leave the keys moved. The next `carry` takes them back."""
        if self._last and self._last[0] == dial_checksums(character):
            for line, text in zip(character.visemo.lines, self._last[1], strict=False):
                line.placed = text
