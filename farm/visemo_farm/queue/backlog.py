"""The shots that have not ended, in the order of their turns.

A look costs the same however many wait, as only the shots that have changed are read again.
"""

import random
import time
from bisect import insort
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from visemo import VisemoError
from visemo.shots.access import refusing
from visemo.shots.listing import names_in
from visemo.shots.order import PRIORITIES
from visemo.shots.report import spell_version
from visemo.shots.roster import Needs, WorkerInfo
from visemo.shots.shot import FAILED, SHOT_ID, Shot
from visemo.shots.storage import Storage

FINISH = "finish"  # the last task; the others are numbers of chunks
# A name in any of these starts with a shot's id, and comes or goes when that shot changes.
WATCHED = ("shots", "ended", "priorities", "blocklist")
PREFIX = "visemo:"
# Listing a folder costs by its length, so long ones that keep changing are listed less often.
PAUSE_FOR_EACH_NAME, LONGEST_PAUSE = 0.0005, 3  # seconds


class Lane(NamedTuple):
    """Shots that the same workers can take, at one priority. Each lane has its own queue."""

    priority: str
    needs: Needs

    @property
    def name(self) -> str:
        blender, tags, blocklist = self.needs
        parts = self.priority, spell_version(blender), *tags, *(f"-{host}" for host in blocklist)
        return PREFIX + ":".join(parts)


class Turn(NamedTuple):
    submitted: float
    id: str


def _tasks(shot: Shot) -> Iterator[str]:
    if shot.has_ended:
        shot.list_as_ended()
        return
    is_rendered = True
    for chunk in shot.unfinished_chunks():
        is_rendered = False
        yield f"{shot.id}_{chunk}"
    if is_rendered:
        yield f"{shot.id}_{FINISH}"


class Backlog:
    def __init__(self, storage: Storage, on_refusal: Callable[[Shot, VisemoError], None]) -> None:
        """`on_refusal` hears of each shot that this machine cannot read or write."""
        self.storage, self._on_refusal = storage, on_refusal
        self.unreadable: set[str] = set()
        self._names = dict.fromkeys(WATCHED, frozenset[str]())
        self._not_before = 0.0
        self._lanes: dict[Lane, list[Turn]] = {}
        self._placed: dict[str, tuple[Shot, Lane, Turn]] = {}
        self._next: dict[str, list[str]] = {}

    def has_other_for(self, worker: WorkerInfo, shot: Shot) -> bool:
        """Any thread may ask."""
        placed = [*self._placed.values()]
        return any(each != shot and lane.needs.are_met_by(worker) for each, lane, _ in placed)

    def _remove(self, shot_id: str) -> None:
        self.unreadable.discard(shot_id)
        self._next.pop(shot_id, None)
        if shot_id in self._placed:
            _, lane, turn = self._placed.pop(shot_id)
            self._lanes[lane].remove(turn)
            if not self._lanes[lane]:
                del self._lanes[lane]

    def _read(self, shot: Shot) -> None:
        try:
            with refusing(shot.folder, "read"):
                lane = Lane(shot.order.priority, shot.needs())
                insort(
                    self._lanes.setdefault(lane, []), turn := Turn(shot.order.submitted, shot.id)
                )
                self._placed[shot.id] = shot, lane, turn
                if not shot.has_ended:
                    shot.check_access()
        except VisemoError as error:
            if shot.id not in self._placed:
                self.unreadable.add(shot.id)
            self._on_refusal(shot, error)

    def refresh(self) -> None:
        if (now := time.monotonic()) < self._not_before:
            return
        names = {folder: names_in(self.storage.root / folder) for folder in WATCHED}
        # One more of each lane, for changes that leave no sign, such as an earlier release's.
        stale = {random.choice(turns).id for turns in self._lanes.values()}
        stale.update(random.sample([*self.unreadable], min(len(self.unreadable), 1)))
        for folder in (each for each in WATCHED if names[each] is not self._names[each]):
            stale.update(name.partition(".")[0] for name in names[folder] ^ self._names[folder])
            pause = min(len(names[folder]) * PAUSE_FOR_EACH_NAME, LONGEST_PAUSE)
            self._not_before = max(self._not_before, now + pause)
        for shot_id in filter(SHOT_ID.fullmatch, stale):
            self._remove(shot_id)
            if shot_id in names["shots"] and names["ended"].isdisjoint({shot_id, shot_id + FAILED}):
                self._read(self.storage.shot(shot_id))
        self._names = names  # last, so that a look that fails is made again

    def refused_by(self, host: str) -> list[Shot]:
        """The active shots for which the host is set aside. Any thread may ask."""
        own = (
            name for name in self._names["blocklist"] if name.partition(".")[2] == f"{host}.json"
        )
        ids = (name.partition(".")[0] for name in own)
        return [
            self.storage.shot(id_) for id_ in ids if id_ in self._placed or id_ in self.unreadable
        ]

    def lanes(self) -> list[Lane]:
        """By priority; within that, first those that need most tags, and then the oldest shot's."""

        def place(lane: Lane) -> tuple[int, int, Turn]:
            return PRIORITIES.index(lane.priority), -len(lane.needs.tags), self._lanes[lane][0]

        return sorted(self._lanes, key=place)

    def tasks(self, lane: Lane, given_out: set[str], most: int) -> Iterator[str]:
        """A lane's next tasks. A shot is looked at again only once one of its own has come back."""
        for _, shot_id in self._lanes.get(lane, ()):
            if not (known := self._next.get(shot_id)) or not given_out.issuperset(known):
                try:
                    known = list(islice(_tasks(self._placed[shot_id][0]), most + len(given_out)))
                except OSError:  # it is refused when it is next read
                    known = []
                self._next[shot_id] = known
            yield from known
