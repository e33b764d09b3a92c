"""Moves the jaw, lips and tongue through the visemes' weights."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease, running
from ...performance.visemes import inventory
from ..timeline import Timeline
from ..tuning import tuning
from .listening import listened
from .loudness import fading
from .utterance import Diction, Sounds, timeline_sounds
from .weights import faded, viseme_weights


class Mouth(NamedTuple):
    visemes: Array  # (N, visemes) weights that sum to 1; overshooting makes that of rest negative
    faps: Array  # (N, FAPS)
    jaw: Array  # (N,) millimetres
    # The rest are (N,), from 0 to 1. They tell an expression how far to give way.
    speaking: Array
    contact: Array
    rounding: Array


def _speaking(sounds: Sounds, times: Array, fps: float) -> Array:
    tuned = tuning().lips
    begun = np.searchsorted(sounds.starts - tuned.speaking_before_seconds, times)
    ended = np.searchsorted(sounds.ends + tuned.speaking_after_seconds, times)
    return blur(begun > ended, tuned.speaking_blur_seconds * fps)


def rounding_of(pout: Array) -> Array:
    """How round the lips are, from 0 to 1, at so many millimetres of pout."""
    return ease(pout, tuning().lips.full_rounding_mm / 4, tuning().lips.full_rounding_mm)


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
    # A smile cannot go and come back as quickly as the lips round, without seeming to twitch.
    softness = tuning().lips.rounding_blur_seconds * fps
    counted = np.where(known.is_vowel, 1, tuning().lips.consonant_rounding)
    pout = weights @ (known.articulators["pout"].poses * counted)
    rounding = blur(running(np.max, rounding_of(pout), softness), softness)
    return Mouth(
        visemes=weights,
        faps=np.stack(list(travel.values()), 1, dtype=np.float32) @ known.faps_per_millimetre,
        jaw=travel["jaw"],
        speaking=speaking,
        contact=contact,
        rounding=rounding,
    )


def spoken_mouth(timeline: Timeline, diction: Diction, wordless: Array) -> Mouth:
    """The (N, visemes) weights of `wordless` show between words, as far as the diction says."""
    sounds, times, fps = timeline_sounds(timeline, diction), timeline.times, float(timeline.fps)
    speaking = _speaking(sounds, times, fps)

    def voiced(weights: Array) -> Array:
        return listened(
            faded(weights, fading(timeline)), timeline, sounds, speaking, diction.effort
        )

    weights = viseme_weights(sounds, times, fps, voiced)
    if diction.wordless.any():
        free = ((1 - speaking) * (1 - weights @ inventory().is_contact))[:, None]
        weights += free * (wordless - diction.wordless[:, None] * weights)
    return mouth_from_visemes(weights, speaking, fps)
