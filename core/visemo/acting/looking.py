"""Turns the head and eyes to what is looked at."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blur
from ..performance.parameters import (
    EYE_PITCH_FAPS,
    EYE_YAW_FAPS,
    HEAD_FAPS,
    LID_FAPS,
    LIDS_SHUT,
    PITCH,
    RADIANS_PER_UNIT,
    YAW,
    fap_columns,
)
from .tuning import tuning


class Life(NamedTuple):
    blink: Array  # (N,) from 0 to 1
    gaze: Array  # (N, 2) degrees from the viewer
    head: Array  # (N, 3) degrees


def no_life(frames: int) -> Life:
    return Life(blink=np.zeros(frames), gaze=np.zeros((frames, 2)), head=np.zeros((frames, 3)))


def looking_at(life: Life, target: Array, fps: float) -> Life:
    """The eyes lead, and the head goes part of the way."""
    tuned, head = tuning().looking, life.head.copy()
    for axis in (PITCH, YAW):
        head[:, axis] += tuned.head_share * blur(target[:, axis], tuned.head_blur_seconds * fps)
    return life._replace(gaze=life.gaze + target, head=head)


def add_life(faps: Array, life: Life) -> None:
    """Add to (N, FAPS) values in place. The eyes stay on their target as the head turns."""
    units_per_degree = np.radians(1) / RADIANS_PER_UNIT
    in_sockets = (life.gaze - life.head[:, [PITCH, YAW]]) * units_per_degree
    faps[:, fap_columns(EYE_PITCH_FAPS)] += in_sockets[:, [PITCH]]
    faps[:, fap_columns(EYE_YAW_FAPS)] += in_sockets[:, [YAW]]
    faps[:, fap_columns(HEAD_FAPS)] += life.head * units_per_degree
    lids = fap_columns(LID_FAPS)
    faps[:, lids] += (LIDS_SHUT - faps[:, lids]) * life.blink[:, None]
