"""A shot's failures, and the hosts that are set aside for it."""

import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from .access import make_folders, refusing, remove
from .listing import names_in
from .records import NUMBER, read_record, write_record
from .roster import WorkerInfo

STRIKES = 4  # failures that set a host aside, and hosts that fail a frame for good
# A Blender that is killed is seldom at fault, but one that eats all the memory is killed each time.
KILLED = 1 / 8


@dataclass(frozen=True)
class Attempts:
    """A note for each failure, which is named for its frame or for the making of the video."""

    shot: Path

    def add(self, step: str, worker: WorkerInfo, error: str, was_killed: bool = False) -> None:
        note = {"worker": worker["name"], "host": worker["host"], "error": error}
        with refusing(self.shot, "written"):
            path = make_folders(self.shot, "attempts") / f"{step}.{uuid.uuid4().hex}.json"
        write_record(path, note | {"killed": was_killed, "time": time.time()})

    def notes(self) -> list[dict[str, Any]]:
        kinds = {"worker": str, "error": str, "time": NUMBER, "host": str | None}
        notes = (
            note | {"path": path, "step": path.name.partition(".")[0]}
            for path in self.shot.glob("attempts/[!.]*.json")
            if (note := read_record(path, kinds))
        )
        return sorted(notes, key=lambda note: note["time"])

    def forgive(self, host: str, is_done: Callable[[str], bool]) -> None:
        """A host that has just rendered is not sick, so only what still fails counts against it."""
        for note in self.notes():
            if note.get("host") == host and is_done(note["step"]):
                remove(note["path"])

    def _strikes(self, *by: str) -> dict[tuple[Any, ...], float]:
        strikes = defaultdict[tuple[Any, ...], float](float)
        for note in self.notes():
            strikes[tuple(map(note.get, by))] += KILLED if note.get("killed") else 1
        return strikes

    def is_sick(self, host: str) -> bool:
        """By frame or by worker, as one mishap may end all of a host's Blenders at once."""
        strikes = self._strikes("host", "step") | self._strikes("host", "worker")
        return any(count >= STRIKES for (own, _), count in strikes.items() if own == host)

    def is_hopeless(self, step: str) -> bool:
        strikes = self._strikes("step", "host")
        return sum(min(count, 1) for (own, _), count in strikes.items() if own == step) >= STRIKES


@lru_cache(2)
def _by_shot(names: frozenset[str]) -> dict[str, tuple[str, ...]]:
    hosts = defaultdict[str, tuple[str, ...]](tuple)
    for name in sorted(names):
        shot, _, host = name.removesuffix(".json").partition(".")
        hosts[shot] += (host,)
    return dict(hosts)


@dataclass(frozen=True)
class Blocklist:
    """It is kept outside the shot, as a host may be set aside for being unable to write there."""

    folder: Path
    shot: str

    def hosts(self) -> tuple[str, ...]:
        return _by_shot(names_in(self.folder)).get(self.shot, ())

    def _path(self, host: str) -> Path:
        return self.folder / f"{self.shot}.{host}.json"

    def reasons(self) -> dict[str, str]:
        records = {host: read_record(self._path(host), {"error": str}) for host in self.hosts()}
        return {host: record["error"] if record else "" for host, record in records.items()}

    def add(self, host: str, error: str) -> None:
        write_record(self._path(host), {"version": 1, "error": error})

    def lift(self, *hosts: str) -> None:
        for host in hosts:
            remove(self._path(host))
