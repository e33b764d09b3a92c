"""What a line keeps of what the ear heard: four bytes, RATE times a second."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..sound.audio import heard_in
from ..sound.encoder import RATE

# The range of each of HeardLips. Stored lines depend on these.
LOWEST, HIGHEST = np.array([[-4, -8, 0, 0], [24, 8, 1, 1]])


class HeardLips(NamedTuple):
    """(N,) curves."""

    gap: Array  # millimetres
    width: Array
    voice: Array  # the chance that there is one
    share: Array  # of the sound's power, that is the voice's


def listen_to(audio: Path) -> Array | None:
    """(T, HeardLips) bytes, or None if this Visemo cannot hear."""
    if not (heard := heard_in(audio)) or not len(heard.lips):
        return None
    curves = np.column_stack([heard.lips, heard.voice, heard.share])
    return np.rint(255 * (curves - LOWEST) / (HIGHEST - LOWEST)).clip(0, 255).astype(np.uint8)


def lips_at(stored: Array, seconds: Array) -> HeardLips:
    place = (seconds * RATE).clip(0, len(stored) - 1)
    before, after = stored[place.astype(int)], stored[np.ceil(place).astype(int)]
    between = before + (place % 1)[:, None] * (after - before.astype(float))
    return HeardLips(*(LOWEST + between / 255 * (HIGHEST - LOWEST)).T)
