"""The gestures, looks, poses and takes that the timeline shows."""

from collections.abc import Iterator
from typing import NamedTuple

from bpy.types import FCurve, Scene

from visemo.speech.line_edits import BRIEF

from ...compat import curves_of
from ...gaze.targets import AHEAD, keyed_looks
from ...settings import Character
from ...timeline import gestures
from ...timeline.cues import Cast
from ...timeline.dials import POSE
from ...timeline.key_runs import runs_of
from ..direction.looks import look_name

KINDS = ("gesture", "removed", "emotion", "pose", "look", "take")


class Item(NamedTuple):
    """What can be dragged or deleted. An end that no key closes is infinite."""

    kind: str
    name: str
    first: float  # frames
    last: float
    is_automatic: bool = False

    @property
    def is_moment(self) -> bool:
        return self.kind == "removed" or (self.kind == "gesture" and self.name in BRIEF)

    def distance(self, frame: float) -> float:
        """Frames from it, which are below 0 inside it."""
        return max(self.first - frame, frame - self.last)

    def moved(self, by: float, side: str) -> "Item":
        """Move it, or its "start" or "end", which stops a frame short of the other."""
        if side == "start":
            return self._replace(first=min(self.first + by, self.last - 1))
        if side == "end":
            return self._replace(last=max(self.last + by, self.first + 1))
        return self._replace(first=self.first + by, last=self.last + by)


def pose_curves(character: Character) -> list[FCurve]:
    return [each for each in curves_of(character.animation_data) if each.data_path.startswith(POSE)]


def items_of(scene: Scene, character: Character) -> Iterator[Item]:
    """Yield all but the emotions and the automatic gestures."""
    cast = Cast(scene)
    for name, seconds, is_wanted, length in gestures.asked(scene, character):
        first, last = seconds * cast.rate, (seconds + length * is_wanted) * cast.rate
        yield Item("gesture" if is_wanted else "removed", name, first, last)
    for number, first, last in keyed_looks(character):
        name = "look ahead" if number == AHEAD else f"look at {look_name(character, number)}"
        yield Item("look", name, first, last)
    for run in runs_of(pose_curves(character)):
        yield Item("pose", "pose", run.first, run.last)
    for line, placed in zip(character.visemo.lines, cast.lines(character), strict=True):
        if line.take:
            yield Item("take", line.name, placed.frames[0], placed.frames[-1])


def in_rows(bars: list[Item]) -> list[list[Item]]:
    """Put each bar in the lowest row that has room for it."""
    rows: list[list[Item]] = []
    for bar in sorted(bars, key=lambda each: each.first):
        row = next((row for row in rows if row[-1].last <= bar.first + 0.1), None)
        if row is None:
            rows.append(row := [])
        row.append(bar)
    return rows
