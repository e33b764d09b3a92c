"""The list of workers in the storage, as animators have no way into the queue."""

import json
import re
import socket
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

from ..os_compat import cause_of
from .access import StorageError, probe, remove
from .records import are_whole, parse_record, read_record, write_record

HEARTBEAT, SILENCE = 2, 15  # seconds; after the second a worker counts as gone
STALLED = 10  # seconds after which the storage counts as not answering
ABANDONED = 24 * 3600  # seconds after which what a killed process left is litter
NAME = re.compile(r"[\w-][\w.-]*")
FIELDS = {"name": str, "shot": str | None}


class WorkerInfo(TypedDict):
    name: str
    host: str
    blender: list[int]
    device: str
    tags: list[str]
    shot: str | None
    trouble: str  # why it takes no work


class Needs(NamedTuple):
    """What a worker must be to take a shot."""

    blender: tuple[int, ...]
    tags: tuple[str, ...] = ()
    blocklist: tuple[str, ...] = ()  # of hosts

    def are_met_by(self, worker: WorkerInfo) -> bool:
        is_able = tuple(worker["blender"]) >= self.blender and set(self.tags) <= set(worker["tags"])
        return is_able and worker["host"] not in self.blocklist


def this_host() -> str:
    return re.sub(r"[^\w.-]", "-", socket.gethostname())


def _checked(fields: dict[str, Any] | None) -> WorkerInfo | None:
    """Earlier releases wrote fewer fields."""
    if not (fields and NAME.fullmatch(fields["name"]) and are_whole(fields.get("blender"), 2)):
        return None
    tags = fields.get("tags")
    return WorkerInfo(
        name=fields["name"],
        host=str(fields.get("host", fields["name"].rpartition("-")[0])),
        blender=fields["blender"],
        device=str(fields.get("device", "CPU")),
        tags=list(map(str, tags)) if isinstance(tags, list) else [],
        shot=fields.get("shot"),
        trouble=str(fields.get("trouble", "")),
    )


def parse_worker(data: bytes) -> WorkerInfo | None:
    return _checked(parse_record(data, FIELDS))


@dataclass(frozen=True)
class Roster:
    folder: Path

    def announce(self, worker: WorkerInfo) -> None:
        path = self.folder / f"{worker['name']}.json"
        try:
            write_record(path, worker)
        except StorageError:
            with suppress(OSError), path.open("r+b") as file:  # which a full disk still allows
                file.write(json.dumps(worker).encode())
                file.truncate()
            raise

    def withdraw(self, name: str) -> None:
        remove(self.folder / f"{name}.json")

    def write_trouble(self) -> str:
        """Why this machine cannot write to the storage, if it cannot."""
        try:
            with suppress(FileNotFoundError):
                probe(self.folder, b"?")  # as a full disk has room for an empty file
        except OSError as error:
            return f"{self.folder.parent}: cannot be written: {cause_of(error)}"
        return ""

    def now(self) -> float:
        """The time by the clock that dates the storage's files, as machines' clocks differ."""
        with suppress(OSError):
            return probe(self.folder)
        # Whoever cannot write waits for a worker to do so.
        before, start = self.folder.stat().st_mtime, time.monotonic()
        while time.monotonic() - start < 1.5 * HEARTBEAT:
            time.sleep(0.1)
            if (changed := self.folder.stat().st_mtime) != before:
                return changed
        return max(before + SILENCE, time.time())

    def alive(self) -> list[WorkerInfo]:
        listed = {}
        for path in sorted(self.folder.glob("[!.]*.json")):
            with suppress(OSError):  # opening it first makes a share tell its true time
                listed[path] = _checked(read_record(path, FIELDS)), path.stat().st_mtime
        now, alive = self.now() if listed else 0, []
        for path, (worker, heard) in listed.items():
            if now - heard > ABANDONED:
                remove(path)
            elif worker and now - heard < SILENCE:
                alive.append(worker)
        return alive
