"""Holds each pose of a performance for two frames."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..performance.curves import Performance, on_frames, stacked
from ..performance.parameters import LID_FAPS
from ..performance.visemes import inventory
from .puppetry import BLINK

REACHED = 0.95  # of a viseme


def on_twos(performance: Performance, skipped: int) -> Performance:
    """Pairs count from `skipped` frames before the first. No closure or blink is lost."""
    known, frames = inventory(), np.arange(performance.frames)
    starts = frames - (frames + skipped) % 2
    first, second = starts.clip(0), (starts + 1).clip(max=frames[-1])

    def showing_most(score: Array) -> Performance:
        # Of two alike the later, as a pose reads better early than late.
        return on_frames(performance, np.where(score[first] > score[second], first, second))

    reached = stacked(performance.visemes, known.names, performance.frames) > REACHED
    face = showing_most(reached @ (known.is_contact + 1.0 * (known.contacts == "lips")))
    lids = showing_most(stacked(performance.faps, LID_FAPS, performance.frames).min(1).round())
    blinks = {fap: lids.faps[fap] for fap in LID_FAPS if fap in lids.faps}
    return replace(
        face,
        faps=face.faps | blinks,
        expression=face.expression | blinks,
        puppetry=face.puppetry | {BLINK: lids.puppetry[BLINK]},
        hold=2,
    )
