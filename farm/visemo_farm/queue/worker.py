"""A worker: takes tasks from the queue, and looks after their leases and their failures."""

import logging
import os
import re
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count

from redis import RedisError
from rq import SimpleWorker
from rq.serializers import JSONSerializer

from visemo import VisemoError
from visemo.shots.shot import Shot

from .queues import FINISH, FarmJob, Queues
from .renderer import AbandonedError, Renderer
from .tasks import finish, render_chunk

HEARTBEAT = 2  # seconds
RETRIES = 3

log = logging.getLogger("visemo")


class _QueueWorker(SimpleWorker):
    """It never forks, which a process that may load `bpy` must not."""

    max_connection_wait_time = 2.0
    on_stop: Callable[[], None]

    def handle_warm_shutdown_request(self) -> None:
        self.on_stop()


class Worker:
    def __init__(self, queues: Queues, renderer: Renderer) -> None:
        self.queues, self.renderer, self.storage = queues, renderer, queues.storage
        self.name = re.sub(r"[^\w.-]", "-", f"{socket.gethostname()}-{os.getpid()}")
        self._stopping = threading.Event()
        self._task: tuple[str, str] | None = None
        self._lock = threading.Lock()  # so that a lease is not renewed just after its release
        self._is_lost = False

    def _announce(self) -> None:
        shot = self._task and self._task[0]
        self.storage.announce({"name": self.name, "blender": self.renderer.version, "shot": shot})

    def _renew(self) -> None:
        with self._lock:
            if self._task and not self.queues.hold(*self._task, self.name):
                self._is_lost = True

    def _keep(self, chore: Callable[[], None]) -> None:
        """Each chore has a thread, so that a slow disk cannot cost a lease."""

        def repeat() -> None:
            while not self._stopping.is_set():
                with suppress(RedisError, VisemoError, OSError):  # it is tried again shortly
                    chore()
                self._stopping.wait(HEARTBEAT)

        threading.Thread(target=repeat, daemon=True).start()

    def _leave_to_others(self, shot: Shot, task: str) -> bool:
        """Whether this worker should not take the task."""
        needed, failed = list(shot.order.blender), {note["worker"] for note in shot.attempts(task)}
        is_too_old = list(self.renderer.version) < needed
        if not (is_too_old or self.name in failed):
            return False
        able = [each["name"] for each in self.storage.workers() if each["blender"] >= needed]
        if is_too_old and not able:
            ours, theirs = (".".join(map(str, each)) for each in (self.renderer.version, needed))
            cause = f"{self.name} has Blender {ours}, too old for a .blend saved by {theirs}"
            log.warning("%s: %s", shot.id, cause)
            shot.end("failed", cause)
        return is_too_old or bool(set(able) - failed)

    def _attempt(self, shot: Shot, task: str) -> None:
        def is_wanted() -> bool:
            return not (self._stopping.is_set() or self._is_lost or shot.has_ended)

        try:
            if task == FINISH:
                finish(self.renderer, shot, is_wanted)
            else:
                render_chunk(self.renderer, shot, int(task), is_wanted)
                if not self.queues.is_next(shot) and not shot.unfinished_chunks():
                    self.queues.add(shot, [FINISH], first=True)
        except AbandonedError:
            pass
        except (VisemoError, OSError, ValueError) as error:
            log.warning("%s: %s", shot.id, error)
            if not shot.has_ended:
                shot.note_attempt(task, self.name, str(error))
                if len(shot.attempts(task)) > RETRIES:
                    shot.end("failed", str(error))

    def _work(self, shot_id: str, task: str) -> None:
        shot = self.storage.shot(shot_id)
        if shot.has_ended or not (task == FINISH or task.isdecimal()):
            return
        if self._leave_to_others(shot, task):
            self.queues.add(shot, [task])
            time.sleep(0.3)
        elif self.queues.hold(shot_id, task, self.name):
            self._task, self._is_lost = (shot_id, task), False
            try:
                self._attempt(shot, task)
            finally:
                with self._lock:
                    self._task = None
                    self.queues.release(shot_id, task, self.name)

    def run(self) -> None:
        """Until Ctrl-C or SIGTERM."""
        FarmJob.work = self._work
        try:
            self.renderer.start()
            self._announce()
            for chore in (
                self._renew,
                self._announce,
                lambda: self.queues.reconcile_in_turn(HEARTBEAT / 2),
            ):
                self._keep(chore)
            log.info("%s is ready, with Blender %d.%d", self.name, *self.renderer.version)
            # rq gives up when the server goes away in the middle of a job.
            for life in count():
                try:
                    own = list(self.queues.by_priority.values())
                    name, redis = f"{self.name}-{time.time():.0f}-{life}", self.queues.redis
                    inner = _QueueWorker(
                        own, name, connection=redis, job_class=FarmJob, serializer=JSONSerializer
                    )
                    inner.on_stop = self._stopping.set
                    inner.work(logging_level="CRITICAL")
                except RedisError as error:
                    log.warning("Waiting for the queue: %s", error)
                if self._stopping.wait(1):
                    break
        finally:
            self._stopping.set()
            self.renderer.stop()
            self.storage.withdraw(self.name)
