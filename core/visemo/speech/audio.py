"""Decodes a line's recording and measures it."""

import wave
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from .pitch import RATE as PITCH_RATE

BLOCK_SECONDS = 0.01
MAX_HOURS = 4

# From a file to its sample rate and mono samples, a piece at a time.
Decoder = Callable[[Path], Iterator[tuple[int, Array]]]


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


def _plain_wav(path: Path) -> Iterator[tuple[int, Array]]:
    with wave.open(str(path)) as file:
        width, channels, rate = file.getsampwidth(), file.getnchannels(), file.getframerate()
        if width != 2 or not rate:
            raise wave.Error
        while data := file.readframes(1 << 18):
            whole = len(data) // (2 * channels) * channels
            samples = np.frombuffer(data, "<i2", whole).reshape(-1, channels)
            yield rate, samples @ np.full(channels, 1 / channels / 32768, np.float32)


def _any_format(path: Path, rate: int | None = None) -> Iterator[tuple[int, Array]]:
    import av

    try:
        # Opened here, so that FFmpeg never takes the name for a URL.
        with path.open("rb") as file, av.open(file, "r") as container:
            if not container.streams.audio:
                raise VisemoError(f"{path}: has no sound")
            mono = av.AudioResampler("flt", "mono", rate, frame_size=1 << 16)
            for frame in container.decode(audio=0):
                yield from ((out.rate, out.to_ndarray()[0]) for out in mono.resample(frame))
            yield from ((out.rate, out.to_ndarray()[0]) for out in mono.resample(None))
    except (av.FFmpegError, ValueError):
        raise VisemoError(f"{path}: not a sound file, or damaged") from None
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror}") from None


def resampled(path: Path, rate: int, longest: float) -> Array:
    """All of a recording that lasts at most `longest` seconds."""
    chunks = [np.zeros(0, np.float32)]
    for _, chunk in _any_format(path, rate):
        chunks.append(np.nan_to_num(chunk))
        if (len(chunks) - 2) * len(chunks[1]) > longest * rate:
            raise VisemoError(f"{path}: longer than the limit of {longest / 60:g} minutes")
    return np.concatenate(chunks)


def mono_chunks(path: Path) -> Iterator[tuple[int, Array]]:
    """A 16-bit WAV needs only numpy; anything else needs PyAV."""
    try:
        try:
            yield from _plain_wav(path)
        except (wave.Error, EOFError, RuntimeError):
            yield from _any_format(path)
    except OSError as error:
        raise VisemoError(f"{path}: {error.strerror}") from None


def measure(path: Path, decode: Decoder = mono_chunks) -> Measures:
    powers, coarse, rest, count = [], [], np.zeros(0, np.float32), 0
    for rate, samples in decode(path):
        count += len(samples)
        if count > MAX_HOURS * 3600 * rate:
            raise VisemoError(f"{path}: longer than the limit of {MAX_HOURS} hours")
        step = max(rate // PITCH_RATE, 1)
        size = max(round(rate * BLOCK_SECONDS / step), 1) * step
        rest = np.concatenate([rest, np.nan_to_num(samples)])
        blocks, rest = np.split(rest, [len(rest) // size * size])
        powers.append(np.square(blocks).reshape(-1, size).mean(1))
        coarse.append(
            (blocks.reshape(-1, step) @ np.full(step, 1 / step, np.float32))
            .clip(-1e4, 1e4)
            .astype(np.float16)
        )
    if not count:
        raise VisemoError(f"{path}: has no sound")
    return Measures(
        count / rate, size / rate, np.concatenate(powers), np.concatenate(coarse), rate / step
    )
