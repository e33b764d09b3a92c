"""Hears where there is a voice, which phone it makes and how its lips stand.

Four small layers, which scripts/fit_ear.py fitted, read the states of Whisper's encoder.
"""

import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from . import encoder
from .encoder import RATE, with_neighbours
from .spectra import loud_power

FITTED = Path(__file__).with_name("ear.npz")
PHONES = (  # noqa: SIM905
    "SIL AA AE AH AO AW AY B CH D DH EH ER EY F G HH IH IY JH K L M N NG OW OY P R S SH T TH UH UW "
    "V W Y Z ZH"
).split()  # the first is anything but a voice
WINDOW, CONTEXT = 7 * RATE, RATE // 2  # states, and more on either side
REACHES = 0, 2, 2, 0  # of each layer, in states
QUICKEST = 0.075  # of the paces that a coarse clock can tell
LIP_UNITS = 4, 2  # millimetres of gap and of width, in which it was fitted


class Heard(NamedTuple):
    """RATE rows a second."""

    phones: Array  # (T, PHONES) logarithms of their chances
    lips: Array  # (T, 2) millimetres of gap and of width
    share: Array  # (T,) of the sound's power, that is the voice's

    @property
    def voice(self) -> Array:
        """(T,) the chance that there is one."""
        return 1 - np.exp(self.phones[:, 0])


def can_hear() -> bool:
    return encoder.WEIGHTS.exists()


@cache
def pace() -> float:
    """About how long a second takes to hear. A numpy without a fast BLAS takes 20 times longer."""
    mels = np.zeros((2 * RATE // 5, encoder.BANDS), np.float32)
    encoder.encode(mels[:2])  # which loads it
    start = time.thread_time()
    encoder.encode(mels)
    return max(5 * (time.thread_time() - start), QUICKEST)


@cache
def _layers() -> list[tuple[Array, Array]]:
    with np.load(FITTED, allow_pickle=False) as arrays:
        own = [arrays[name].astype(np.float32) for name in arrays]
    return list(zip(own[::2], own[1::2], strict=True))


def _outputs(mels: Array) -> Array:
    rows = encoder.encode(mels)
    for at, (reach, (weights, bias)) in enumerate(zip(REACHES, _layers(), strict=True)):
        rows = with_neighbours(rows.clip(0) if at else rows, reach) @ weights.T + bias
    return rows


def hear(powers: Array) -> Heard:
    """Of a sound's `mel_powers`."""
    loud, parts = loud_power(powers), [np.zeros((0, len(PHONES) + 3), np.float32)]
    for first in range(0, (len(powers) + 1) // 2, WINDOW):
        start, end = max(first - CONTEXT, 0), first + WINDOW + CONTEXT
        outputs = _outputs(encoder.log_mels(powers[2 * start : 2 * end], loud))
        parts.append(outputs[first - start :][:WINDOW])
    phones, lips, share = np.split(np.concatenate(parts), [-3, -1], 1)
    phones = phones - np.logaddexp.reduce(phones, 1, keepdims=True)
    return Heard(phones, lips * LIP_UNITS, (1 + np.tanh(share[:, 0] / 2)) / 2)
