"""storage.json, which tells a storage from an empty mount point, and from every other storage."""

import json
import secrets
import stat
import time
from contextlib import suppress
from pathlib import Path

from .access import StorageError, make_folders, refusing, remove, share, sync
from .listing import names_in
from .records import parse_record, record_bytes
from .shot import SHOT_ID

FOLDERS = ("shots", "store", "workers", "ended", "finished", "blocklist", "priorities")
WRITING = 0.5  # seconds in which another machine may still be writing storage.json


def identity_of(root: Path) -> str | None:
    """None if there is no storage, and empty for one that an earlier release made."""
    if (data := record_bytes(path := root / "storage.json")) == b"":
        time.sleep(WRITING)
        data = record_bytes(path)
    if data is None:
        has_shots = any(map(SHOT_ID.fullmatch, names_in(root / "shots")))
        return "" if has_shots or names_in(root) >= {"shots", "store"} else None
    if not (fields := parse_record(data, {"id": str})):
        copies = "each machine that has used it has a copy, in ~/.visemo/farm/storages"
        raise StorageError(f"{path}: damaged; {copies}")
    return fields["id"]


def prepare(root: Path) -> None:
    """Make the storage's folders, and open up those that we made earlier under a tight umask."""
    for name in FOLDERS:
        with suppress(OSError):  # whoever needs it says so
            share(make_folders(root, name))


def _make_root(root: Path) -> None:
    if not root.exists():
        _make_root(root.parent)
        root.mkdir(exist_ok=True)
        if not root.parent.stat().st_mode & stat.S_ISVTX:  # as /tmp is open to all, but not shared
            share(root)


def identify(root: Path) -> str | None:
    """Make a storage, or adopt an older one. Of two machines that do so at once, the first wins."""
    with refusing(root, "made a storage"), suppress(FileExistsError):
        _make_root(root)
        (path := root / "storage.json").touch(exist_ok=False)
        try:
            share(path)
            fields = {"version": 1, "id": secrets.token_hex(8)}
            path.write_text(json.dumps(fields), encoding="utf-8")
            sync(path)
        except BaseException:
            remove(path)
            raise
    prepare(root)
    return identity_of(root)
