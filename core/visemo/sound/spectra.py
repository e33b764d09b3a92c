"""The power in each band of a sound, 100 times a second, at any sample rate."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array

FRAMES = 100  # a second
BATCH = 500  # frames

Chunks = Iterable[tuple[int, Array]]  # the sample rate and the samples, a piece at a time


def loud_power(powers: Array) -> float:
    """That of the loud frames of (T, bands), in all their bands."""
    totals = powers.sum(1)
    return float(np.quantile(totals[totals > 0], 0.95)) if totals.any() else 1


def triangles(hertz: Array, edges: Array) -> Array:
    """(bins, bands) filters of equal area, each from one of the edges to the next but one."""
    peaks = 2 / (edges[2:] - edges[:-2])
    filters = [np.interp(hertz, edges[at : at + 3], (0, peak, 0)) for at, peak in enumerate(peaks)]
    return np.transpose(filters)


def band_powers(
    chunks: Chunks,
    taper: Callable[[int], Array],
    seconds: float,
    filters: Callable[[int, int], Array],
) -> tuple[Array, float]:
    """(T, bands) for windows so long, centred on each frame, and the sound's seconds.

    `filters` is given the rate and the size of the transform.
    """
    powers, held, held_from, done, count, rate = [], np.zeros(0), 0, 0, 0, FRAMES
    for rate, samples in chunks:
        width = max(round(seconds * rate), 1)
        size = 1 << (width - 1).bit_length()
        if not count:
            held = np.zeros(round((seconds - 1 / FRAMES) / 2 * rate))
        held, count = np.concatenate([held, samples]), count + len(samples)
        while (
            ready := min((held_from + len(held) - width) * FRAMES // rate + 1, done + BATCH)
        ) > done:
            starts = np.arange(done, ready + 1) * rate // FRAMES - held_from
            windows = sliding_window_view(held, width)[starts[:-1]] * taper(width)
            spectra = np.square(np.abs(np.fft.rfft(windows, size)), dtype=np.float32)
            powers.append(spectra @ filters(rate, size))
            held, held_from, done = held[starts[-1] :], held_from + starts[-1], ready
    return np.concatenate([filters(rate, 2)[:0], *powers]), count / rate
