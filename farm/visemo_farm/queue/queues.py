"""The queue. It can be rebuilt from the storage at any time, so losing it loses no work."""

import logging
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice
from typing import Any, ClassVar
from urllib.parse import urlsplit

from redis import Redis, RedisError
from rq import Queue, Worker
from rq.job import Job
from rq.serializers import JSONSerializer

from visemo import VisemoError
from visemo.shots.order import PRIORITIES
from visemo.shots.shot import Shot
from visemo.shots.storage import SHOT_ID, Storage

LEASE = 15  # seconds for which rq counts a silent worker, and its job, as alive
# Only so many jobs wait in a queue, so a long shot is as quick to queue or cancel as a short one.
AHEAD, AHEAD_FOR_EACH_WORKER = 16, 8
FINISH = "finish"  # the last task; the others are numbers of chunks
WORK = "visemo.work"
FAILURE_TTL = 3600

log = logging.getLogger("visemo")


class FarmJob(Job):
    """Whatever a job in the queue names, it can run only the worker's one function."""

    work: ClassVar[Callable[[str, str], None]]

    @property
    def func(self) -> Any:
        if self.func_name != WORK:
            raise VisemoError(f"refused to run {self.func_name!r}")
        return type(self).work

    # These would import any name that the job gives, or call any address.
    success_callback = failure_callback = stopped_callback = None

    def send_webhooks(self, *_: Any, **__: Any) -> None:
        pass


def connect(url: str) -> Redis:
    try:
        place = urlsplit(url)
        over_tcp = {} if place.scheme == "unix" else {"socket_keepalive": True}
        redis = Redis.from_url(url, socket_connect_timeout=5, **over_tcp)
    except ValueError:
        raise VisemoError("the Redis URL must look like redis://:PASSWORD@HOST:PORT") from None
    try:
        redis.ping()
    except RedisError as error:
        server = place.netloc.rpartition("@")[2] or place.path
        raise VisemoError(f"Redis at {server}: {error}") from None
    return redis


def queue_name(priority: str, tags: Iterable[str]) -> str:
    return "-".join(["visemo", priority, *sorted(set(tags))])


def task_of(job_id: str) -> str:
    """A job's id is its shot's, its task's and a random part."""
    return job_id.rpartition("_")[0]


def _tasks(shot: Shot) -> Iterator[str]:
    is_rendered = True
    for chunk in shot.unfinished_chunks():
        is_rendered = False
        yield str(chunk)
    if is_rendered:
        yield FINISH


class Queues:
    def __init__(self, redis: Redis, storage: Storage) -> None:
        self.redis, self.storage = redis, storage
        self._complaints: set[str] = set()

    def named(self, name: str) -> Queue:
        return Queue(name, self.redis, job_class=FarmJob, serializer=JSONSerializer)

    def of(self, shot: Shot) -> Queue:
        return self.named(queue_name(shot.order.priority, shot.order.tags))

    def for_worker(self, tags: tuple[str, ...]) -> list[Queue]:
        """A worker's queues by priority, and within that, first those that few can take."""
        needs = [each for size in range(len(tags), -1, -1) for each in combinations(tags, size)]
        return [self.named(queue_name(priority, each)) for priority in PRIORITIES for each in needs]

    def add(self, queue: Queue, tasks: Iterable[str], first: bool = False) -> None:
        jobs = [
            Queue.prepare_data(
                WORK,
                tuple(task.split("_")),
                job_id=f"{task}_{secrets.token_hex(4)}",
                timeout=-1,
                result_ttl=0,
                failure_ttl=FAILURE_TTL,
                at_front=first,
            )
            for task in tasks
        ]
        if jobs:
            queue.enqueue_many(jobs[::-1] if first else jobs)

    def running(self, tags: Iterable[str]) -> list[str]:
        """The jobs of living workers, at any priority. rq's own list waits for its clean-up."""
        with self.redis.pipeline() as asking:
            for priority in PRIORITIES:
                registry = self.named(queue_name(priority, tags)).started_job_registry
                asking.zrangebyscore(registry.key, time.time(), "+inf")
            return [registry.parse_job_id(entry) for found in asking.execute() for entry in found]

    def _valid_shots(self) -> dict[str, list[Shot]]:
        """The active shots whose orders can be read, by queue and oldest first."""
        shots = defaultdict(list)
        for shot in self.storage.active():
            try:
                shots[self.of(shot).name].append(shot)
            except VisemoError as error:  # its status says so too
                if str(error) not in self._complaints:
                    self._complaints.add(str(error))
                    log.warning("%s", error)
        for own in shots.values():
            own.sort(key=lambda shot: shot.order.submitted)
        return shots

    def reconcile(self) -> None:
        """Have each queue hold its next tasks, and no others. A spare job does no harm."""
        shots, ahead = self._valid_shots(), AHEAD + AHEAD_FOR_EACH_WORKER * Worker.count(self.redis)
        names = {each.name for each in Queue.all(self.redis) if each.name.startswith("visemo-")}
        for queue in map(self.named, names | shots.keys()):
            own, jobs = shots[queue.name], queue.job_ids
            taken = set(map(task_of, self.running(own[0].order.tags))) if own else set()
            tasks = (f"{shot.id}_{task}" for shot in own for task in _tasks(shot))
            wanted = list(islice((task for task in tasks if task not in taken), ahead))
            for job in jobs:
                if SHOT_ID.match(job) and task_of(job) not in wanted and queue.remove(job):
                    self.redis.delete(FarmJob.key_for(job))
            queued = set(map(task_of, jobs))
            # What comes before a waiting job was dropped by a worker, and goes first.
            last = max((at for at, task in enumerate(wanted) if task in queued), default=0)
            self.add(queue, (task for task in wanted[:last] if task not in queued), first=True)
            self.add(queue, (task for task in wanted[last:] if task not in queued))

    def reconcile_in_turn(self, seconds: float) -> None:
        """Once in so many seconds, among all workers."""
        if self.redis.set("visemo:reconciling", 1, nx=True, ex=LEASE // 3):
            try:
                self.reconcile()
            finally:
                self.redis.pexpire("visemo:reconciling", round(seconds * 1000))
