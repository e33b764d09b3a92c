"""Shuts the lips for p, b and m, and sets the lip on the teeth for f and v."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease_between
from ...performance.visemes import inventory
from .keyposes import Keyposes, pure
from .utterance import Sounds


class Holds(NamedTuple):
    """(C,) for each contact, in order."""

    sounds: Array  # indices
    starts: Array  # seconds
    ends: Array


def _frames_to_try(start: float, end: float, wanted: float) -> list[int]:
    """The frames inside the phone first, and then the nearest. All three times are in frames."""

    def distance(frame: int) -> tuple[float, float]:
        return max(start - frame, frame - end, 0), abs(frame - wanted)

    return sorted(range(math.floor(wanted) - 1, math.floor(wanted) + 3), key=distance)


def holds_of(heard: Sounds, shown: Sounds) -> Holds:
    """`shown` is the same sounds, anticipated."""
    known, timing = inventory(), inventory().timing
    (own,) = np.nonzero(known.is_contact[heard.visemes])
    lengths = heard.ends - heard.starts
    ends = heard.ends - np.minimum((1 - timing.contact_to) * lengths, timing.aspiration)
    on_teeth = shown.starts + np.minimum(timing.contact_from * lengths, timing.settle)
    # A brief closure begins early, but leaves the sound before it its first half.
    room = np.minimum(heard.pauses[:-1], timing.least_shut) + np.append(0, lengths[:-1]) / 2
    shut = np.minimum(shown.starts, np.maximum(ends - timing.least_shut, heard.starts - room))
    starts = np.where(known.contacts[heard.visemes] == "lips", shut, np.minimum(on_teeth, ends))
    return Holds(own, starts[own] - timing.lead, ends[own] - timing.lead)


def pinned_frames(heard: Sounds, holds: Holds, fps: float, frames: range) -> dict[int, int]:
    """By the number of each hold, a frame that must show its viseme in full."""
    touches = inventory().contacts[heard.visemes[holds.sounds]].tolist()
    starts, ends = heard.starts[holds.sounds], heard.ends[holds.sounds]
    wanted = np.maximum((holds.starts + holds.ends) / 2, starts)
    pinned, touched = dict[int, int](), dict[int, str]()
    for hold, moments in enumerate((np.column_stack([starts, ends, wanted]) * fps).tolist()):
        for frame in _frames_to_try(*moments):
            # Two contacts of one kind, such as m and p, can share a frame.
            if frame in frames and touched.setdefault(frame, touches[hold]) == touches[hold]:
                pinned[hold] = frame
                break
    return pinned


def held_to(holds: Holds, moments: Array) -> Holds:
    """Lengthen each hold to its (C,) moment, if it has one, so that no frame jumps."""
    return holds._replace(starts=np.fmin(holds.starts, moments), ends=np.fmax(holds.ends, moments))


def _contact_keys(sounds: Sounds, holds: Holds) -> Keyposes:
    """Four for each: setting out, touching, letting go, and clear."""
    timing, poses = inventory().timing, pure(sounds.visemes[holds.sounds])
    between = (holds.starts[1:] - holds.ends[:-1]).clip(0)
    parting = np.minimum(between / (timing.closing + timing.opening), 1)
    # Two with little time between them part only a little, and with no sound between, not at all.
    is_next = (np.diff(holds.sounds) == 1) & (sounds.pauses[holds.sounds[1:]] < timing.least_shut)
    left = np.where(is_next, 1, 1 - parting).astype(np.float32)[:, None] * (poses[1:] + poses[:-1])
    nothing = np.zeros_like(poses[:1])
    setting_out = holds.starts - timing.closing * np.append(1, parting)
    clear = holds.ends + timing.opening * np.append(parting, 1)
    times = np.column_stack([setting_out, holds.starts, holds.ends, clear]).ravel()
    weights = [np.vstack([nothing, left / 2]), poses, poses, np.vstack([left / 2, nothing])]
    return Keyposes(np.maximum.accumulate(times), np.stack(weights, 1).reshape(-1, poses.shape[1]))


def with_contacts(weights: Array, sounds: Sounds, holds: Holds, times: Array) -> Array:
    """(N, visemes). The contacts are laid over the weights, whatever the effort."""
    if not len(holds.sounds):
        return weights
    touching = ease_between(times, *_contact_keys(sounds, holds))
    return touching + weights * (1 - touching.sum(1, keepdims=True)).clip(0)
