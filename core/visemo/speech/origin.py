"""What a TextGrid that we made was made from, so that it is known when it no longer fits.

It is a comment, on a line that every reader skips. Praat drops it on saving, and the timings are
then the user's own.
"""

import hashlib
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from ..files import find_beside, opened, state_of
from .documents import SCRIPTS

VERSION = "1"
PLACE, MARK = "item []:", "! Visemo made this from "
_COMMENT = re.compile(rf"{MARK}(version={VERSION}&\S+)".encode())
MOST_BYTES = 1 << 20  # from the start of the file


class Origin(NamedTuple):
    """These names are a file format."""

    sound: str = ""  # its name
    sound_digest: str = ""
    script: str = ""  # its path from the TextGrid's folder
    script_digest: str = ""  # or if the words were typed, that of any script beside the sound
    words: str = ""  # if they were typed
    language: str = ""  # if it was named
    force: str = ""


class Outdated(NamedTuple):
    changed: Path
    text: str | Path | None
    language: str | None
    force: bool


@lru_cache(64)
def _digest(path: Path, _state: tuple[int, ...]) -> str:
    with opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]  # type: ignore[call-overload]


def digest_of(path: Path | None) -> str:
    return _digest(path, state_of(path)) if path and os.path.isfile(path) else ""  # noqa: PTH113


def script_beside(audio: Path) -> Path | None:
    return find_beside(audio, SCRIPTS) if audio.parent.is_dir() else None


def _path_from(folder: Path, path: Path) -> str:
    is_same_drive = path.absolute().drive == folder.absolute().drive
    return Path(os.path.relpath(path, folder) if is_same_drive else path.absolute()).as_posix()


def origin_of(
    grid: Path,
    audio: Path,
    text: str | Path | None,
    language: str | None,
    force: bool = False,
    draft: Path | None = None,
) -> Origin:
    """A sound that is not yet in its place has a `draft`."""
    script = text if isinstance(text, Path) else None
    return Origin(
        sound=audio.name,
        sound_digest=digest_of(draft or audio),
        script=_path_from(grid.parent, script) if script else "",
        script_digest=digest_of(script or script_beside(audio)),
        words=text if isinstance(text, str) else "",
        language=language or "",
        force="yes" * force,
    )


def write_origin(origin: Origin, grid: Path) -> None:
    fields = {"version": VERSION} | {name: own for name, own in origin._asdict().items() if own}
    comment = f"{PLACE} {MARK}{urlencode(fields, errors='surrogatepass')}"
    grid.write_bytes(grid.read_bytes().replace(PLACE.encode(), comment.encode(), 1))


def _read_origin(grid: Path) -> Origin | None:
    with opened(grid) as file:
        found = _COMMENT.search(file.read(MOST_BYTES))
    fields = dict(parse_qsl(found[1].decode("latin-1"))) if found else {}
    return Origin(*(fields.get(name, "") for name in Origin._fields)) if found else None


def outdated(grid: Path, audio: Path | None) -> Outdated | None:
    """How to make the timings again, if their sound or their script has changed.

    A sound of another name, such as a mix with the music, is the user's choice.
    """
    if not (audio and grid.is_file() and (origin := _read_origin(grid))):
        return None
    if audio.name != origin.sound and audio != find_beside(grid):
        return None
    script = grid.parent / origin.script if origin.script else None
    script = script if script and os.path.isfile(script) else script_beside(audio)  # noqa: PTH113
    asked = origin.language or None, bool(origin.force)
    if script and digest_of(script) != origin.script_digest:
        return Outdated(script, script, *asked)
    if digest_of(audio) != origin.sound_digest:
        return Outdated(audio, origin.words or script, *asked)
    return None
