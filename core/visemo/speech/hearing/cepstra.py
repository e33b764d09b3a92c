"""A recording as the features that the acoustic model was trained on, 100 times a second."""

from functools import cache
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...sound import spectra
from ...sound.audio import mono_chunks
from ...sound.spectra import loud_power

FRAMES = spectra.FRAMES
MAX_MINUTES = 60
# As the model's feat.params has them.
WINDOW, MODEL_RATE, PRE_EMPHASIS = 0.025625, 16_000, 0.97  # seconds, hertz
LOWEST, HIGHEST, FILTERS, CEPSTRA, LIFTER = 130, 6800, 25, 13, 22
FLOOR = 1e-6  # of the loud frames' power; the model has never heard digital silence
QUIET = 1e-3  # likewise: a frame below this counts little toward the recording's mean


def _filter_edges() -> Array:
    return np.geomspace(700 + LOWEST, 700 + HIGHEST, FILTERS + 2) - 700


@cache
def _mel_filters(rate: int, size: int) -> Array:
    """(bins, FILTERS). They hold the pre-emphasis, so that any rate does without resampling."""
    hertz = np.fft.rfftfreq(size, 1 / rate)
    emphasis = np.abs(1 - PRE_EMPHASIS * np.exp(-2j * np.pi * hertz / MODEL_RATE)) ** 2
    return (spectra.triangles(hertz, _filter_edges()) * emphasis[:, None]).astype(np.float32)


def band_powers(audio: Path) -> tuple[Array, float]:
    """(T, FILTERS), and the recording's seconds."""
    chunks = mono_chunks(audio, MAX_MINUTES * 60)
    return spectra.band_powers(chunks, np.hamming, WINDOW, _mel_filters)


def with_formants_lowered(powers: Array, factor: float) -> Array:
    """The band powers, as if the voice were so many times deeper."""
    centres = _filter_edges()[1:-1]
    places = np.interp(centres * factor, centres, np.arange(FILTERS))
    shares = (1 - np.abs(np.arange(FILTERS)[:, None] - places)).clip(0)
    return powers @ shares.astype(np.float32)


def features_of(powers: Array) -> Array:
    """(T, 3, CEPSTRA): cepstra less their mean, their slope, and the change in that."""
    total = powers.sum(1)
    loud = loud_power(powers)
    orders = np.arange(CEPSTRA)
    cosines = np.cos(np.outer(np.arange(FILTERS) + 0.5, orders) * np.pi / FILTERS)
    lifter = 1 + LIFTER / 2 * np.sin(orders * np.pi / LIFTER)
    scales = np.sqrt((2 - (orders == 0)) / FILTERS) * lifter
    cepstra = np.log(powers + FLOOR * loud / FILTERS) @ (cosines * scales).astype(np.float32)
    # Long pauses must not shift the mean.
    is_heard = total > QUIET * loud
    weights = np.where(
        is_heard, 1, min(1, 0.2 * max(is_heard.sum(), 1) / max((~is_heard).sum(), 1))
    )
    padded = np.pad(cepstra - np.average(cepstra, 0, weights), [(3, 3), (0, 0)], "edge")
    slopes = padded[4:] - padded[:-4]
    return np.stack([padded[3:-3], slopes[1:-1], slopes[2:] - slopes[:-2]], 1, dtype=np.float32)
