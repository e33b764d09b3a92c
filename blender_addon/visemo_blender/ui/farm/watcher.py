"""Watches the farm without blocking Blender."""

from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import NamedTuple

import bpy

from visemo.shots.deliveries import deliver
from visemo.shots.local import find_storage, local_settings
from visemo.shots.shot import Status
from visemo.shots.storage import Storage

from ...processes.command import preferences
from .. import threads
from ..screen import areas_of, region_of

POLL_SECONDS = 1.5
SHOWN_SHOTS = 8
NEVER = -1e9  # on the monotonic clock


def storage() -> Storage:
    chosen = (own := preferences()) and own.storage
    return find_storage(Path(bpy.path.abspath(chosen)) if chosen else None)


class FarmStatus(NamedTuple):
    shots: list[Status]
    workers: int
    is_local: bool


def read_status(at: Storage) -> FarmStatus:
    deliver()
    workers, shots = at.workers(), [shot.status() for shot in reversed(at.shots(SHOWN_SHOTS))]
    taken = {worker["shot"] for worker in workers}  # a first frame may take minutes
    shots = [
        each._replace(state="rendering") if each.is_active and each.id in taken else each
        for each in shots
    ]
    return FarmStatus(shots, len(workers), local_settings().get("storage") == str(at.root))


class Watcher:
    """Reads the storage only while the panel is being drawn."""

    def __init__(self) -> None:
        self._latest: FarmStatus | None = None
        self.started = NEVER  # when a local farm was last started
        self._reading: Future[FarmStatus] | None = None
        self._tick = self.tick  # timers know a function by its identity

    def status(self) -> FarmStatus | None:
        if not bpy.app.timers.is_registered(self._tick):
            if not self._reading or self._reading.done():
                self._reading = threads.start(
                    partial(read_status, storage())
                )  # it may be a slow share
            bpy.app.timers.register(
                self._tick, first_interval=POLL_SECONDS if self._latest else 0.1
            )
        return self._latest

    def tick(self) -> float | None:
        if self._reading and not self._reading.done():
            return 0.2
        if self._reading and not self._reading.exception():
            self._latest = self._reading.result()
        for area in areas_of(bpy.context, "VIEW_3D"):
            region_of(area, "UI").tag_redraw()
        return None

    def stop(self) -> None:
        if bpy.app.timers.is_registered(self._tick):
            bpy.app.timers.unregister(self._tick)
        self._latest = self._reading = None


watcher = Watcher()
