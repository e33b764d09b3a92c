"""What this machine knows of the farm."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import VisemoError, warn
from ..files import write_json
from .access import StorageError
from .identity import identify, identity_of, prepare
from .records import read_record
from .storage import Storage

HOME_VARIABLE, STORAGE_VARIABLE = "VISEMO_FARM", "VISEMO_STORAGE"
MOUNTED = "is the share mounted?"


def farm_home() -> Path:
    return Path(os.environ.get(HOME_VARIABLE) or Path.home() / ".visemo" / "farm").absolute()


def local_settings() -> dict[str, Any]:
    """What `visemo farm up` last used."""
    return read_record(farm_home() / "farm.json", {"storage": str}) or {}


def find_storage(given: Path | None = None) -> Storage:
    named = given or os.environ.get(STORAGE_VARIABLE) or local_settings().get("storage")
    return Storage(Path(named or farm_home() / "storage").absolute())


def is_local(storage: Storage) -> bool:
    """The local farm's usual storage is no share, so it may come and go."""
    return storage.root == farm_home() / "storage"


def _memo(storage: Storage) -> Path:
    name = hashlib.sha256(os.fsencode(os.path.normpath(storage.root))).hexdigest()[:12]
    return farm_home() / "storages" / f"{name}.json"


def _remembered(storage: Storage) -> str | None:
    return (read_record(_memo(storage), {"id": str}) or {}).get("id")


def remember(storage: Storage, identity: str | None) -> None:
    if identity and not is_local(storage) and identity != _remembered(storage):
        with suppress(VisemoError):  # a service's user may have no home
            write_json(_memo(storage), {"version": 1, "id": identity, "path": str(storage.root)})


def usual_identity(storage: Storage) -> str | None:
    """Refuses any but the storage that this machine last saw there, and adopts an older one."""
    found, usual = identity_of(storage.root), _remembered(storage)
    if usual and found != usual:
        remedy = f"If it was removed or replaced on purpose, delete {_memo(storage)}"
        raise StorageError(f"{storage.root}: the usual storage is not there; {MOUNTED} {remedy}")
    if found == "":
        with suppress(StorageError):  # it works as it is, until someone can write there
            found = identify(storage.root)
    remember(storage, found)
    return found


def check_storage(storage: Storage) -> None:
    """Refuse a folder that holds no storage, unless a new farm's workers are waiting there."""
    if usual_identity(storage) is None and not (is_local(storage) or storage.workers()):
        raise StorageError(f"{storage.root}: holds no storage; {MOUNTED} Submitting makes one")


def ensure_storage(storage: Storage) -> None:
    """As `check_storage`, but a new place is made a storage."""
    if usual_identity(storage) is None:
        for outer in storage.root.parents[:2]:
            if read_record(outer / "storage.json", {"id": str, "version": int}):
                raise StorageError(f"{storage.root}: is inside a storage; did you mean {outer}?")
        remember(storage, identify(storage.root))
        if not is_local(storage):
            advice = "if you meant one that exists, check the name and mount its share"
            warn(f"{storage.root}: made a new storage there; {advice}")
    prepare(storage.root)
