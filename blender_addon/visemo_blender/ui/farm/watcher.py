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

POLL_SECONDS = 1.5
SHOWN_SHOTS = 8
NEVER = -1e9  # on the monotonic clock


def storage() -> Storage:
    chosen = (own := preferences()) and own.storage
    return find_storage(Path(bpy.path.abspath(chosen)) if chosen else None)


class Glimpse(NamedTuple):
    shots: list[Status]
    workers: int
    is_local: bool


def _look(at: Storage) -> Glimpse:
    deliver()
    workers, shots = at.workers(), [shot.status() for shot in reversed(at.shots(SHOWN_SHOTS))]
    taken = {worker["shot"] for worker in workers}  # a first frame may take minutes
    shots = [
        each._replace(state="rendering") if each.is_active and each.id in taken else each
        for each in shots
    ]
    return Glimpse(shots, len(workers), local_settings().get("storage") == str(at.root))


class Watcher:
    """Looks at the storage only while the panel is being drawn."""

    def __init__(self) -> None:
        self.seen: Glimpse | None = None
        self.started = NEVER  # when a local farm was
        self._looking: Future[Glimpse] | None = None
        self._tick = self.tick  # timers know a function by its identity

    def glimpse(self) -> Glimpse | None:
        if not bpy.app.timers.is_registered(self._tick):
            if not self._looking or self._looking.done():
                self._looking = threads.start(partial(_look, storage()))  # it may be a slow share
            bpy.app.timers.register(self._tick, first_interval=POLL_SECONDS if self.seen else 0.1)
        return self.seen

    def tick(self) -> float | None:
        if self._looking and not self._looking.done():
            return 0.2
        if self._looking and not self._looking.exception():
            self.seen = self._looking.result()
        for window in bpy.context.window_manager.windows:
            for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
                next(region for region in area.regions if region.type == "UI").tag_redraw()
        return None

    def stop(self) -> None:
        if bpy.app.timers.is_registered(self._tick):
            bpy.app.timers.unregister(self._tick)
        self.seen = self._looking = None


watcher = Watcher()
