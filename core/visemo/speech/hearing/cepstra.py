"""A recording as the features that the acoustic model was trained on, 100 times a second."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Array
from ...errors import VisemoError
from ...sound.audio import mono_chunks

FRAMES = 100  # a second
MAX_MINUTES = 60
# As the model's feat.params has them.
WINDOW, MODEL_RATE, PRE_EMPHASIS = 0.025625, 16_000, 0.97  # seconds, hertz
LOWEST, HIGHEST, FILTERS, CEPSTRA, LIFTER = 130, 6800, 25, 13, 22
FLOOR = 1e-6  # of the loud frames' power; the model has never heard digital silence
QUIET = 1e-3  # likewise: a frame below this counts little toward the recording's mean
FAINT, SYLLABLE = 0.06, 12  # likewise; and the frames to each side that must all be below it
VOICE_FILTERS = slice(1, 16)  # where vowels are loud


def _filter_edges() -> Array:
    return np.geomspace(700 + LOWEST, 700 + HIGHEST, FILTERS + 2) - 700


@cache
def _mel_filters(rate: int, size: int) -> Array:
    """(bins, FILTERS). They hold the pre-emphasis, so that any rate does without resampling."""
    hertz = np.fft.rfftfreq(size, 1 / rate)
    edges = _filter_edges()
    peaks = 2 / (edges[2:] - edges[:-2])
    filters = [np.interp(hertz, edges[at : at + 3], (0, peaks[at], 0)) for at in range(FILTERS)]
    emphasis = np.abs(1 - PRE_EMPHASIS * np.exp(-2j * np.pi * hertz / MODEL_RATE)) ** 2
    return (np.transpose(filters) * emphasis[:, None]).astype(np.float32)


def band_powers(audio: Path) -> tuple[Array, float]:
    """(T, FILTERS) for windows centred on each frame, and the recording's seconds."""
    powers, held, held_from, done = [np.zeros((0, FILTERS), np.float32)], np.zeros(0), 0, 0
    count, rate = 0, 1
    for rate, samples in mono_chunks(audio):
        width = round(WINDOW * rate)
        if not count:
            held = np.zeros(round((WINDOW - 1 / FRAMES) / 2 * rate))
        if (count := count + len(samples)) > MAX_MINUTES * 60 * rate:
            raise VisemoError(f"{audio}: longer than the limit of {MAX_MINUTES} minutes")
        held = np.concatenate([held, np.nan_to_num(samples)])
        ready = (held_from + len(held) - width) * FRAMES // rate + 1
        if ready > done:
            starts = np.arange(done, ready + 1) * rate // FRAMES - held_from
            windows = sliding_window_view(held, width)[starts[:-1]] * np.hamming(width)
            size = 1 << (width - 1).bit_length()
            spectra = np.square(np.abs(np.fft.rfft(windows, size)), dtype=np.float32)
            powers.append(spectra @ _mel_filters(rate, size))
            held, held_from, done = held[starts[-1] :], held_from + starts[-1], ready
    return np.concatenate(powers), count / rate


def with_formants_lowered(powers: Array, factor: float) -> Array:
    """The band powers, as if the voice were so many times deeper."""
    centres = _filter_edges()[1:-1]
    places = np.interp(centres * factor, centres, np.arange(FILTERS))
    shares = (1 - np.abs(np.arange(FILTERS)[:, None] - places)).clip(0)
    return powers @ shares.astype(np.float32)


def features_of(powers: Array) -> Array:
    """(T, 3, CEPSTRA): cepstra less their mean, their slope, and the change in that."""
    total = powers.sum(1)
    loud = np.quantile(total[total > 0], 0.95)
    orders = np.arange(CEPSTRA)
    cosines = np.cos(np.outer(np.arange(FILTERS) + 0.5, orders) * np.pi / FILTERS)
    lifter = 1 + LIFTER / 2 * np.sin(orders * np.pi / LIFTER)
    scales = np.sqrt((2 - (orders == 0)) / FILTERS) * lifter
    cepstra = np.log(powers + FLOOR * loud / FILTERS) @ (cosines * scales).astype(np.float32)
    # Long pauses must not shift the mean.
    is_heard = total > QUIET * loud
    weights = np.where(is_heard, 1, min(1, 0.2 * is_heard.sum() / max((~is_heard).sum(), 1)))
    padded = np.pad(cepstra - np.average(cepstra, 0, weights), [(3, 3), (0, 0)], "edge")
    slopes = padded[4:] - padded[:-4]
    return np.stack([padded[3:-3], slopes[1:-1], slopes[2:] - slopes[:-2]], 1, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Frames:
    """A recording, or a stretch of one."""

    features: Array
    is_faint: Array  # too quiet to be the speaker: a pause, or the music or traffic in one

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, frames: slice) -> "Frames":
        return Frames(self.features[frames], self.is_faint[frames])


def frames_of(powers: Array) -> Frames:
    voiced = powers[:, VOICE_FILTERS].sum(1)
    nearby = sliding_window_view(np.pad(voiced, SYLLABLE, "edge"), 2 * SYLLABLE + 1).max(1)
    return Frames(features_of(powers), nearby < FAINT * np.quantile(voiced, 0.95))
