"""Decodes vertex and animation data, which is stored as each element's change from the last."""

import numpy as np

from ....arrays import Array
from .byte_reader import ByteReader

VERSIONS = {b"\xa0": 0, b"\xa1": 1}
SHORTEST_TAIL = 32, 24  # bytes, by version
BLOCK_BYTES, BLOCK_ELEMENTS, GROUP = 8192, 256, 16
CHANNEL = 4  # bytes of an element that change in the same way
BYTE_STEPS, SHORT_STEPS, FLIPPED_BITS = range(3)
# The bits a value that a group may choose from: in version 0, and by version 1's control.
FIRST_WIDTHS, WIDTHS = (0, 2, 4, 8), ((0, 1, 2, 4), (1, 2, 4, 8))
UNCHANGED, LITERAL = 2, 3  # the other two controls


def _fields(*shifts: int) -> list[bytes]:
    """For every byte, the small values that are packed in it."""
    mask = (1 << 8 // len(shifts)) - 1
    return [bytes(byte >> shift & mask for shift in shifts) for byte in range(256)]


VALUES = {1: _fields(*range(8)), 2: _fields(6, 4, 2, 0), 4: _fields(4, 0)}
CHOICES = _fields(0, 2, 4, 6)


def _choices(reader: ByteReader, count: int) -> bytes:
    return b"".join(CHOICES[byte] for byte in reader.take((count + 3) // 4))[:count]


def _group(reader: ByteReader, width: int) -> bytes:
    packed = reader.take(GROUP * width // 8)
    if width in (0, 8):
        return packed or bytes(GROUP)
    values, too_large = b"".join([VALUES[width][byte] for byte in packed]), (1 << width) - 1
    if too_large not in values:
        return values
    in_full = iter(reader.take(values.count(too_large)))
    return bytes([next(in_full) if value == too_large else value for value in values])


def _column(reader: ByteReader, count: int, control: int | None) -> bytes:
    """One byte of each of a block's elements."""
    if control == UNCHANGED:
        return bytes(count)
    if control == LITERAL:
        return reader.take(count)
    widths = FIRST_WIDTHS if control is None else WIDTHS[control]
    choices = _choices(reader, (count + GROUP - 1) // GROUP)
    return b"".join([_group(reader, widths[choice]) for choice in choices])[:count]


def _changes(reader: ByteReader, count: int, stride: int, version: int) -> Array:
    blocks, longest = [], min(BLOCK_BYTES // stride // GROUP * GROUP, BLOCK_ELEMENTS)
    for start in range(0, count, longest):
        controls = _choices(reader, stride) if version else [None] * stride
        columns = [_column(reader, min(longest, count - start), control) for control in controls]
        blocks.append(np.frombuffer(b"".join(columns), np.uint8).reshape(stride, -1).T)
    reader.finish()
    return np.concatenate(blocks)


def _accumulated(changes: Array, first: bytes, mode: int) -> Array:
    """One channel's (count, CHANNEL) bytes."""
    turn, kind = divmod(mode, 16)
    if kind == FLIPPED_BITS:
        words = changes.view("<u4")
        flips = words >> turn | words << (32 - turn) % 32
        return (np.bitwise_xor.accumulate(flips) ^ np.frombuffer(first, "<u4")).view(np.uint8)
    if mode not in (BYTE_STEPS, SHORT_STEPS):
        raise ValueError(f"it has an unknown channel mode, {mode}")
    folded = changes.view("<u2" if mode == SHORT_STEPS else "u1")
    steps = np.where(folded & 1, ~(folded >> 1), folded >> 1)
    return (steps.cumsum(0, steps.dtype) + np.frombuffer(first, steps.dtype)).view(np.uint8)


def decode_attributes(data: bytes, count: int, stride: int) -> Array:
    """(count, stride) bytes."""
    if (version := VERSIONS.get(data[:1])) is None:
        raise ValueError("it does not start as vertex data does")
    if stride % CHANNEL or not 0 < stride <= 256:
        raise ValueError(f"an element cannot be {stride} bytes long")
    channels = stride // CHANNEL
    tail = data[-(stride + version * channels) :]
    first, modes = tail[:stride], tail[stride:] or bytes(channels)
    reader = ByteReader(data[1 : -max(len(tail), SHORTEST_TAIL[version])])
    changes = _changes(reader, count, stride, version)
    values = np.empty((count, stride), np.uint8)
    for channel, mode in enumerate(modes):
        own = slice(channel * CHANNEL, (channel + 1) * CHANNEL)
        values[:, own] = _accumulated(changes[:, own].copy(), first[own], mode)
    return values
