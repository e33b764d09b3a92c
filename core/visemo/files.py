"""Finds files, reads text as people save it, and writes outputs whole or not at all."""

import atexit
import errno
import json
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from charset_normalizer import from_bytes

from .errors import VisemoError, warn
from .os_compat import cause_of, patiently

StrPath = str | os.PathLike[str]

MAX_TEXT_MEGABYTES = 64
AS_UTF8 = "save it as UTF-8"
UNICODE, WESTERN = ("utf_8", "utf_16", "utf_32"), "cp1252"
PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".tga", ".tif", ".tiff", ".bmp")
SOUNDS = (  # of two beside the timings, the earlier is taken
    *(".wav", ".flac", ".aiff", ".aif", ".ogg", ".opus", ".m4a", ".mp3"),
    *(".bwf", ".w64", ".aifc", ".caf", ".mka", ".oga", ".aac", ".wma", ".ac3", ".mp2"),
)
# A video gives its sound when it is named, but is never taken unasked: it may be our own output.
VIDEOS = (".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".flv", ".mts")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, to read. What the system refuses is reported with its name."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        # Windows says of a folder only that permission is denied, and of * that it is invalid.
        cause = "Is a directory" if os.path.isdir(path) else error.strerror  # noqa: PTH112
        if error.errno == errno.EINVAL and not os.path.lexists(path):
            cause = os.strerror(errno.ENOENT)
        raise VisemoError(f"{path}: {cause or 'damaged'}") from None


@contextmanager
def opened_media(path: Path, kind: str) -> Iterator[Any]:
    """A sound file or a video, opened here so that FFmpeg never takes its name for a URL."""
    import av

    with opened(path) as file:
        try:
            with av.open(file, "r") as container:
                yield container
        except (av.FFmpegError, ValueError):
            raise VisemoError(f"{path}: not a {kind}, or damaged") from None


def state_of(path: Path) -> tuple[int, ...]:
    """For a cache, to which a file that is replaced must be another."""
    with opened(path):
        stat = path.stat()
    return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns


def read_bytes(path: Path) -> bytes:
    with opened(path) as file:
        data = file.read((MAX_TEXT_MEGABYTES << 20) + 1)
    if len(data) > MAX_TEXT_MEGABYTES << 20:
        raise VisemoError(f"{path}: larger than the limit of {MAX_TEXT_MEGABYTES} MB")
    return data


def read_text(path: Path, code_page: str = WESTERN) -> str:
    """The file as Unicode or else in the code page, with every line ending in a newline."""
    # With no chunk to judge, the first encoding that fits wins. Judged, IPA can look like a mess.
    found = from_bytes(
        read_bytes(path),
        steps=1,
        chunk_size=0,
        cp_isolation=[*UNICODE, code_page, "latin_1"],
        preemptive_behaviour=False,
    ).best()
    if found is None or "\0" in str(found)[:4]:
        raise VisemoError(f"{path}: not text, or UTF-16 with no byte-order mark; {AS_UTF8}")
    if found.encoding not in UNICODE:
        cause = f"not Unicode, or damaged, so it was read as {found.encoding}"
        warn(f"{path}: {cause}; if wrongly, {AS_UTF8}")
    return re.sub(r"\r{1,2}\n|\r", "\n", str(found))


def parse_xml(data: bytes) -> ElementTree.Element:
    if b"<!ENTITY" in data.replace(b"\0", b""):  # in UTF-16 too
        raise VisemoError("declares entities, which Visemo does not expand")
    try:
        # Editors leave blank lines above the declaration.
        return ElementTree.fromstring(re.sub(rb"^(\s+)(<\?xml[^>]*>)", rb"\2\1", data))
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise VisemoError(f"not XML, or damaged: {error}") from None


def find_beside(beside: Path, suffixes: tuple[str, ...] = SOUNDS) -> Path | None:
    """The file with the same name and the first of the suffixes, in any case."""
    same_name = {
        path.suffix.lower(): path
        for path in beside.parent.iterdir()
        if path.stem.casefold() == beside.stem.casefold()
    }
    return next((same_name[suffix] for suffix in suffixes if suffix in same_name), None)


def require_closed(path: Path) -> None:
    with suppress(FileNotFoundError):
        if path.is_file():
            patiently(path.rename, path)  # which Windows refuses while it is open


def _move(draft: Path, path: Path) -> None:
    if not (draft.is_dir() and path.is_dir()):
        patiently(draft.replace, path)
        return
    moves = {file: path / file.name for file in draft.iterdir()}
    for target in moves.values():  # before any is replaced
        require_closed(target)
    for file, target in moves.items():
        patiently(file.replace, target)


@contextmanager
def staged(path: Path, private: bool = False, costly: bool = False) -> Iterator[Path]:
    """Yield a scratch path for a file or folder that moves to `path` only if the block succeeds.

    A folder's files join those already at `path`. Only its owner can read a private file.
    A costly one that cannot move stays where it is.
    """
    kept = ""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not costly:  # now, so that of two outputs that belong together neither is written
            require_closed(path)
        # Not tempfile's: on Windows a file keeps that folder's access list, which is its owner's
        # alone, and a refusal to make one is tried again for ever.
        scratch = (path if path.is_dir() else path.parent) / f".visemo-{secrets.token_hex(4)}"
        scratch.mkdir(0o700 if private else 0o777)
        try:
            draft = scratch / f"draft{path.suffix}"
            if private:
                draft.touch(0o600)
            yield draft
            try:
                _move(draft, path)
            except PermissionError:
                kept = f"; the new one is kept as {draft}" if costly else ""
                raise
        finally:
            if not kept:
                shutil.rmtree(scratch, ignore_errors=True)
                if os.path.lexists(scratch):  # an exception on its way up holds the draft open
                    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else cause_of(error)
        blamed = error.filename2 if isinstance(error, PermissionError) else None
        raise VisemoError(f"{blamed or path}: cannot be written: {cause}{kept}") from None


def write_json(path: Path, value: object, private: bool = False) -> None:
    with staged(path, private=private) as draft:
        draft.write_text(json.dumps(value), encoding="utf-8")


def refuse_to_overwrite(output: Path, *inputs: Path | None) -> None:
    for path in filter(None, inputs):
        with suppress(OSError):  # one of them does not exist
            if output.samefile(path):  # as a Mac's disk ignores case, and `resolve` does not
                raise VisemoError(f"{output}: is an input, and would be overwritten")
