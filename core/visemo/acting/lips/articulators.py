"""Moves the jaw, lips and tongue through the keyposes, with no contact between two frames."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease, ease_between
from ...performance.visemes import inventory
from ..timeline import Timeline
from ..tuning import tuning
from .keyposes import keyposes_of
from .utterance import Sounds, timeline_sounds


class Mouth(NamedTuple):
    visemes: Array  # (N, visemes) weights that sum to 1; overshooting makes that of rest negative
    faps: Array  # (N, FAPS)
    jaw: Array  # (N,) millimetres
    # The rest are (N,), from 0 to 1. They tell an expression how far to give way.
    speaking: Array
    contact: Array
    rounding: Array


def _frames_to_try(start: float, end: float, wanted: float) -> list[int]:
    """Those inside the phone first, and then the nearest. All three times are in frames."""

    def distance(frame: int) -> tuple[float, float]:
        return max(start - frame, frame - end, 0), abs(frame - wanted)

    return sorted(range(math.floor(wanted) - 1, math.floor(wanted) + 3), key=distance)


def _contact_frames(sounds: Sounds, fps: float, frames: range) -> dict[int, int]:
    """A frame for each contact, with the viseme that it must show in full."""
    known = inventory()
    chosen: dict[int, int] = {}
    for at in np.flatnonzero(known.is_contact[sounds.visemes]):
        start, end, viseme = sounds.starts.item(at), sounds.ends.item(at), sounds.visemes.item(at)
        wanted = max((start + end) / 2 - known.timing.lead, start)
        for frame in _frames_to_try(start * fps, end * fps, wanted * fps):
            # Two contacts of one kind, such as m and p, can share a frame.
            is_free = known.contacts[chosen.get(frame, viseme)] == known.contacts[viseme]
            if is_free and frame in frames:
                chosen[frame] = viseme
                break
    return chosen


def _viseme_weights(sounds: Sounds, times: Array, fps: float) -> Array:
    """(N, visemes)"""
    keyposes = keyposes_of(sounds)
    weights = ease_between(times, keyposes.times, keyposes.weights)
    first = round(times[0] * fps)
    contacts = _contact_frames(sounds, fps, range(first, first + len(times)))
    rows = [frame - first for frame in contacts]
    weights[rows] = 0
    weights[rows, list(contacts.values())] = 1
    return weights


def _speaking(sounds: Sounds, times: Array, fps: float) -> Array:
    tuned = tuning().lips
    begun = np.searchsorted(sounds.starts - tuned.speaking_before_seconds, times)
    ended = np.searchsorted(sounds.ends + tuned.speaking_after_seconds, times)
    return blur(begun > ended, tuned.speaking_blur_seconds * fps)


def rounding_of(pout: Array) -> Array:
    """From millimetres to a share."""
    return ease(pout, 0, tuning().lips.full_rounding_mm)


def mouth_from_visemes(weights: Array, speaking: Array, fps: float) -> Mouth:
    """Move each articulator at its own pace through (N, visemes) weights."""
    known, frames = inventory(), np.arange(len(weights))
    on_teeth = weights @ (known.contacts == "teeth")
    contact = ease(weights @ known.is_contact)
    travel = {}  # (N,) millimetres
    for name, part in known.articulators.items():
        exact = weights @ part.poses
        lazy = blur(np.interp(frames + part.lead * fps, frames, exact), part.inertia * fps)
        # Lips can close over an open jaw, but the lip finds the teeth in one place only.
        # Squared, that pins the others only close to the touch.
        exactness = contact if name == "gap" else on_teeth**2
        travel[name] = lazy + (exact - lazy) * exactness
    travel["jaw"] = np.maximum(travel["jaw"], travel["gap"] - tuning().lips.beyond_jaw_mm)
    return Mouth(
        visemes=weights,
        faps=np.stack(list(travel.values()), 1, dtype=np.float32) @ known.faps_per_millimetre,
        jaw=travel["jaw"],
        speaking=speaking,
        contact=contact,
        rounding=rounding_of(travel["pout"]),
    )


def spoken_mouth(timeline: Timeline) -> Mouth:
    sounds, times, fps = timeline_sounds(timeline), timeline.times, float(timeline.fps)
    return mouth_from_visemes(
        _viseme_weights(sounds, times, fps), _speaking(sounds, times, fps), fps
    )
