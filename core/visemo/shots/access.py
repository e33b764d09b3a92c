"""Writes in the storage, where everyone must be able to change what anyone has written.

No folder is made on the way, so nothing lands where a share was, or in a shot that was cleaned.
"""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath

from ..errors import VisemoError
from ..os_compat import cause_of, patiently

DRAFT = ".visemo-"


class StorageError(VisemoError):
    """The storage is absent or refuses, which is no fault of a shot."""

    def __init__(self, message: str, errno: int | None = None) -> None:
        super().__init__(message)
        self.errno = errno


@contextmanager
def refusing(path: Path, done: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"{path}: cannot be {done}: {cause_of(error)}", error.errno) from None


def share(path: Path) -> None:
    """Give a file or folder its parent's group, and all the access that its parent gives."""
    with suppress(OSError):  # it is another user's, or the share has no modes
        own, parent = path.stat(), path.parent.stat()
        wanted = parent.st_mode & (0o077 if stat.S_ISDIR(own.st_mode) else 0o066)
        if wanted & stat.S_IXGRP and wanted & stat.S_IWGRP:
            wanted |= stat.S_ISGID  # so that what Blender itself writes there has the group too
        if own.st_gid != parent.st_gid:
            with suppress(OSError):  # we are not in it
                shutil.chown(path, group=parent.st_gid)
        if wanted & ~own.st_mode:
            path.chmod(stat.S_IMODE(own.st_mode) | wanted)


def mark(path: Path) -> None:
    """Make an empty file, for which even a full disk has room."""
    path.touch()
    share(path)


def make_folders(base: Path, within: str | PurePath) -> Path:
    for part in PurePath(within).parts:
        base /= part
        with suppress(FileExistsError):
            base.mkdir()
            share(base)
    return base


def remove(path: Path) -> None:
    """Remove what can be removed of a file or folder."""
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            patiently(path.unlink)


def draft_in(folder: Path) -> Path:
    """It has no suffix, so that a pattern such as *.png never matches a half-written file."""
    return folder / f"{DRAFT}{secrets.token_hex(4)}"


def probe(folder: Path, data: bytes = b"") -> float:
    """Write a file in the folder and remove it. Returns the time that the storage dated it."""
    draft = draft_in(folder)
    try:
        draft.write_bytes(data)
        return draft.stat().st_mtime
    finally:
        remove(draft)


def sync(path: Path) -> None:
    with path.open("r+b") as written:
        os.fsync(written)


@contextmanager
def published(path: Path, durable: bool = False) -> Iterator[Path]:
    """Yield a path for a file or folder that becomes `path` only if the block succeeds."""
    draft = draft_in(path.parent)
    try:
        with refusing(path, "written"):
            yield draft
            for each in (draft, *sorted(draft.rglob("*"))):
                share(each)
            if durable:
                sync(draft)
            patiently(draft.replace, path)
    except BaseException:
        remove(draft)
        raise
