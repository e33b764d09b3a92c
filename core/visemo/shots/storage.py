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
from itertools import islice
from pathlib import Path, PurePosixPath

from ..errors import VisemoError, blaming
from ..files import require_closed
from ..os_compat import cause_of, patiently
from .access import DRAFT, draft_in, make_folders, published, refusing, remove, share, sync
from .frozen_files import CACHES, list_files
from .listing import names_in
from .order import Order
from .origin import write_origin
from .roster import ABANDONED, Roster, WorkerInfo
from .shot import FAILED, SHOT_ID, Shot


def mirrored(path: str | Path) -> str:
    """Where an absolute path of any system lies within a shot's files/."""
    parts = PurePosixPath(os.path.normpath(str(path)).replace("\\", "/").replace(":", "")).parts
    return "/".join(part for part in parts if part.strip("/."))


@lru_cache(2)
def _ids(names: frozenset[str]) -> frozenset[str]:
    return frozenset(filter(SHOT_ID.fullmatch, names))


@lru_cache(2)
def _split(shots: frozenset[str], ended: frozenset[str]) -> tuple[frozenset[str], frozenset[str]]:
    """The shots that are not listed as ended, and those listed as failed."""
    failed = {name.removesuffix(FAILED) for name in ended if name.endswith(FAILED)}
    return _ids(shots) - ended - failed, _ids(shots) & failed


def _is_active(shot: Shot) -> bool:
    with suppress(OSError):  # one that we cannot see has not ended
        if shot.has_ended:
            shot.list_as_ended()
            return False
    return True


@dataclass(frozen=True)
class Storage:
    root: Path

    def named(self, ids: Iterable[str]) -> list[Shot]:
        return [self.shot(each) for each in sorted(ids) if SHOT_ID.fullmatch(each)]

    def shots(self, last: int = 0) -> list[Shot]:
        """All the shots or only the last so many, oldest first."""
        return self.named(sorted(_ids(names_in(self.root / "shots")))[-last:])

    def failed(self) -> list[Shot]:
        return self.named(_split(names_in(self.root / "shots"), names_in(self.root / "ended"))[1])

    def unended(self) -> frozenset[str]:
        """The ids of the shots that are not listed as ended."""
        return _split(names_in(self.root / "shots"), names_in(self.root / "ended"))[0]

    def active(self, first: int | None = None) -> list[Shot]:
        """The shots that have not ended, oldest first, found without looking at any other."""
        return list(islice(filter(_is_active, map(self.shot, sorted(self.unended()))), first))

    def shot(self, shot_id: str) -> Shot:
        if not SHOT_ID.fullmatch(shot_id):
            raise VisemoError(f"{shot_id!r} is not a shot's id")
        return Shot(self.root / "shots" / shot_id)

    def called(self, name: str) -> Iterator[Shot]:
        """The shots of that name, newest first."""
        for shot in reversed(self.shots()):
            with suppress(VisemoError):
                if shot.order.name == name:
                    yield shot

    def find(self, name: str) -> Shot:
        """The shot with that id, or the newest of that name: this user's own, if there is one."""
        if SHOT_ID.fullmatch(name) and name in names_in(self.root / "shots"):
            return self.shot(name)
        own = (shot for shot in self.called(name) if shot.origin.is_ours)
        if not (shot := next(own, None) or next(self.called(name), None)):
            raise VisemoError(f"{self.root}: has no shot {name!r}")
        return shot

    def _store(self, source: Path, target: Path) -> None:
        """Keep each content once. It enters the store as a link, so no sweep can take it first."""
        with source.open("rb") as file:
            stored = self.root / "store" / hashlib.file_digest(file, "sha256").hexdigest()
        with suppress(OSError):
            if filecmp.cmp(source, stored, shallow=False):
                target.hardlink_to(stored)
                return
        shutil.copyfile(source, target)
        sync(target)
        with suppress(OSError):  # some shares have no hard links
            (link := draft_in(stored.parent)).hardlink_to(target)
            link.replace(stored)

    def _freeze(self, source: Path, target: Path, is_shared: bool) -> None:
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
        self,
        order: Order,
        files: Mapping[str, Path],
        fill: Callable[[Shot], None] | None = None,
        source: str = "",
    ) -> Iterator[Shot]:
        """Copy the files in, by their mirrored names. The shot appears when the block succeeds.

        `fill` may add to its folder before that.
        """
        with blaming(order.name):
            order.check()
        plain = unicodedata.normalize("NFKD", order.name).encode("ascii", "ignore").decode().lower()
        words = [*re.findall(r"[a-z0-9]+", plain[:40]), secrets.token_hex(4)]
        shot = self.shot("-".join([time.strftime("%Y%m%d-%H%M%S", time.gmtime()), *words]))
        with published(shot.folder) as draft:
            draft.mkdir()
            share(draft)
            write_origin(draft, source)
            # A simulation rewrites its caches, so those are the shot's own.
            caches = {name for name in files if order.in_one_piece and name.endswith(CACHES)}
            for name, path in files.items():
                folder = make_folders(draft, Path("files", name).parent)
                self._freeze(path, folder / Path(name).name, is_shared=name not in caches)
            list_files(draft, files, caches)
            Shot(draft).place(order)
            if fill:
                fill(Shot(draft))
            yield shot

    def clean(self, shot: Shot) -> None:
        """Remove an ended shot. What a finished one made moves to finished/."""
        try:
            video, ending = shot.video, shot.ending()
        except VisemoError as error:
            raise VisemoError(f"{error}; so it is left alone") from None
        if not ending:
            raise VisemoError(f"{shot.id}: is still {shot.status().state}; cancel it first")
        kept = {video.name, "frames", "outputs"} if ending["state"] == "done" else set()
        with refusing(video, "moved"):
            require_closed(video)
        with refusing(shot.folder, "removed"):  # in one step, which needs no room
            moved = patiently(shot.folder.replace, make_folders(self.root, "finished") / shot.id)
            shot.unlist()
        shot.forget_priority()
        shot.blocklist.lift(*shot.blocklist.hosts())
        litter = [path for path in moved.iterdir() if path.name not in kept] if kept else [moved]
        for path in litter:
            remove(path)
        if left := next(filter(Path.exists, litter), None):
            raise VisemoError(f"{left}: could not be deleted, as it is in use or not yours")

    def sweep(self) -> None:
        """Remove the stored files that no shot links to, and what killed processes left."""
        for path in self.root.glob("store/[0-9a-f]*"):
            with suppress(OSError):  # it is in use, or someone else sweeps too
                if path.stat().st_nlink == 1:
                    path.unlink()
        with suppress(OSError):
            drafts = [*self.root.glob(f"*/{DRAFT}*"), *self.root.glob("shots/.[0-9]*")]
            now = self.roster.now() if drafts else 0
            for path in (path for path in drafts if now - path.stat().st_mtime > ABANDONED):
                remove(path)

    @property
    def roster(self) -> Roster:
        return Roster(self.root / "workers")

    def workers(self) -> list[WorkerInfo]:
        return self.roster.alive()
