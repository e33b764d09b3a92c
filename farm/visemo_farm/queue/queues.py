"""The queues. They can be rebuilt from the storage at any time, so losing them loses no work."""

import json
import secrets
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, ClassVar

from redis import Redis
from rq import Queue, Worker
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import current_timestamp

from visemo import VisemoError
from visemo.shots.order import PRIORITIES
from visemo.shots.roster import Needs, WorkerInfo
from visemo.shots.shot import SHOT_ID

from .backlog import PREFIX, Backlog, Lane

LEASE = 15  # seconds for which rq counts a silent worker, and its job, as alive
# Only so many jobs wait in a queue, so a long shot is as quick to queue or cancel as a short one.
AHEAD, AHEAD_FOR_EACH_WORKER = 4, 8
WORK = "visemo.work"
LANES, TURN = "visemo:lanes", "visemo:turn"
FAILURE_TTL = 3600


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


def task_of(job_id: str) -> str:
    """A job's id is its shot's, its task's and a random part."""
    return job_id.rpartition("_")[0]


class Queues:
    def __init__(self, redis: Redis) -> None:
        self.redis = redis

    def named(self, name: str) -> Queue:
        return Queue(name, self.redis, job_class=FarmJob, serializer=JSONSerializer)

    def _all(self) -> list[Queue]:
        names = (each.name for each in Queue.all(self.redis))
        return [self.named(name) for name in names if name.startswith(PREFIX)]

    def _lanes(self) -> list[Lane]:
        listed = json.loads(self.redis.get(LANES) or "[]")
        return [Lane(priority, Needs(*map(tuple, needs))) for priority, needs in listed]

    def _usual(self, worker: WorkerInfo) -> list[Lane]:
        return [Lane(priority, Needs(tuple(worker["blender"]))) for priority in PRIORITIES]

    def usual(self, worker: WorkerInfo) -> list[Queue]:
        """Where a worker always listens, so that it hears at once of most new shots."""
        return [self.named(lane.name) for lane in self._usual(worker)]

    def for_worker(self, worker: WorkerInfo) -> list[Queue]:
        """The queues whose shots it can take, in the order in which it should."""
        own = [lane for lane in self._lanes() if lane.needs.are_met_by(worker)]
        own += self._usual(worker)
        own.sort(key=lambda lane: PRIORITIES.index(lane.priority))
        return [self.named(lane.name) for lane in dict.fromkeys(own)]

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

    def running(self) -> list[str]:
        """The tasks of living workers. rq's own list waits for its clean-up."""
        registries = [queue.started_job_registry for queue in self._all()]
        with self.redis.pipeline() as asking:
            for registry in registries:
                asking.zrangebyscore(registry.key, current_timestamp(), "+inf")
            entries = [entry for found in asking.execute() for entry in found]
        return [task_of(registries[0].parse_job_id(entry)) for entry in entries]

    def _hold(self, queue: Queue, jobs: list[str], wanted: list[str], kept: set[str]) -> None:
        """Have the queue hold the wanted tasks, and no others but those of the kept shots."""
        for job in jobs:
            is_unwanted = task_of(job) not in wanted and job.partition("_")[0] not in kept
            if is_unwanted and SHOT_ID.match(job) and queue.remove(job):
                self.redis.delete(FarmJob.key_for(job))
        queued = set(map(task_of, jobs))
        # What comes before a waiting job was dropped by a worker, and goes first.
        last = max((at for at, task in enumerate(wanted) if task in queued), default=0)
        self.add(queue, (task for task in wanted[:last] if task not in queued), first=True)
        self.add(queue, (task for task in wanted[last:] if task not in queued))

    def reconcile(self, backlog: Backlog) -> None:
        """Have each queue hold its next tasks. A spare job does no harm."""
        lanes = {lane.name: lane for lane in backlog.lanes()}
        ahead = AHEAD + AHEAD_FOR_EACH_WORKER * Worker.count(self.redis)
        jobs = {name: self.named(name).job_ids for name in {*lanes, *(q.name for q in self._all())}}
        taken = set(self.running())
        for name, own in jobs.items():
            given_out = taken | set(map(task_of, own))
            tasks = backlog.tasks(lanes[name], given_out, ahead) if name in lanes else ()
            wanted = list(islice((task for task in tasks if task not in taken), ahead))
            self._hold(self.named(name), own, wanted, backlog.unreadable)
        # A lane that is left with jobs is of shots that only other hosts can read.
        for lane in (each for each in self._lanes() if each.name not in lanes):
            if (queue := self.named(lane.name)).count or queue.started_job_registry.count:
                lanes[lane.name] = lane
            elif lane.needs.blocklist:  # or each list of hosts would leave a queue behind
                queue.delete()
        self.redis.set(LANES, json.dumps([*lanes.values()]))

    def reconcile_in_turn(self, backlog: Backlog, seconds: float) -> None:
        """Once in so many seconds, among all workers."""
        if self.redis.set(TURN, 1, nx=True, ex=LEASE // 3):
            try:
                self.reconcile(backlog)
            finally:
                self.redis.pexpire(TURN, round(seconds * 1000))
