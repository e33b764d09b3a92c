"""A worker: takes tasks from the queue for as long as it is fit to render them."""

import errno
import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count

from redis import Redis, RedisError
from rq import Queue, get_current_job
from rq.exceptions import StopRequested

from visemo import VisemoError
from visemo.shots.access import StorageError
from visemo.shots.report import spell_version
from visemo.shots.roster import HEARTBEAT
from visemo.shots.shot import Shot
from visemo.shots.storage import Storage

from .backlog import FINISH, Backlog
from .claim import Claim
from .connection import use_servers_clock
from .failures import LEAVING, Failures
from .presence import Presence
from .queues import FarmJob, Queues
from .renderer import AbandonedError, Renderer
from .rq_worker import QueueWorker
from .scratch import check_room, sweep_scratch
from .tasks import Task

ROUND, RECONSIDERING, SWEEPING = 0.25, 3, 30  # seconds
NO_ROOM, NO_ACCESS = (errno.ENOSPC, errno.EDQUOT), (errno.EACCES, errno.EPERM)
HOLDING = 5  # seconds for which a frame that finds no room is held, at least

log = logging.getLogger("visemo")


class Worker:
    def __init__(
        self, redis: Redis, storage: Storage, renderer: Renderer, tags: tuple[str, ...] = ()
    ) -> None:
        self.queues, self.storage, self.renderer = Queues(redis), storage, renderer
        self.claim = Claim(redis, storage)
        self.presence = Presence(self.claim, renderer, tags)
        self.failures = Failures(self.presence)
        self.backlog = Backlog(storage, self.failures.refuse)
        self._stopping = threading.Event()
        self._inner: QueueWorker | None = None

    def _renew_claim(self) -> None:
        with self.presence.watching("claim"):
            self.claim.renew()

    def _keep_alive(self) -> None:
        with self.presence.watching("queue"):
            use_servers_clock(self.queues.redis)
            self.presence.relay()
            if inner := self._inner:
                inner.keep_alive(keeps_job=not self.presence.is_stalled)

    def round(self) -> None:
        """See what has changed in the storage, and put it in the queues."""
        with self.presence.watching("round"):
            self.claim.check()
            self.backlog.refresh()
            self.claim.check()  # or a share that has just gone would seem to have no shots
            self.queues.reconcile_in_turn(self.backlog, ROUND / 2)

    def _reconsider(self) -> None:
        self.claim.check()
        self.failures.reconsider(self.backlog)

    def _repeat(self, task: Callable[[], None], pause: float) -> threading.Thread:
        """Repeat a task on a thread of its own, so that a slow disk cannot cost a lease."""

        def repeat() -> None:
            while not self._stopping.is_set():
                try:
                    with suppress(RedisError, VisemoError, OSError):  # it is tried again shortly
                        task()
                except Exception:
                    log.exception("A background task failed")
                self._stopping.wait(pause)

        (thread := threading.Thread(target=repeat, daemon=True)).start()
        return thread

    def _is_fit(self) -> bool:
        with self.presence.watching("machine"):
            self.claim.check()
            check_room(self.renderer.scratch)
            self.failures.check_health()
            self.renderer.start()
        return not self.presence.trouble

    def _choose_queues(self) -> list[Queue]:
        if self._stopping.is_set():
            raise StopRequested
        return self.queues.for_worker(self.presence.info) if self._is_fit() else []

    def _store(self, shot: Shot, started: float, write: Callable[[], object]) -> None:
        """Keep what is in hand until there is room, but not for long if other shots wait."""
        deadline = time.monotonic() + max(time.monotonic() - started, HOLDING)
        try:
            while True:
                try:
                    write()
                    return
                except StorageError as error:
                    is_late = time.monotonic() > deadline and self.presence.is_listed
                    is_in_the_way = is_late and self.backlog.has_other_for(self.presence.info, shot)
                    if is_in_the_way or error.errno not in NO_ROOM:
                        raise
                    self.presence.note("room", str(error))
                if self._stopping.wait(1) or shot.has_ended:
                    raise AbandonedError
        finally:
            self.presence.note("room", "")

    def _attempt(self, shot: Shot, name: str) -> None:
        def is_wanted() -> bool:
            return not (self._stopping.is_set() or shot.has_ended)

        def say(text: str) -> None:
            log.info("%s: %s", shot.id, text)
            shot.write_log(self.presence.name, text)

        task = Task(self.renderer, shot, is_wanted, say, partial(self._store, shot))
        try:
            task.finish() if name == FINISH else task.render_chunk(int(name))
        except AbandonedError:
            shot.write_log(self.presence.name, "stopped")
            return
        except Exception as error:
            self.presence.announce()
            if not (self._is_fit() and is_wanted()):  # so it is no fault of the shot's
                return
            if isinstance(error, StorageError) and error.errno in (*NO_ROOM, *NO_ACCESS):
                self.failures.refuse(shot, error, LEAVING)
                return
            if task.has_progressed:
                self.failures.succeeded(shot)
            self.failures.failed(shot, task.step, error)
            raise  # for rq's list of failures
        if task.has_progressed:
            self.failures.succeeded(shot)

    def _work(self, shot_id: str, name: str) -> None:
        shot, job = self.storage.shot(shot_id), get_current_job()
        if not (job and (name == FINISH or name.isdecimal()) and self._is_fit()) or shot.has_ended:
            return
        is_spare = self.queues.running().count(f"{shot_id}_{name}") > 1
        if is_spare or not shot.needs().are_met_by(self.presence.info):  # it is queued afresh
            return
        self.presence.shot = shot_id
        self.renderer.on_line = partial(shot.write_log, self.presence.name)
        try:
            self._attempt(shot, name)
        finally:
            self.presence.shot = self.renderer.on_line = None
        queue = self.queues.named(job.origin)
        if name != FINISH and not queue.count and shot.is_rendered:  # sooner than a round would
            self.queues.add(queue, [f"{shot_id}_{FINISH}"])

    def _serve(self) -> None:
        """rq gives up when the server goes away in the middle of a job, so it is started again."""
        for life in count():
            name = f"{self.presence.name}-{time.time():.0f}-{life}"
            with suppress(RedisError):
                usual = self.queues.usual(self.presence.info)
                self._inner = QueueWorker(usual, name, self._choose_queues, self._stopping.set)
                self._inner.work(logging_level="WARNING")
            self._inner = None
            if self._stopping.wait(1):
                return

    def run(self) -> None:
        """Work until Ctrl-C or SIGTERM."""
        FarmJob.work, announcer = self._work, None
        try:
            self.renderer.start()
            self._renew_claim()
            self.presence.announce()
            self._keep_alive()
            announcer = self._repeat(self.presence.announce, HEARTBEAT)
            self._repeat(self._renew_claim, HEARTBEAT)
            self._repeat(self._keep_alive, HEARTBEAT)
            self._repeat(self.round, ROUND)
            self._repeat(self._reconsider, RECONSIDERING)
            self._repeat(sweep_scratch, SWEEPING)
            while not self._is_fit():
                time.sleep(ROUND)
            name, version = self.presence.name, spell_version(self.renderer.version)
            log.info("%s is ready, with Blender %s on %s", name, version, self.renderer.device)
            self._serve()
        except (StopRequested, KeyboardInterrupt):
            pass
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            self._stopping.set()
            self.renderer.close()
            if announcer:
                announcer.join(1)
            self.presence.withdraw()
