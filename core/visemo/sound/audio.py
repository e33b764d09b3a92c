"""The voice of a line's recording: its samples, its measures, and what the ear hears in it."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from ..files import state_of
from . import ear
from .channels import voice_mix
from .decoding import MAX_HOURS, channel_chunks
from .encoder import mel_powers
from .pitch import RATE as PITCH_RATE

BLOCK_SECONDS = 0.01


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


@lru_cache(16)
def _mix(path: Path, channels: int, _state: tuple[int, ...]) -> Array:
    return voice_mix(path, channels) if channels > 1 else np.ones(1, np.float32)


def mono_chunks(path: Path, longest: float = MAX_HOURS * 3600) -> Iterator[tuple[int, Array]]:
    """The sample rate and the samples of the channels that have a voice, a piece at a time."""
    for rate, samples in channel_chunks(path, longest):
        yield rate, samples @ _mix(path, samples.shape[1], state_of(path))


def excerpt(path: Path, start: float, end: float) -> tuple[Array, int]:
    """The samples between two seconds, and their rate."""
    parts, count, rate = [np.zeros(0, np.float32)], 0, 1
    for rate, samples in mono_chunks(path):
        parts.append(samples[max(round(start * rate) - count, 0) : round(end * rate) - count])
        if (count := count + len(samples)) >= end * rate:
            break
    return np.concatenate(parts), rate


def resampled(path: Path, rate: int, longest: float) -> Array:
    """All of a recording that lasts at most `longest` seconds."""
    import av

    def frame_of(own_rate: int, samples: Array) -> av.AudioFrame:
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), "flt", "mono")
        frame.sample_rate = own_rate
        return frame

    resampler = av.AudioResampler("flt", "mono", rate)
    frames = chain((frame_of(*each) for each in mono_chunks(path, longest) if len(each[1])), [None])
    parts = (part.to_ndarray()[0] for frame in frames for part in resampler.resample(frame))
    return np.concatenate([np.zeros(0, np.float32), *parts])


@lru_cache(2)
def _heard(path: Path, _state: tuple[int, ...]) -> ear.Heard:
    with warnings.catch_warnings(action="ignore"):  # measuring it gives them
        return ear.hear(mel_powers(mono_chunks(path)))


def heard_in(path: Path) -> ear.Heard | None:
    """None if this Visemo was built without the encoder."""
    return _heard(path, state_of(path)) if ear.can_hear() else None


def measure(path: Path) -> Measures:
    powers, coarse, rest, count = [], [], np.zeros(0, np.float32), 0
    for rate, samples in mono_chunks(path):
        count += len(samples)
        step = max(rate // PITCH_RATE, 1)
        size = max(round(rate * BLOCK_SECONDS / step), 1) * step
        rest = np.concatenate([rest, samples])
        blocks, rest = np.split(rest, [len(rest) // size * size])
        powers.append(np.square(blocks).reshape(-1, size).mean(1))
        thinned = blocks.reshape(-1, step) @ np.full(step, 1 / step, np.float32)
        coarse.append(thinned.clip(-1e4, 1e4).astype(np.float16))
    if not count:
        raise VisemoError(f"{path}: has no sound")
    return Measures(
        count / rate, size / rate, np.concatenate(powers), np.concatenate(coarse), rate / step
    )
