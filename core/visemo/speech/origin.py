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

from ..errors import warn
from ..files import SOUNDS, VIDEOS, find_beside, opened, read_bytes, state_of
from .documents import SCRIPTS, UNREAD_DOCUMENTS
from .timings import read_timings

VERSION = "1"
PLACE, MARK = "item []:", "! Visemo made this from "
_COMMENT = re.compile(rf" {MARK}(version={VERSION}&\S+)".encode())


class Origin(NamedTuple):
    """These names are a file format."""

    sound: str = ""  # its name
    sound_digest: str = ""
    script: str = ""  # its path from the TextGrid's folder
    script_digest: str = ""  # or if the words were typed, that of any script beside the sound
    words: str = ""  # if they were typed
    language: str = ""  # if it was named
    force: str = ""
    own_digest: str = ""  # of the TextGrid


class Outdated(NamedTuple):
    """How to make the timings again."""

    warning: str
    text: str | Path | None
    language: str
    force: bool


def _text_digest(data: bytes) -> str:
    """Editors and git change the spaces, and that changes nothing."""
    return hashlib.sha256(b" ".join(data.split())).hexdigest()[:16]


@lru_cache(64)
def _digest(path: Path, _state: tuple[int, ...]) -> str:
    if path.suffix.lower() not in (*SOUNDS, *VIDEOS, ".onnx"):
        return _text_digest(read_bytes(path))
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
    origin = origin._replace(own_digest=_text_digest(data := grid.read_bytes()))
    fields = {"version": VERSION} | {name: own for name, own in origin._asdict().items() if own}
    comment = f"{PLACE} {MARK}{urlencode(fields, errors='surrogatepass')}"
    grid.write_bytes(data.replace(PLACE.encode(), comment.encode(), 1))


def _own_words(grid: Path) -> str | None:
    tiers = (tier for tier in read_timings(grid).tiers if tier.name == "words")
    return " ".join(row.label for tier in tiers for row in tier.intervals).strip() or None


def _script_of(grid: Path, origin: Origin, audio: Path, is_retake: bool) -> Path | None:
    """A file that was never its script counts only with a new take, or if all were renamed."""
    own = grid.parent / origin.script
    if os.path.isfile(own) and not own.samefile(grid):  # noqa: PTH113
        return own
    was_beside = origin.script and own.stem == Path(origin.sound).stem
    beside = script_beside(audio) if is_retake or was_beside else None
    is_new = beside and (origin.script or digest_of(beside) != origin.script_digest)
    return beside if beside and is_new and beside.suffix.lower() not in UNREAD_DOCUMENTS else None


def outdated(grid: Path, audio: Path | None) -> Outdated | None:
    """None if its sound and its script are as they were, or if it has been edited.

    A sound of another name, such as a mix with the music, is the user's choice.
    """
    if not (audio and audio.is_file() and grid.suffix.lower() == ".textgrid" and grid.is_file()):
        return None
    if not (comment := _COMMENT.search(data := read_bytes(grid))):
        return None
    fields = dict(parse_qsl(comment[1].decode("latin-1")))
    origin = Origin(*(fields.get(name, "") for name in Origin._fields))
    if audio.name != origin.sound and audio != find_beside(grid):
        return None
    is_retake = digest_of(audio) != origin.sound_digest
    script = _script_of(grid, origin, audio, is_retake)
    changed = script if script and digest_of(script) != origin.script_digest else audio
    if changed is audio and not is_retake:
        return None
    cause = f"{grid}: {changed.name} has changed since it was made"
    if _text_digest(data.replace(comment[0], b"")) != origin.own_digest:
        warn(f"{cause}, but it has been edited, so it is played as it is")
        return None
    text = script or origin.words or _own_words(grid)
    return Outdated(f"{cause}, so it is aligned again", text, origin.language, bool(origin.force))
