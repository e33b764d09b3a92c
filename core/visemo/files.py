"""Finds files, reads text as people save it, and writes outputs whole or not at all."""

import codecs
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import VisemoError, warn

StrPath = str | os.PathLike[str]

MAX_TEXT_MEGABYTES = 64
WESTERN = "cp1252"
PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".tga", ".tif", ".tiff", ".bmp")
SOUNDS = (".wav", ".flac", ".aiff", ".aif", ".ogg", ".opus", ".m4a", ".mp3")
# A video gives its sound when it is named, but is never taken unasked: it may be our own output.
VIDEOS = (".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi", ".mpg", ".mpeg", ".flv", ".mts")


def _encoding_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of the first, ASCII, character.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read((MAX_TEXT_MEGABYTES << 20) + 1)
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_TEXT_MEGABYTES << 20:
        raise VisemoError(f"{path}: larger than the limit of {MAX_TEXT_MEGABYTES} MB")
    return data


def decode(data: bytes, warning: str = "", otherwise: str = WESTERN) -> str:
    """Decode UTF-8, -16 or -32, or else an older encoding, and make every line end in a newline."""
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode(otherwise, "replace")
        if warning:
            warn(warning)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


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
