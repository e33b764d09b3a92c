"""Finds files, reads text as people save it, and writes outputs whole or not at all."""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from charset_normalizer import from_bytes

from .errors import VisemoError, warn

StrPath = str | os.PathLike[str]

MAX_TEXT_MEGABYTES = 64
AS_UTF8 = "save it as UTF-8"
UNICODE, WESTERN = ("utf_8", "utf_16", "utf_32"), "cp1252"
PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".tga", ".tif", ".tiff", ".bmp")
SOUNDS = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".opus", ".m4a", ".mp3")
# A video gives its sound when it is named, but is never taken unasked: it may be our own output.
VIDEOS = (".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".flv", ".mts")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """The file, to read. What the system refuses is reported with its name."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror or 'damaged'}") from None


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


@contextmanager
def staged(path: Path, durable: bool = False) -> Iterator[Path]:
    """Yield a scratch path for a file or folder that moves to `path` only if the block succeeds.

    A folder's files join those already at `path`. A durable file is on the disk before it moves.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        home = path if path.is_dir() else path.parent
        with tempfile.TemporaryDirectory(prefix=".visemo-", dir=home) as scratch:
            draft = Path(scratch, f"draft{path.suffix}")
            yield draft
            if durable:
                with draft.open("r+b") as written:
                    os.fsync(written)
            if draft.is_dir() and path.is_dir():
                for file in draft.iterdir():
                    file.replace(path / file.name)
            else:
                draft.replace(path)
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise VisemoError(f"{path}: cannot be written: {cause or error}") from None


def write_json(path: Path, value: object, private: bool = False) -> None:
    with staged(path) as draft:
        draft.touch(0o600 if private else 0o666)
        draft.write_text(json.dumps(value), encoding="utf-8")


def refuse_to_overwrite(output: Path, *inputs: Path | None) -> None:
    if any(path and output.resolve() == path.resolve() for path in inputs):
        raise VisemoError(f"{output}: is an input, and would be overwritten")
