"""origin.json: whose a shot is, and which file it came from."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..os_compat import user_name
from .records import read_record, write_record
from .roster import this_host


class Origin(NamedTuple):
    user: str
    host: str = ""
    file: str = ""  # as its user knows it

    @property
    def owner(self) -> str:
        return "@".join(filter(None, (self.user, self.host)))

    @property
    def is_ours(self) -> bool:
        return self.user.casefold() == user_name().casefold()


def write_origin(shot: Path, file: str) -> None:
    origin = Origin(user_name(), this_host(), file)
    write_record(shot / "origin.json", {"version": 1} | origin._asdict())


def read_origin(shot: Path) -> Origin:
    """An earlier release's shot has none, and is its folder's owner's."""
    if fields := read_record(shot / "origin.json", dict.fromkeys(Origin._fields, str)):
        return Origin(*(fields[name] for name in Origin._fields))
    with suppress(OSError):
        return Origin(user_name(shot.stat().st_uid))
    return Origin("")
