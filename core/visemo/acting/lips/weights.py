"""The visemes' weights on each frame: keyposes, then what the voice adds, then the contacts."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array, ease_between
from ...performance.visemes import REST, inventory
from .anticipation import anticipated
from .contacts import held_to, holds_of, pinned_frames, with_contacts
from .keyposes import keyposes_of, pure
from .utterance import Sounds


def faded(weights: Array, share: Array) -> Array:
    """The vowels hand an (N,) share of their weight to rest."""
    known = inventory()
    lost = weights * known.is_vowel * share[:, None].astype(np.float32)
    faded: Array = weights - lost
    faded[:, known.names.index(REST)] += lost.sum(1)
    return faded


def viseme_weights(
    sounds: Sounds, times: Array, fps: float, voiced: Callable[[Array], Array] = np.asarray
) -> Array:
    """(N, visemes) for frames in a row, with no contact lost between two of them."""
    shown, first = anticipated(sounds), round(times[0] * fps)
    holds = holds_of(sounds, shown)
    pinned = pinned_frames(sounds, holds, fps, range(first, first + len(times)))
    numbers, frames = (np.fromiter(each, int) for each in (pinned, pinned.values()))
    moments = np.full(len(holds.sounds), np.nan)
    moments[numbers] = frames / fps

    weights = voiced(ease_between(times, *keyposes_of(shown)))
    weights = with_contacts(weights, sounds, held_to(holds, moments), times)
    weights[frames - first] = pure(sounds.visemes[holds.sounds[numbers]])
    return weights
