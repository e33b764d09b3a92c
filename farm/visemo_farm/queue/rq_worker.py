"""rq's worker, as the farm needs it: quick to stop, and quickly missed."""

import logging
import time
from collections.abc import Callable
from typing import Any

from redis import RedisError
from rq import Queue, SimpleWorker, worker_registration
from rq.exceptions import InvalidJobOperation
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker import WorkerStatus

from visemo import VisemoError

from .queues import LEASE, FarmJob

log = logging.getLogger("visemo")


def _is_news(record: logging.LogRecord) -> bool:
    """The worker says itself, and once, that the server has gone."""
    error = record.exc_info[1] if record.exc_info else None
    return bool(error) and not isinstance(error, RedisError)


class QueueWorker(SimpleWorker):
    """A worker that never forks, so that its Blender stays open from job to job."""

    max_connection_wait_time = 2.0
    dequeue_timeout = 1  # seconds; rq gives the connections a timeout of ten more

    def __init__(
        self,
        queues: list[Queue],
        name: str,
        choose_queues: Callable[[], list[Queue]],
        on_stop: Callable[[], None],
    ) -> None:
        super().__init__(
            queues,
            name,
            connection=queues[0].connection,
            job_class=FarmJob,
            serializer=JSONSerializer,
            maintenance_interval=LEASE // 3,
        )
        self._choose_queues, self._on_stop = choose_queues, on_stop
        self.in_hand: tuple[Job, Execution] | None = None
        self.log.addFilter(_is_news)

    def dequeue_job_and_maintain_ttl(self, timeout: int | None, *_: Any) -> tuple[Job, Queue]:
        """Queues come and go with their shots, and a worker in trouble listens to none."""
        while True:
            if not (queues := self._choose_queues()):
                self.set_state(WorkerStatus.SUSPENDED)
                time.sleep(self.dequeue_timeout)
                continue
            self.queues = self._ordered_queues = queues
            if taken := super().dequeue_job_and_maintain_ttl(timeout, self.dequeue_timeout):
                return taken

    def subscribe(self) -> None:
        """Skip rq's listener, which is slow to stop and serves only workers that fork."""

    def handle_warm_shutdown_request(self) -> None:
        self._stop_requested = True
        self._on_stop()

    def get_heartbeat_ttl(self, *_: Any, **__: Any) -> int:
        return LEASE

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        super().heartbeat(LEASE, pipeline)

    def perform_job(self, job: Job, queue: Queue, execution: Execution) -> bool:
        self.in_hand = job, execution
        try:
            return super().perform_job(job, queue, execution)
        finally:
            self.in_hand = None

    def _keep_job(self, job: Job, execution: Execution) -> None:
        """rq's own beat does not list a job again after a stall, or in an emptied server."""
        with self.connection.pipeline() as telling:
            telling.sadd(Queue.redis_queues_keys, Queue(job.origin, self.connection).key)
            job.started_job_registry.add_execution(execution, telling, LEASE)
            telling.execute()
        self.maintain_heartbeats(job, execution)

    def keep_alive(self, keeps_job: bool) -> None:
        """Beat from another thread, as rq does so itself only while a forked child works."""
        if not self.birth_date:  # rq would take an earlier beat for a namesake's
            return
        if not self.connection.hexists(self.key, "birth"):  # an emptied server
            self.connection.hset(self.key, mapping=self.serialize())
            worker_registration.register(self)
        if keeps_job and (in_hand := self.in_hand):
            self._keep_job(*in_hand)
        self.heartbeat()

    def handle_exception(self, job: Job, *exc_info: Any) -> None:
        error = exc_info[1]
        if isinstance(error, InvalidJobOperation):  # it was done, but the server had forgotten it
            return
        bug = None if isinstance(error, VisemoError | OSError | RedisError) else error
        log.warning("%s: %s", job.id, error, exc_info=bug)
