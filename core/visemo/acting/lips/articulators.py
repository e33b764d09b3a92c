"""Samples the mouth on frames, so that no contact falls between two of them."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease, ease_between
from ...performance.visemes import inventory
from .keyposes import Sounds, plan_keyposes

# The lips can part this many millimetres further than the jaw.
LIP_REACH = 6


class Mouth(NamedTuple):
    visemes: Array  # (N, visemes)
    faps: Array  # (N, FAPS)
    jaw: Array  # (N,) millimetres
    # The rest are (N,), from 0 to 1.
    speaking: Array
    contact: Array
    rounding: Array


def _contact_frames(sounds: Sounds, fps: float, frames: int) -> dict[int, int]:
    """The viseme that each of some frames must show in full: one frame for each contact."""
    known = inventory()
    touching = known.contacts[sounds.visemes] != ""
    rows = zip(*(column[touching].tolist() for column in sounds[:3]), strict=True)
    chosen: dict[int, int] = {}

    def is_free(frame: int, viseme: int) -> bool:
        same = known.contacts[chosen.get(frame, viseme)] == known.contacts[viseme]
        return 0 <= frame < frames and bool(same)

    for start, end, viseme in rows:
        wanted = max((start + end) / 2 - known.timing.lead, start) * fps
        # A frame inside the phone if one is free; otherwise the nearest.
        ranked = sorted(
            (max(start * fps - frame, frame - end * fps, 0), abs(frame - wanted), frame)
            for frame in range(math.floor(wanted) - 1, math.floor(wanted) + 3)
            if is_free(frame, viseme)
        )
        if ranked:
            chosen[ranked[0][2]] = viseme
    return chosen


def viseme_weights(sounds: Sounds, fps: float, frames: int) -> Array:
    weights = ease_between(np.arange(frames) / fps, *plan_keyposes(sounds))
    pinned = _contact_frames(sounds, fps, frames)
    weights[list(pinned)] = 0
    weights[list(pinned), list(pinned.values())] = 1
    return weights


def articulate(weights: Array, speaking: Array, fps: float) -> Mouth:
    """Move each articulator at its own pace through (N, visemes) weights."""
    known = inventory()
    frames = np.arange(len(weights))
    on_teeth = weights @ (known.contacts == "teeth")
    contact = ease(weights @ (known.contacts != ""))
    travel = {}
    for name, part in known.articulators.items():
        exact = weights @ part.poses
        lazy = blur(np.interp(frames + part.lead * fps, frames, exact), part.inertia * fps)
        # Lips can close over an open jaw, but the lip finds the teeth in one place only.
        travel[name] = lazy + (exact - lazy) * (contact if name == "gap" else on_teeth**2)
    travel["jaw"] = np.maximum(travel["jaw"], travel["gap"] - LIP_REACH)
    per_millimetre = np.array([part.faps for part in known.articulators.values()])
    faps = np.stack(list(travel.values()), 1, dtype=np.float32) @ per_millimetre
    return Mouth(weights, faps, travel["jaw"], speaking, contact, ease(travel["pout"], 0, 6))


def speak(sounds: Sounds, fps: float, frames: int) -> Mouth:
    times = np.arange(frames) / fps
    begun = np.searchsorted(sounds.starts - 0.2, times)
    speaking = begun > np.searchsorted(sounds.ends + 0.15, times)
    return articulate(viseme_weights(sounds, fps, frames), blur(speaking, 0.09 * fps), fps)
