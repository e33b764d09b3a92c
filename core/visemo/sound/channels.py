"""Finds the channels that have a voice. The others may have timecode, music or nothing."""

import heapq
import warnings
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from ..arrays import Array
from . import ear
from .decoding import channel_chunks
from .encoder import RATE, mel_powers

EXCERPTS, EXCERPT = 3, 6  # of each channel, are heard; seconds
SYLLABLE = 0.1  # seconds
ALIKE = 0.9  # the correlation of channels that have the same sound
ENOUGH, SURE = 0.3, 0.9  # seconds of voice; its chance


def _excerpts(path: Path) -> Iterator[tuple[int, Array]]:
    held = list[Array]()
    for rate, samples in channel_chunks(path):
        held.append(samples)
        if sum(map(len, held)) >= EXCERPT * rate:
            yield rate, np.concatenate(held)
            held.clear()
    if held:
        yield rate, np.concatenate(held)


def _liveliness(samples: Array, rate: int) -> float:
    """How much the loudness comes and goes, as that of speech does."""
    size = max(round(SYLLABLE * rate), 1)
    levels = samples[: len(samples) // size * size].reshape(-1, size).std(1)
    return float(np.abs(np.diff(levels)).sum())


def _seconds_of_voice(rate: int, excerpts: list[Array]) -> float:
    heard = ear.hear(mel_powers((rate, each) for each in excerpts))
    return float((heard.voice > SURE).sum() / RATE)


def voice_mix(path: Path, channels: int) -> Array:
    """(channels,) the share of each. One whose phase is reversed has a share below 0."""
    products, order = np.zeros((channels, channels)), count()
    liveliest: list[list[tuple[float, int, Array]]] = [[] for _ in range(channels)]
    with warnings.catch_warnings(action="ignore"):  # reading it again gives them
        for rate, samples in _excerpts(path):
            products += samples.T @ samples
            for kept, own in zip(liveliest, samples.T.copy(), strict=True):
                kept[:] = heapq.nlargest(
                    EXCERPTS, [*kept, (_liveliness(own, rate), next(order), own)]
                )
    levels = np.sqrt(products.diagonal())
    likeness, has_voice = products / (np.outer(levels, levels) + 1e-20), levels >= 0
    if ear.can_hear() and not np.abs(likeness).min() > ALIKE:
        seconds = np.array([_seconds_of_voice(rate, [e[-1] for e in own]) for own in liveliest])
        has_voice = seconds >= min(ENOUGH, seconds.max() / 2)
    is_reversed = likeness[(levels * has_voice).argmax()] < -0.5
    return (np.where(is_reversed, -1, 1) * has_voice / has_voice.sum()).astype(np.float32)
