"""rq's worker, as the farm needs it: quick to stop, and quickly missed."""

import logging
from collections.abc import Callable
from typing import Any

from rq import Queue, SimpleWorker, worker_registration
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer

from visemo import VisemoError

from .queues import LEASE, FarmJob

log = logging.getLogger("visemo")


class QueueWorker(SimpleWorker):
    """A worker that never forks, so that its Blender stays open from job to job."""

    max_connection_wait_time = 2.0
    dequeue_timeout = 2  # seconds; rq gives the connections a timeout of ten more

    def __init__(self, queues: list[Queue], name: str, on_stop: Callable[[], None]) -> None:
        super().__init__(
            queues,
            name,
            connection=queues[0].connection,
            job_class=FarmJob,
            serializer=JSONSerializer,
            maintenance_interval=LEASE // 3,
        )
        self._on_stop = on_stop
        self.in_hand: tuple[Job, Execution] | None = None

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

    def keep_alive(self) -> None:
        """Beat from another thread, as rq does so itself only while a forked child works."""
        if self.birth_date and not self.connection.hexists(self.key, "birth"):  # an emptied server
            self.connection.hset(self.key, mapping=self.serialize())
            worker_registration.register(self)
        if in_hand := self.in_hand:
            self.maintain_heartbeats(*in_hand)
        self.heartbeat()

    def handle_exception(self, job: Job, *exc_info: Any) -> None:
        error = exc_info[1]
        bug = None if isinstance(error, VisemoError) else error
        log.warning("%s: %s", job.id, error, exc_info=bug)
