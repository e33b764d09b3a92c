"""The folder that all of a farm's machines share, each at its own path."""

import hashlib
import json
import os
import re
import secrets
import shutil
import time
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import VisemoError
from ..files import staged, write_json
from .shot import MAX_FRAMES, Order, Shot

SHOT_ID = re.compile(r"[0-9]{8}-[0-9]{6}-[a-z0-9-]+")
WORKER_SILENCE = 20  # seconds after which a worker counts as gone
ABANDONED = 24 * 3600  # seconds after which half a submission is litter


def mirrored(path: str | Path) -> str:
    """Where an absolute path of any system lies within a shot's files/."""
    parts = PurePosixPath(os.path.normpath(str(path)).replace("\\", "/").replace(":", "")).parts
    return "/".join(part for part in parts if part.strip("/."))


@dataclass(frozen=True)
class Storage:
    root: Path

    def shots(self) -> list[Shot]:
        """Oldest first."""
        return [
            Shot(path) for path in sorted(self.root.glob("shots/*")) if SHOT_ID.fullmatch(path.name)
        ]

    def shot(self, shot_id: str) -> Shot:
        if not SHOT_ID.fullmatch(shot_id):
            raise VisemoError(f"{shot_id!r} is not a shot's id")
        return Shot(self.root / "shots" / shot_id)

    def find(self, name: str) -> Shot:
        """By id, or the newest of that name."""
        for shot in reversed(self.shots()):
            if name in (shot.id, shot.status().name):
                return shot
        raise VisemoError(f"{self.root}: has no shot {name!r}")

    def _store(self, source: Path, target: Path) -> None:
        """Keep each content once, and link it into the shot."""
        with source.open("rb") as file:
            stored = self.root / "store" / hashlib.file_digest(file, "sha256").hexdigest()
        if not stored.exists():
            with staged(stored, durable=True) as draft:
                shutil.copyfile(source, draft)
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            target.hardlink_to(stored)
        except OSError:  # some shares have no hard links
            shutil.copyfile(source, target)

    @contextmanager
    def freezing(self, order: Order, files: Mapping[str, Path]) -> Iterator[Shot]:
        """Copy the files in, by their mirrored names. The shot appears when the block succeeds."""
        first, last, step = order.frames
        if not 0 < (count := len(range(first, last + 1, step))) <= MAX_FRAMES:
            raise VisemoError(f"{order.name}: has {count:,} frames; a shot has 1 to {MAX_FRAMES:,}")
        plain = unicodedata.normalize("NFKD", order.name).encode("ascii", "ignore").decode().lower()
        words = [*re.findall(r"[a-z0-9]+", plain[:40]), secrets.token_hex(2)]
        shot = self.shot("-".join([time.strftime("%Y%m%d-%H%M%S", time.gmtime()), *words]))
        with staged(shot.folder) as draft:
            draft.mkdir()
            for name, source in files.items():
                try:
                    self._store(source, draft / "files" / name)
                except (FileNotFoundError, PermissionError) as error:
                    raise VisemoError(f"{error.filename}: {error.strerror}") from None
            Shot(draft).place(order)
            yield shot

    def clean(self, shot: Shot) -> None:
        """Remove an ended shot. What a finished one made moves to finished/."""
        if (status := shot.status()).is_active:
            raise VisemoError(f"{shot.id}: is still {status.state}; cancel it first")
        for name in ("video.mp4", "frames", "outputs") if status.state == "done" else ():
            if (shot.folder / name).exists():
                (self.root / "finished" / shot.id).mkdir(parents=True, exist_ok=True)
                (shot.folder / name).replace(self.root / "finished" / shot.id / name)
        shutil.rmtree(shot.folder.replace(shot.folder.with_name(f".{shot.id}")))

    def sweep(self) -> None:
        """Remove the stored files that no shot links to, and what killed processes left."""
        for path in self.root.glob("store/[0-9a-f]*"):
            if path.stat().st_nlink == 1:
                path.unlink()
        for path in [*self.root.glob("shots/.*"), *self.root.glob("store/.*")]:
            if time.time() - path.stat().st_mtime > ABANDONED:
                shutil.rmtree(path, ignore_errors=True)

    def announce(self, worker: dict[str, Any]) -> None:
        write_json(self.root / "workers" / f"{worker['name']}.json", worker)

    def withdraw(self, name: str) -> None:
        (self.root / "workers" / f"{name}.json").unlink(missing_ok=True)

    def workers(self) -> list[dict[str, Any]]:
        alive = []
        for path in sorted(self.root.glob("workers/*.json")):
            with suppress(OSError, ValueError):
                if (silence := time.time() - path.stat().st_mtime) < WORKER_SILENCE:
                    alive.append(json.loads(path.read_text(encoding="utf-8")))
                elif silence > ABANDONED:
                    path.unlink()
        return alive

    def report(self) -> dict[str, Any]:
        return {
            "shots": [shot.status()._asdict() for shot in self.shots()],
            "workers": self.workers(),
        }
