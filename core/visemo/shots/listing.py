"""Lists a folder that seldom changes, at the cost of one look at its time."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .access import refusing

# A share's clock is coarse, so a change may leave the folder's time as it was for this long.
SETTLING = 2.5  # seconds


class _Listing(NamedTuple):
    changed: int
    first_seen: float
    is_settled: bool
    names: frozenset[str]


_known: dict[Path, _Listing] = {}


def names_in(folder: Path) -> frozenset[str]:
    """An absent folder has none, and one that cannot be read is an error."""
    with refusing(folder, "read"), suppress(FileNotFoundError, NotADirectoryError):
        changed, now, before = folder.stat().st_mtime_ns, time.monotonic(), _known.get(folder)
        if before and before.changed == changed and before.is_settled:
            return before.names
        since = before.first_seen if before and before.changed == changed else now
        names = frozenset(os.listdir(folder))  # noqa: PTH208
        _known[folder] = _Listing(changed, since, now - since > SETTLING, names)
        return names
    return frozenset()
