"""Watches the farm without blocking Blender."""

import time
from concurrent.futures import Future
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import bpy

from visemo import VisemoError
from visemo.shots.deliveries import deliver
from visemo.shots.local import find_storage, local_settings
from visemo.shots.report import report
from visemo.shots.roster import STALLED
from visemo.shots.shot import Shot, Status
from visemo.shots.storage import Storage

from ...processes.command import preferences
from .. import threads
from ..screen import areas_of, region_of

POLL_SECONDS = 1.5
SHOWN_SHOTS, SEARCHED = 8, 200
NEVER = -1e9  # on the monotonic clock


def storage() -> Storage:
    chosen = (own := preferences()) and own.storage
    return find_storage(Path(bpy.path.abspath(chosen)) if chosen else None)


class FarmStatus(NamedTuple):
    shots: list[Status]
    workers: int
    is_local: bool
    troubles: list[str]
    is_seen: bool = True  # whether the storage is


@lru_cache(2 * SEARCHED)
def _is_ours(shot: Shot) -> bool:
    return shot.origin.is_ours


def _shown(at: Storage) -> list[Shot]:
    """The latest, but this user's own are not pushed out by a whole studio's."""
    return sorted(at.shots(SEARCHED), key=_is_ours)[::-1][:SHOWN_SHOTS]


def read_status(at: Storage) -> FarmStatus:
    try:
        seen = report(at, partial(_shown, at))
    except VisemoError as error:
        return FarmStatus([], 0, False, [str(error)], is_seen=False)
    deliver()
    is_local = local_settings().get("storage") == str(at.root)
    return FarmStatus(seen.shots, len(seen.workers), is_local, seen.troubles)


class Watcher:
    """Reads the storage only while the panel is being drawn."""

    def __init__(self) -> None:
        self._latest: FarmStatus | None = None
        self.started = NEVER  # when a local farm was last started
        self._reading: Future[FarmStatus] | None = None
        self._asked = NEVER
        self._tick = self.tick  # timers know a function by its identity

    def status(self) -> FarmStatus | None:
        if not bpy.app.timers.is_registered(self._tick):
            if not self._reading or self._reading.done():
                self._asked = time.monotonic()
                self._reading = threads.start(partial(read_status, storage()))
            bpy.app.timers.register(
                self._tick, first_interval=POLL_SECONDS if self._latest else 0.1
            )
        return self._latest

    def tick(self) -> float | None:
        if self._reading and not self._reading.done():
            if time.monotonic() - self._asked < STALLED:
                return 0.2
            self._latest = FarmStatus([], 0, False, ["The storage does not answer"], is_seen=False)
        elif self._reading and not self._reading.exception():
            self._latest = self._reading.result()
        for area in areas_of(bpy.context, "VIEW_3D"):
            region_of(area, "UI").tag_redraw()
        return None

    def stop(self) -> None:
        if bpy.app.timers.is_registered(self._tick):
            bpy.app.timers.unregister(self._tick)
        self._latest = self._reading = None


watcher = Watcher()
