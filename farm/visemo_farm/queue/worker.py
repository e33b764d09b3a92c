"""A worker: takes tasks from the queue, and keeps the storage's account of them."""

import logging
import os
import re
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count

from redis import RedisError
from rq.exceptions import StopRequested

from visemo import VisemoError
from visemo.shots.shot import Shot

from .queues import FINISH, FarmJob, Queues, task_of
from .renderer import AbandonedError, Renderer
from .rq_worker import QueueWorker
from .scratch import sweep_scratch
from .tasks import finish, render_chunk

HEARTBEAT, RECONCILING, SWEEPING = 2, 0.5, 30  # seconds
RETRIES = 3

log = logging.getLogger("visemo")


class Worker:
    def __init__(self, queues: Queues, renderer: Renderer, tags: tuple[str, ...] = ()) -> None:
        self.queues, self.renderer, self.storage, self.tags = queues, renderer, queues.storage, tags
        self.name = re.sub(r"[^\w.-]", "-", f"{socket.gethostname()}-{os.getpid()}")
        self._stopping = threading.Event()
        self._shot: str | None = None
        self._inner: QueueWorker | None = None

    def _announce(self) -> None:
        """List this worker in the storage, as animators have no way into the queue."""
        own = {"blender": self.renderer.version, "device": self.renderer.device, "tags": self.tags}
        self.storage.announce({"name": self.name, "shot": self._shot} | own)

    def _keep_alive(self) -> None:
        if inner := self._inner:
            inner.keep_alive()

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

    def _leave_to_others(self, shot: Shot, task: str) -> bool:
        """Whether this worker should not take the task."""
        needed, failed = list(shot.order.blender), {note["worker"] for note in shot.attempts(task)}
        is_too_old = list(self.renderer.version) < needed
        if not (is_too_old or self.name in failed):
            return False
        new_enough = (each for each in self.storage.workers() if each["blender"] >= needed)
        able = {each["name"] for each in new_enough if set(shot.order.tags) <= set(each["tags"])}
        if is_too_old and not able:
            ours, theirs = (".".join(map(str, each)) for each in (self.renderer.version, needed))
            cause = f"{self.name} has Blender {ours}, too old for a .blend saved by {theirs}"
            shot.write_log(self.name, cause)
            shot.end("failed", cause)
            raise VisemoError(cause)
        return is_too_old or bool(able - failed)

    def _attempt(self, shot: Shot, task: str) -> None:
        def is_wanted() -> bool:
            return not (self._stopping.is_set() or shot.has_ended)

        def say(text: str) -> None:
            log.info("%s: %s", shot.id, text)
            shot.write_log(self.name, text)

        try:
            if task == FINISH:
                finish(self.renderer, shot, is_wanted, say)
            else:
                render_chunk(self.renderer, shot, int(task), is_wanted, say)
                if not (queue := self.queues.of(shot)).count and shot.is_rendered:
                    self.queues.add(queue, [f"{shot.id}_{FINISH}"])  # sooner than reconciling would
        except AbandonedError:
            shot.write_log(self.name, "stopped")
        except RedisError:
            raise
        except Exception as error:
            cause = str(error) if isinstance(error, VisemoError | OSError) else repr(error)
            shot.write_log(self.name, cause)
            if not shot.has_ended:
                shot.note_attempt(task, self.name, cause)
                if len(shot.attempts(task)) > RETRIES:
                    shot.end("failed", cause)
            raise  # for rq's list of failures

    def _work(self, shot_id: str, task: str) -> None:
        shot = self.storage.shot(shot_id)
        if shot.has_ended or not (task == FINISH or task.isdecimal()):
            return
        running = [task_of(job) for job in self.queues.running(shot.order.tags)]
        is_spare = running.count(f"{shot_id}_{task}") > 1
        if is_spare or self._leave_to_others(shot, task):
            time.sleep(0 if is_spare else 0.3)
            return
        self._shot, self.renderer.on_line = shot_id, partial(shot.write_log, self.name)
        try:
            self._attempt(shot, task)
        finally:
            self._shot = self.renderer.on_line = None

    def _serve(self) -> None:
        """rq gives up when the server goes away in the middle of a job, so it is started again."""
        for life in count():
            name = f"{self.name}-{time.time():.0f}-{life}"
            try:
                queues = self.queues.for_worker(self.tags)
                self._inner = QueueWorker(queues, name, self._stopping.set)
                self._inner.work(logging_level="WARNING")
            except RedisError as error:
                log.warning("Waiting for the queue: %s", error)
            self._inner = None
            if self._stopping.wait(1):
                return

    def run(self) -> None:
        """Work until Ctrl-C or SIGTERM."""
        FarmJob.work, announcer = self._work, None
        try:
            self.renderer.start()
            self._announce()
            announcer = self._repeat(self._announce, HEARTBEAT)
            self._repeat(self._keep_alive, HEARTBEAT)
            self._repeat(partial(self.queues.reconcile_in_turn, RECONCILING / 2), RECONCILING)
            self._repeat(sweep_scratch, SWEEPING)
            version = ".".join(map(str, self.renderer.version))
            log.info("%s is ready, with Blender %s on %s", self.name, version, self.renderer.device)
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
            self.storage.withdraw(self.name)
