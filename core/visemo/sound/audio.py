"""Decodes a line's recording and measures it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from ..files import opened, opened_media
from .pitch import RATE as PITCH_RATE
from .wav_file import layout_of, mono_pieces

BLOCK_SECONDS = 0.01
MAX_HOURS = 4
PIECE = 1 << 16  # samples


class NoDecoderError(VisemoError):
    """The file may be sound, but nothing here reads its kind."""


@dataclass(frozen=True, eq=False)
class Measures:
    duration: float
    block: float  # seconds
    power: Array  # the mean square of each block
    coarse: Array  # the samples, thinned to what pitch needs
    coarse_rate: float

    def decibels(self, starts: Array, ends: Array) -> Array:
        energy = np.concatenate([[0], np.cumsum(self.power, dtype=float)])
        edges = np.arange(len(energy)) * self.block
        spent = np.interp(ends, edges, energy) - np.interp(starts, edges, energy)
        return 10 * np.log10(spent * self.block / np.maximum(ends - starts, 1e-6) + 1e-10)


def _by_pyav(path: Path, rate: int | None = None) -> Iterator[tuple[int, Array]]:
    import av

    with opened_media(path, "sound file") as container:
        if not container.streams.audio:
            raise VisemoError(f"{path}: has no sound")
        mono = av.AudioResampler("flt", "mono", rate, frame_size=PIECE)
        for frame in chain(container.decode(audio=0), [None]):
            yield from ((out.rate, out.to_ndarray()[0]) for out in mono.resample(frame))


def _by_audaspace(path: Path) -> Iterator[tuple[int, Array]]:
    import aud

    try:
        sound = aud.Sound(str(path)).rechannel(1).limit(0, MAX_HOURS * 3600 + 1)  # type: ignore[call-arg]
        rate, samples = int(sound.specs[0]), np.asarray(sound.data()).ravel()
    except aud.error:  # type: ignore[misc]
        raise VisemoError(f"{path}: not a sound file, or damaged") from None
    for start in range(0, len(samples), PIECE):
        yield rate, samples[start : start + PIECE]


def resampled(path: Path, rate: int, longest: float) -> Array:
    """All of a recording that lasts at most `longest` seconds."""
    chunks = [np.zeros(0, np.float32)]
    for _, chunk in _by_pyav(path, rate):
        chunks.append(np.nan_to_num(chunk))
        if (len(chunks) - 2) * len(chunks[1]) > longest * rate:
            raise VisemoError(f"{path}: longer than the limit of {longest / 60:g} minutes")
    return np.concatenate(chunks)


def mono_chunks(path: Path) -> Iterator[tuple[int, Array]]:
    """The sample rate and mono samples, a piece at a time."""
    with opened(path) as file:
        if layout := layout_of(file):
            yield from ((layout.rate, piece) for piece in mono_pieces(file, layout))
            return
    # Blender has no PyAV, but most builds have a decoder of their own.
    for decode in (_by_pyav, _by_audaspace):
        with suppress(ImportError):
            yield from decode(path)
            return
    cause = "damaged or compressed; " if path.suffix.lower() == ".wav" else ""
    raise NoDecoderError(f"{path}: {cause}this Blender can decode only uncompressed WAV")


def measure(path: Path) -> Measures:
    powers, coarse, rest, count = [], [], np.zeros(0, np.float32), 0
    for rate, samples in mono_chunks(path):
        count += len(samples)
        if count > MAX_HOURS * 3600 * rate:
            raise VisemoError(f"{path}: longer than the limit of {MAX_HOURS} hours")
        step = max(rate // PITCH_RATE, 1)
        size = max(round(rate * BLOCK_SECONDS / step), 1) * step
        rest = np.concatenate([rest, np.nan_to_num(samples)])
        blocks, rest = np.split(rest, [len(rest) // size * size])
        powers.append(np.square(blocks).reshape(-1, size).mean(1))
        thinned = blocks.reshape(-1, step) @ np.full(step, 1 / step, np.float32)
        coarse.append(thinned.clip(-1e4, 1e4).astype(np.float16))
    if not count:
        raise VisemoError(f"{path}: has no sound")
    return Measures(
        count / rate, size / rate, np.concatenate(powers), np.concatenate(coarse), rate / step
    )
