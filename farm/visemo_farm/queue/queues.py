"""The queue. It can be rebuilt from the storage at any time, so losing it loses no work."""

import secrets
from collections.abc import Callable, Iterable
from typing import Any, ClassVar
from urllib.parse import urlsplit

from redis import Redis, RedisError
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer

from visemo import VisemoError
from visemo.shots.shot import PRIORITIES, Shot
from visemo.shots.storage import Storage

# Seconds for which a task stays a silent worker's. rq alone would take ten minutes.
LEASE = 15
FINISH = "finish"  # the last task; the others are numbers of chunks
WORK = "visemo.work"
FAILURE_TTL = 3600

# Both take the lease's key, then the worker's name.
_HOLD = """
local owner = redis.call("get", KEYS[1])
if owner and owner ~= ARGV[1] then return 0 end
redis.call("set", KEYS[1], ARGV[1], "ex", ARGV[2])
return 1
"""
_RELEASE = 'if redis.call("get", KEYS[1]) == ARGV[1] then redis.call("del", KEYS[1]) end'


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
        redis = Redis.from_url(url, socket_connect_timeout=5, socket_keepalive=True)
    except ValueError:
        raise VisemoError("the Redis URL must look like redis://:PASSWORD@HOST:PORT") from None
    try:
        redis.ping()
    except RedisError as error:
        raise VisemoError(
            f"Redis at {place.netloc.rpartition('@')[2] or place.path}: {error}"
        ) from None
    return redis


class Queues:
    def __init__(self, redis: Redis, storage: Storage) -> None:
        self.redis, self.storage = redis, storage
        self.by_priority = {
            name: Queue(f"visemo-{name}", redis, job_class=FarmJob, serializer=JSONSerializer)
            for name in PRIORITIES
        }

    def add(self, shot: Shot, tasks: Iterable[str], first: bool = False) -> None:
        jobs = [
            Queue.prepare_data(
                WORK,
                (shot.id, task),
                job_id=f"{shot.id}_{task}_{secrets.token_hex(4)}",
                timeout=-1,
                result_ttl=0,
                failure_ttl=FAILURE_TTL,
                at_front=first,
            )
            for task in tasks
        ]
        if jobs:
            self.by_priority[shot.order.priority].enqueue_many(jobs)

    def is_next(self, shot: Shot) -> bool:
        return any(
            each.startswith(shot.id)
            for each in self.by_priority[shot.order.priority].get_job_ids(0, 1)
        )

    def hold(self, shot_id: str, task: str, worker: str) -> bool:
        """Take the task, or keep it a while longer."""
        return bool(self.redis.eval(_HOLD, 1, f"visemo:lease:{shot_id}_{task}", worker, str(LEASE)))

    def release(self, shot_id: str, task: str, worker: str) -> None:
        self.redis.eval(_RELEASE, 1, f"visemo:lease:{shot_id}_{task}", worker)

    def reconcile(self) -> None:
        """Queue each unfinished task that is neither queued nor held. A spare job does no harm."""
        queued = {
            job.rpartition("_")[0] for each in self.by_priority.values() for job in each.job_ids
        }
        for shot in (shot for shot in self.storage.shots() if not shot.has_ended):
            try:
                tasks = list(map(str, shot.unfinished_chunks())) or [FINISH]
            except VisemoError:  # its status says what is wrong
                continue
            if loose := [task for task in tasks if f"{shot.id}_{task}" not in queued]:
                holders: Any = self.redis.mget([f"visemo:lease:{shot.id}_{task}" for task in loose])
                free = [task for task, holder in zip(loose, holders, strict=True) if not holder]
                self.add(shot, free, first=len(free) < len(tasks) or tasks == [FINISH])

    def reconcile_in_turn(self, seconds: float) -> None:
        """Once in so many seconds, among all workers."""
        if self.redis.set("visemo:reconciling", 1, nx=True, ex=LEASE):
            try:
                self.reconcile()
            finally:
                self.redis.pexpire("visemo:reconciling", round(seconds * 1000))
