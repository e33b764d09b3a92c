"""Holds each pose of a performance for two frames."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..performance.curves import Performance, on_frames, stacked
from ..performance.parameters import LID_FAPS
from ..performance.visemes import inventory
from .puppetry import BLINK

REACHED = 0.95  # of a viseme
SPARE = "spareContact"  # 1 on a frame whose contact is shown by the pair before or after


def contact_ranks(visemes: Array) -> Array:
    """(..., visemes): 2 where the lips have met, 1 where the lip is on the teeth, and else 0."""
    known = inventory()
    return (visemes > REACHED) * (known.is_contact + 1.0 * (known.contacts == "lips"))


def spare_contacts(performance: Performance, skipped: int) -> Array:
    """(N,) A closure needs only one pair. Were it to take all that it touches, vowels would go."""
    own = contact_ranks(stacked(performance.visemes, inventory().names, performance.frames)).sum(1)
    around = np.pad(own, 2)
    is_first = (np.arange(performance.frames) + skipped) % 2 == 0
    ends_a_closure = (around[1:-3] == own) & (around[3:-1] != own)
    starts_one = (around[1:-3] != own) & (around[3:-1] == own) & (around[4:] == own)
    return 1.0 * ((own > 0) & np.where(is_first, ends_a_closure, starts_one))


def on_twos(performance: Performance, skipped: int) -> Performance:
    """Pairs count from `skipped` frames before the first. No closure or blink is lost."""
    known, frames = inventory(), np.arange(performance.frames)
    starts = frames - (frames + skipped) % 2
    first, second = starts.clip(0), (starts + 1).clip(max=frames[-1])

    def showing_most(score: Array) -> Performance:
        # Of two alike the later, as a pose reads better early than late.
        return on_frames(performance, np.where(score[first] > score[second], first, second))

    visemes = stacked(performance.visemes, known.names, performance.frames)
    contacts = contact_ranks(visemes).sum(1) * (1 - 2 * spare_contacts(performance, skipped))
    face = showing_most(contacts + (visemes @ known.is_vowel).clip(0, 0.9).round(1))
    lids = showing_most(stacked(performance.faps, LID_FAPS, performance.frames).min(1).round())
    blinks = {fap: lids.faps[fap] for fap in LID_FAPS if fap in lids.faps}
    return replace(
        face,
        faps=face.faps | blinks,
        expression=face.expression | blinks,
        puppetry=face.puppetry | {BLINK: lids.puppetry[BLINK], SPARE: np.zeros(len(frames))},
        hold=2,
    )
