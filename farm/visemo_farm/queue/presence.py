"""What a worker says of itself: that it is alive, what it renders, and why it cannot."""

import json
import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError

from visemo import VisemoError
from visemo.os_compat import cause_of
from visemo.shots.access import StorageError
from visemo.shots.roster import HEARTBEAT, STALLED, WorkerInfo, parse_worker, this_host

from .claim import Claim
from .connection import explain
from .renderer import Renderer

UNLISTED = "visemo:unlisted"  # the workers that cannot write to the storage

log = logging.getLogger("visemo")


class Presence:
    def __init__(self, claim: Claim, renderer: Renderer, tags: tuple[str, ...]) -> None:
        self.claim, self.redis, self.roster = claim, claim.redis, claim.storage.roster
        self.renderer, self.tags, self.host = renderer, tags, this_host()
        self.name = f"{self.host}-{os.getpid()}"
        self.shot: str | None = None
        self._troubles: dict[str, str] = {}
        self._tried, self.is_listed = time.monotonic(), False
        self._others: list[WorkerInfo] = []

    @property
    def trouble(self) -> str:
        return next(filter(None, [*self._troubles.values()]), "")

    @property
    def info(self) -> WorkerInfo:
        return WorkerInfo(
            name=self.name,
            host=self.host,
            blender=list(self.renderer.version),
            device=self.renderer.device,
            tags=list(self.tags),
            shot=self.shot,
            trouble=self.trouble,
        )

    def note(self, kind: str, trouble: str) -> None:
        """The log has each trouble once, and its end."""
        before, was_troubled = [*self._troubles.values()], bool(self.trouble)
        self._troubles[kind] = trouble
        if trouble and trouble not in before:
            log.warning("%s waits: %s", self.name, trouble)
        elif was_troubled and not self.trouble:
            log.info("%s goes on", self.name)

    @contextmanager
    def watching(self, kind: str) -> Iterator[None]:
        """What the block raises is the worker's trouble, until it next succeeds."""
        try:
            yield
        except RedisError as error:
            self.note(kind, explain(self.redis, error))
        except OSError as error:
            self.note(kind, f"{error.filename}: {cause_of(error)}")
        except VisemoError as error:
            self.note(kind, str(error))
        else:
            self.note(kind, "")

    def announce(self) -> None:
        """List this worker in the storage, and those that cannot list themselves."""
        is_listed = False
        with self.watching("storage"):
            self.claim.check()
            try:
                self.roster.announce(self.info)
            except StorageError as error:
                cause = f"cannot be written: {os.strerror(error.errno or 0)}"
                raise StorageError(f"{self.claim.storage.root}: {cause}") from None
            is_listed = True
            for other in self._others:
                with suppress(StorageError):
                    self.roster.announce(other)
        self._tried, self.is_listed, self._others = time.monotonic(), is_listed, []

    @property
    def is_stalled(self) -> bool:
        """A share whose server has gone may never answer."""
        return time.monotonic() - self._tried > STALLED

    def relay(self) -> None:
        """Through the queue alone, so that a stalled storage cannot stop it."""
        self.note("stall", f"{self.claim.storage.root}: does not answer" * self.is_stalled)
        with self.redis.pipeline() as asking:
            if self.is_listed and not self.is_stalled:
                said, _ = asking.hvals(UNLISTED).delete(UNLISTED).execute()  # type: ignore[attr-defined]
                self._others = [*self._others, *filter(None, map(parse_worker, said))]
            elif self.trouble:
                asking.hset(UNLISTED, self.name, json.dumps(self.info))
                asking.expire(UNLISTED, 2 * HEARTBEAT)
                asking.execute()

    def withdraw(self) -> None:
        if not self.is_stalled:
            with suppress(StorageError):
                self.claim.check()
                self.roster.withdraw(self.name)
