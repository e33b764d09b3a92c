"""Tracks pitch by autocorrelation as Praat does, but with numpy alone."""

import numpy as np

from ..arrays import Array

RATE = 8000  # samples a second are enough
FLOOR, CEILING = 70, 550  # hertz
WINDOW = 3 / FLOOR  # seconds
VOICED = 0.45  # correlation
SILENT = 0.02  # of the loudest frame
CANDIDATES, BATCH = 5, 2048
# What an octave costs: downward, as a period's multiples fit too, and from the usual pitch.
LOW_COST, STRAY_COST = 0.02, 0.15


def _candidates(frames: Array, rate: float) -> tuple[Array, Array]:
    """The frequencies of each frame's best peaks, and their heights."""
    longest, shortest = int(rate / FLOOR), int(rate / CEILING)
    size, taper = 1 << (frames.shape[1] + longest).bit_length(), np.hanning(frames.shape[1])

    def correlate(rows: Array) -> Array:
        spectra = np.fft.rfft(rows, size)
        lags = np.fft.irfft(spectra.real**2 + spectra.imag**2)[..., : longest + 2]
        return lags / (lags[..., :1] + 1e-20)

    curves = correlate((frames - frames.mean(1, keepdims=True)) * taper) / correlate(taper)
    left, middle, right = (curves[:, shortest + step : longest + 1 + step] for step in (-1, 0, 1))
    is_peak = (middle > left) & (middle >= right)
    bend = 4 * middle - 2 * left - 2 * right
    shift = np.divide(right - left, bend, np.zeros_like(middle), where=is_peak)
    hertz = rate / (np.arange(shortest, longest + 1) + shift)
    tops = np.minimum(middle + (right - left) * shift / 4, 1)
    heights = is_peak * tops + LOW_COST * np.log2(hertz / FLOOR)
    best = np.argpartition(-heights, CANDIDATES)[:, :CANDIDATES]
    return np.take_along_axis(hertz, best, 1), np.take_along_axis(heights, best, 1)


def pitch_at(samples: Array, rate: float, times: Array) -> Array:
    """Hertz, or 0 where there is no voice."""
    width = round(WINDOW * rate)
    if len(samples) < width or not len(times) or rate < 4 * CEILING:
        return np.zeros(len(times))
    windows = np.lib.stride_tricks.sliding_window_view(samples, width)
    firsts = np.rint(times * rate - width / 2).clip(0, len(windows) - 1).astype(int)
    batches = (
        windows[firsts[at : at + BATCH]].astype(np.float32) for at in range(0, len(times), BATCH)
    )
    parts = [(*_candidates(frames, rate), frames.std(1)) for frames in batches]
    hertz, heights, levels = map(np.concatenate, zip(*parts, strict=True))
    rows = np.arange(len(times))
    voiced = (heights.max(1) > VOICED) & (levels > SILENT * levels.max())
    if voiced.any():
        usual = np.median(hertz[rows, heights.argmax(1)][voiced])
        heights = heights - STRAY_COST * (np.abs(np.log2(hertz / usual)) - 0.4).clip(0)
    return hertz[rows, heights.argmax(1)] * voiced
