"""Reads and writes uncompressed WAV with numpy alone, which every Blender has."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import warn

INTEGERS, FLOATS, EXTENSIBLE = 1, 3, 0xFFFE
KINDS = {(INTEGERS, 1), (INTEGERS, 2), (INTEGERS, 3), (INTEGERS, 4), (FLOATS, 4), (FLOATS, 8)}
UNKNOWN_SIZE = 0x7FFF0000  # or more, or none: what RF64 and a streaming writer put
LOUDEST = 1 << 31  # of a float; some programs write them on the scale of integers
PIECE = 1 << 20  # bytes


class Layout(NamedTuple):
    coding: int
    width: int  # bytes in a sample
    channels: int
    rate: int
    size: int  # bytes of samples, or 0 if they go on to the end


def layout_of(file: BinaryIO) -> Layout | None:
    """A plain WAV's layout, leaving the file at its first sample; or None for any other file."""
    start, form = file.read(12), b""
    if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
        return None
    while len(head := file.read(8)) == 8 and head[:4].isascii() and head[0]:
        name, size = struct.unpack("<4sI", head)
        if name == b"data" and len(form) >= 16:
            coding, channels, rate, _, frame_size = struct.unpack_from("<HHIIH", form)
            coding = int.from_bytes(form[24:26], "little") if coding == EXTENSIBLE else coding
            width = frame_size // max(channels, 1)
            is_plain = (coding, width) in KINDS and channels and rate
            own_size = size if size < UNKNOWN_SIZE else 0
            return Layout(coding, width, channels, rate, own_size) if is_plain else None
        end = file.tell() + size + size % 2
        form = file.read(min(size, 40)) if name == b"fmt " else form
        file.seek(end)
    return None


def is_plain_wav(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(layout_of(file))
    except OSError:
        return False


def _samples(data: bytes, layout: Layout) -> Array:
    if layout.coding == FLOATS:
        samples = np.nan_to_num(np.frombuffer(data, f"<f{layout.width}"), posinf=0, neginf=0)
        return samples.clip(-LOUDEST, LOUDEST).astype(np.float32)
    if layout.width == 1:
        return np.frombuffer(data, np.uint8) / np.float32(128) - 1
    if layout.width == 2:
        return np.frombuffer(data, "<i2") / np.float32(1 << 15)
    widened = np.zeros((len(data) // layout.width, 4), np.uint8)
    widened[:, -layout.width :] = np.frombuffer(data, np.uint8).reshape(-1, layout.width)
    return widened.view("<i4").ravel().astype(np.float32) / np.float32(1 << 31)


def pieces(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    """Of (samples, channels)."""
    frame_size, left = layout.width * layout.channels, layout.size or 1 << 62
    while data := file.read(min(PIECE // frame_size * frame_size, left)):
        left -= len(data)
        whole = data[: len(data) // frame_size * frame_size]
        yield _samples(whole, layout).reshape(-1, layout.channels)
    if layout.size and left > frame_size * layout.rate / 10:
        warn(f"{file.name}: is cut short by {left / frame_size / layout.rate:.1f} s")


def write_wav(path: Path, samples: Array, rate: int, note: bytes = b"") -> None:
    """Write samples between -1 and 1 in mono and 16 bits. The file ends with the note."""
    chunks = {
        b"fmt ": struct.pack("<HHIIHH", INTEGERS, 1, rate, 2 * rate, 2, 16),
        b"data": np.rint(samples.clip(-1, 1) * 32767).astype("<i2").tobytes(),
        b"note": note + bytes(len(note) % 2),
    }
    body = b"".join(
        name + struct.pack("<I", len(data)) + data for name, data in chunks.items() if data
    )
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body)
