"""Workers' scratch folders. Each is named for its owner, so that a killed one's can be removed."""

import hashlib
import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from visemo import VisemoError

MIN_MEGABYTES = 50


def _prefix() -> str:
    """Containers may share a folder but not their process numbers."""
    place = socket.gethostname()
    with suppress(OSError):
        place += str(Path("/proc/self/ns/pid").readlink())
    return f"visemo-worker-{hashlib.sha256(place.encode()).hexdigest()[:8]}-"


def own_scratch() -> tempfile.TemporaryDirectory[str]:
    prefix = f"{_prefix()}{os.getpid()}-"
    return tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True)


def check_room(scratch: Path) -> None:
    scratch.mkdir(0o700, exist_ok=True)  # systems tidy old temporary folders
    if shutil.disk_usage(scratch).free < MIN_MEGABYTES << 20:
        raise VisemoError(f"{scratch.parent}: has no room for a frame, at under {MIN_MEGABYTES} MB")


def is_alive(pid: int) -> bool:
    """Whether a process runs. A zombie does not."""
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def sweep_scratch() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_prefix()}*"):
        owner = folder.name.removeprefix(_prefix()).partition("-")[0]
        if owner.isdecimal() and not is_alive(int(owner)):
            shutil.rmtree(folder, ignore_errors=True)
