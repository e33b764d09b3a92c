"""Curves for faces with few controls: one jaw, a head alone, or a handful of drawings.

The chest's are here too, as MPEG-4's face has none.
"""

from itertools import pairwise

import numpy as np

from ..arrays import Array, blur, ease, running, trailing
from ..performance.curves import Performance, stacked
from ..performance.parameters import (
    FAPS,
    HEAD_FAPS,
    LID_FAPS,
    LIDS_SHUT,
    PAD,
    PITCH,
    RADIANS_PER_UNIT,
)
from ..performance.visemes import REST, inventory
from .emotion.catalog import emotions, likeness
from .tuning import tuning

FLAP, MOOD, BLINK = "jawFlap", "mood", "blink"
POSTURE = ("posturePitch", "postureYaw", "postureRoll")
CHEST = ("chestPitch", "chestYaw", "chestRoll")
NEUTRAL = "neutral"


def _flap(performance: Performance, vowels: Array, shut: Array) -> Array:
    """(N,) from 0 to 1. A puppet bites each syllable, where a person's jaw hardly dips."""
    tuned, fps, jaw = tuning().puppets, float(performance.fps), inventory().articulators["jaw"]
    lowered = stacked(performance.faps, FAPS, performance.frames) @ jaw.faps / (jaw.faps @ jaw.faps)
    opening = (lowered - tuned.shut_jaw_mm) / (jaw.poses.max() - tuned.shut_jaw_mm)
    opening = np.maximum(opening, tuned.least_opening * vowels) * (1 + vowels) / 2
    peaks = running(np.max, opening, tuned.syllable_seconds * fps / 2)
    dips = running(np.min, peaks, tuned.syllable_seconds * fps / 2) - opening
    bitten = (opening - tuned.bite * dips).clip(0, 1) ** tuned.opening_power
    return blur(bitten, tuned.jaw_blur_seconds * fps) * (1 - shut)


def _blink(performance: Performance) -> Array:
    """(N,) how far the lids are shut, less an emotion's droop, which would flicker."""
    tuned = tuning()
    lids = stacked(performance.faps, LID_FAPS, performance.frames).min(1) / LIDS_SHUT
    length = max(tuned.blinks.close_seconds, tuned.blinks.open_seconds) * performance.fps
    droop = running(np.min, lids, length).clip(0)
    return np.where(lids > tuned.puppets.lids_shut_share, 1, lids - droop).clip(0, 1)


def _strongest(performance: Performance) -> Array:
    """(N,) indices of the strongest emotion, or else of the one most like the PAD dials."""
    names, least = list(emotions()), tuning().puppets.least_emotion
    felt = stacked(performance.emotions, names, performance.frames)
    pad = stacked(performance.pad, PAD, performance.frames)
    strongest = np.where(felt.max(1) >= least, felt.argmax(1), names.index(NEUTRAL))
    if (is_dialled := ~felt.any(1) & (np.linalg.norm(pad, axis=1) >= least)).any():
        points = np.array([emotion.pad for emotion in emotions().values()])
        strongest[is_dialled] = likeness(pad[is_dialled], points).argmax(1)
    return strongest


def _mood(performance: Performance, cover: Array) -> Array:
    """(N,) indices of the emotion that is drawn. It changes where the (N,) `cover` is highest."""
    tuned, fps, mood = tuning().puppets, float(performance.fps), _strongest(performance)
    used, shortest = np.unique(mood), round(tuned.shortest_mood_seconds * fps)
    mood = used[np.argmax([blur(mood == each, shortest / 3) for each in used], 0)]
    changes = (np.flatnonzero(np.diff(mood)) + 1).tolist()
    settled = 0  # the last frame of a mood that lasted, if that was lately
    for start, stop in pairwise([0, *changes]):
        if stop - start >= shortest or not start:
            settled = stop - 1
        elif start - settled <= 2 * shortest:
            mood[start:stop] = mood[settled]
    for change in (np.flatnonzero(np.diff(mood)) + 1).tolist():
        earliest = max(change - round(tuned.mood_lead_seconds * fps), 1)
        # Of equally good frames, the latest.
        mood[change - cover[earliest : change + 1][::-1].round(1).argmax() : change] = mood[change]
    return mood


def _posture(performance: Performance, turns: Array) -> Array:
    """(N, 3) degrees more, for a head that must show the emotion with no help from its face."""
    tuned = tuning().puppets
    pleasure, arousal, dominance = stacked(performance.pad, PAD, performance.frames).T
    posture = turns * tuned.turn_gain
    # It hangs in low spirits, but anger's head goes forward and not down.
    spirits = (pleasure + arousal + dominance) / 2
    posture[:, PITCH] -= tuned.spirits_degrees * np.where(
        pleasure < 0, spirits.clip(max=0), spirits
    )
    return posture


def chest_of(performance: Performance, breath: Array) -> dict[str, Array]:
    """Degrees. It follows the head, and leans back as the (N,) breath lifts that."""
    tuned, faps = tuning().chest, stacked(performance.faps, HEAD_FAPS, performance.frames)
    head, lag = np.degrees(faps.T * RADIANS_PER_UNIT), tuned.lag_seconds * float(performance.fps)
    chest = [tuned.head_share * trailing(angle, lag) for angle in head]
    chest[PITCH] -= tuned.breath_gain * breath
    return dict(zip(CHEST, chest, strict=True))


def puppetry_of(
    performance: Performance, held: Array, beats: Array, motion: Array
) -> dict[str, Array]:
    """The head's (N, 3) degrees are `held` by emotion, and `beats` count by the (N,) `motion`."""
    known = inventory()
    visemes = stacked(performance.visemes, known.names, performance.frames)
    shut, blink = visemes @ (known.contacts == "lips"), _blink(performance)
    # A swap of drawings hides best under a blink, and next best on a shut mouth.
    cover = 2 * ease(blink, 0.4, 0.6) + ease(shut + visemes[:, known.names.index(REST)], 0.5, 0.9)
    vowels = (visemes @ (known.is_vowel & (known.kinds != "glide"))).clip(0, 1)
    flap = _flap(performance, vowels, shut.clip(0, 1))
    lift = np.outer(flap, np.eye(3)[PITCH]) * tuning().puppets.lift_degrees
    turns = held + (beats - lift) * motion[:, None]
    return {
        FLAP: flap,
        MOOD: _mood(performance, cover),
        BLINK: blink,
        **dict(zip(POSTURE, _posture(performance, turns).T, strict=True)),
    }
