"""The folder that all of a farm's machines share, each at its own path."""

import filecmp
import hashlib
import os
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import VisemoError, blaming
from ..files import staged, write_json
from ..os_compat import cause_of, patiently
from .frozen_files import CACHES, link_or_copy, list_files
from .listing import names_in
from .order import Order
from .records import are_whole, read_record
from .shot import FAILED, Shot

SHOT_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[a-z0-9-]+")
WORKER_SILENCE = 20  # seconds after which a worker counts as gone
ABANDONED = 24 * 3600  # seconds after which half a submission is litter


def mirrored(path: str | Path) -> str:
    """Where an absolute path of any system lies within a shot's files/."""
    parts = PurePosixPath(os.path.normpath(str(path)).replace("\\", "/").replace(":", "")).parts
    return "/".join(part for part in parts if part.strip("/."))


@lru_cache(2)
def _split(shots: frozenset[str], ended: frozenset[str]) -> tuple[frozenset[str], frozenset[str]]:
    """The shots that are not listed as ended, and those listed as failed."""
    failed = {name.removesuffix(FAILED) for name in ended if name.endswith(FAILED)}
    return shots - ended - failed, shots & failed


def _read_worker(path: Path) -> dict[str, Any] | None:
    worker = read_record(path, {"name": str, "shot": str | None})
    if not (worker and are_whole(worker.get("blender"), 2)):
        return None
    tags = worker.get("tags")
    own = list(map(str, tags)) if isinstance(tags, list) else []
    return {"shot": None} | worker | {"tags": own, "device": str(worker.get("device", "CPU"))}


@dataclass(frozen=True)
class Storage:
    root: Path

    def _named(self, names: Iterable[str]) -> list[Shot]:
        return [self.shot(name) for name in sorted(names) if SHOT_ID.fullmatch(name)]

    def shots(self, last: int = 0) -> list[Shot]:
        """All the shots or only the last so many, oldest first."""
        return self._named(sorted(names_in(self.root / "shots"))[-last:])

    def failed(self) -> list[Shot]:
        names = _split(names_in(self.root / "shots"), names_in(self.root / "ended"))[1]
        return self._named(names)

    def active(self) -> list[Shot]:
        """The shots that have not ended, oldest first, found without looking at any other."""
        names = _split(names_in(self.root / "shots"), names_in(self.root / "ended"))[0]
        active = []
        for shot in self._named(names):
            if shot.has_ended:
                shot.list_as_ended()
            else:
                active.append(shot)
        return active

    def current(self, last: int) -> list[Shot]:
        """The active shots and the last so many, newest first."""
        return sorted({*self.active(), *self.shots(last)}, key=lambda shot: shot.id, reverse=True)

    def shot(self, shot_id: str) -> Shot:
        if not SHOT_ID.fullmatch(shot_id):
            raise VisemoError(f"{shot_id!r} is not a shot's id")
        return Shot(self.root / "shots" / shot_id)

    def find(self, name: str) -> Shot:
        """The shot with that id, or the newest of that name."""
        if SHOT_ID.fullmatch(name) and self.shot(name).folder.exists():
            return self.shot(name)
        for shot in reversed(self.shots()):
            if name == shot.status().name:
                return shot
        raise VisemoError(f"{self.root}: has no shot {name!r}")

    def _store(self, source: Path, target: Path) -> None:
        """Keep each content once, and link it into the shot."""
        with source.open("rb") as file:
            stored = self.root / "store" / hashlib.file_digest(file, "sha256").hexdigest()
        if not (stored.exists() and filecmp.cmp(source, stored, shallow=False)):
            with staged(stored, durable=True) as draft:
                shutil.copyfile(source, draft)
        link_or_copy(stored, target)

    def _freeze(self, source: Path, target: Path, is_shared: bool) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            if not target.exists():
                (self._store if is_shared else shutil.copyfile)(source, target)
            elif not filecmp.cmp(source, target, shallow=False):
                cause = "another file's path differs only in case, which the storage ignores"
                raise VisemoError(f"{source}: {cause}")
        except (FileNotFoundError, PermissionError) as error:
            raise VisemoError(f"{error.filename}: {cause_of(error)}") from None

    @contextmanager
    def freezing(
        self, order: Order, files: Mapping[str, Path], fill: Callable[[Shot], None] | None = None
    ) -> Iterator[Shot]:
        """Copy the files in, by their mirrored names. The shot appears when the block succeeds.

        `fill` may add to its folder before that.
        """
        with blaming(order.name):
            order.check()
        plain = unicodedata.normalize("NFKD", order.name).encode("ascii", "ignore").decode().lower()
        words = [*re.findall(r"[a-z0-9]+", plain[:40]), secrets.token_hex(2)]
        shot = self.shot("-".join([time.strftime("%Y%m%d-%H%M%S", time.gmtime()), *words]))
        with staged(shot.folder) as draft:
            draft.mkdir()
            # A simulation rewrites its caches, so those are the shot's own.
            caches = {name for name in files if order.in_one_piece and name.endswith(CACHES)}
            for name, source in files.items():
                self._freeze(source, draft / "files" / name, is_shared=name not in caches)
            list_files(draft, files, caches)
            Shot(draft).place(order)
            if fill:
                fill(Shot(draft))
            yield shot

    def clean(self, shot: Shot) -> None:
        """Remove an ended shot. What a finished one made moves to finished/."""
        if (status := shot.status()).is_active:
            raise VisemoError(f"{shot.id}: is still {status.state}; cancel it first")
        finished = self.root / "finished" / shot.id
        try:
            for name in (shot.video.name, "frames", "outputs"):
                if status.state == "done" and (shot.folder / name).exists():
                    finished.mkdir(parents=True, exist_ok=True)
                    patiently((shot.folder / name).replace, finished / name)
            hidden = patiently(shot.folder.replace, shot.folder.with_name(f".{shot.id}"))
        except OSError as error:
            raise VisemoError(f"{error.filename}: cannot be moved: {cause_of(error)}") from None
        shutil.rmtree(hidden, ignore_errors=True)  # what is in use is swept later
        shot.unlist()

    def sweep(self) -> None:
        """Remove the stored files that no shot links to, and what killed processes left."""
        for path in self.root.glob("store/[0-9a-f]*"):
            with suppress(PermissionError):  # it is in use
                if path.stat().st_nlink == 1:
                    path.unlink()
        for path in [*self.root.glob("shots/.*"), *self.root.glob("store/.*")]:
            if time.time() - path.stat().st_mtime > ABANDONED:
                shutil.rmtree(path, ignore_errors=True)

    def announce(self, worker: dict[str, Any]) -> None:
        write_json(self.root / "workers" / f"{worker['name']}.json", worker)

    def withdraw(self, name: str) -> None:
        patiently((self.root / "workers" / f"{name}.json").unlink, True)

    def workers(self) -> list[dict[str, Any]]:
        alive = []
        for path in sorted(self.root.glob("workers/*.json")):
            with suppress(OSError):
                if (silence := time.time() - path.stat().st_mtime) > ABANDONED:
                    path.unlink()
                elif silence < WORKER_SILENCE and (worker := _read_worker(path)):
                    alive.append(worker)
        return alive
