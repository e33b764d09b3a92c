"""What marks a stressed syllable: a swell of the emotion, a nod, and a move of the brows."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease, monotone_cubic
from ...performance.parameters import PITCH
from ...speech.syllables import Syllables
from ..stress import stresses
from ..tuning import tuning
from .gestures import Mood, gestures, mood_at

WIDEST_LUCK = 1.5  # standard deviations


class Beats(NamedTuple):
    """(B,) for each stressed syllable, unless noted."""

    moments: Array  # seconds
    stress: Array
    mood: Mood
    nod_luck: Array  # (B, 3) normally distributed, for pitch, yaw and roll
    brow_luck: Array  # normally distributed

    @property
    def size(self) -> Array:
        tuned, mood = tuning().beats, self.mood
        aroused = 1 + tuned.size_per_arousal * mood.arousal
        return self.stress * (aroused + tuned.size_per_dominance * mood.dominance)

    @property
    def slowness(self) -> Array:
        return 1 - tuning().beats.haste_per_arousal * self.mood.arousal


def beats_of(
    syllables: Syllables, stress: Array, times: Array, pad: Array, random: np.random.Generator
) -> Beats:
    # Only those that were heard draw lots, so that emphasising a word changes no other's move.
    luck, was_heard = np.zeros((len(stress), 4)), stresses(syllables) > 0
    luck[was_heard] = random.normal(size=(was_heard.sum(), 4)).clip(-WIDEST_LUCK, WIDEST_LUCK)
    moments, luck = syllables.peaks[stress > 0], luck[stress > 0]
    return Beats(
        moments=moments,
        stress=stress[stress > 0],
        mood=mood_at(moments, times, pad),
        nod_luck=luck[:, :3],
        brow_luck=luck[:, 3],
    )


def swells(times: Array, syllables: Syllables, stress: Array) -> Array:
    """(N,) the share by which the upper face's emotion grows: Zhang's equation 4, less 1."""
    tuned = tuning().peaks
    semitones = np.median(syllables.pitch, 1).clip(0) * (stress > 0)
    semitones += tuned.emphasis_semitones * (stress - 1).clip(0)
    gains = np.minimum(2 ** (semitones / 12 * tuned.power), tuned.highest) - 1
    if not gains.any():
        return np.zeros(len(times))
    peaks, gains = syllables.peaks[gains != 0], gains[gains != 0]
    valleys = np.concatenate([peaks - tuned.rise_seconds, peaks + tuned.fall_seconds])
    # It returns to zero only at those of these times that have no peak near them.
    peaks_before = np.searchsorted(peaks, valleys - tuned.clear_seconds)
    valleys = valleys[peaks_before == np.searchsorted(peaks, valleys + tuned.clear_seconds)]
    key_times, order = np.unique([*peaks, *valleys], return_index=True)
    keys = np.append(gains, np.zeros(len(valleys)))[order]
    return monotone_cubic(times, key_times, keys[:, None])[:, 0]


def _pulses(times: Array, beats: Beats, sizes: Array, rise: float, fall: float) -> Array:
    """(N, C) moves of (B, C) sizes that peak on the beats."""
    at = beats.moments
    begin, end = at - rise * beats.slowness, at + fall * beats.slowness
    return gestures(times, sizes, begin=begin, arrive=at, leave=at, end=end)


def surges(times: Array, beats: Beats) -> Array:
    """(N,) each beat's stress, whatever its pitch."""
    tuned = tuning().peaks
    sizes = beats.stress[:, None]
    return _pulses(times, beats, sizes, tuned.rise_seconds, tuned.fall_seconds)[:, 0]


def nods(times: Array, beats: Beats, is_kept: Array) -> Array:
    """(N, 3) degrees: down on each beat, and a little to either side."""
    tuned = tuning().nods
    ways = tuned.sideways_variety * beats.nod_luck
    ways[:, PITCH] = 1 + tuned.pitch_variety * beats.nod_luck[:, PITCH]
    sizes = ways * tuned.size_degrees * (beats.size * is_kept)[:, None]
    return _pulses(times, beats, sizes, tuned.rise_seconds, tuned.fall_seconds)


def brow_moves(times: Array, beats: Beats) -> tuple[Array, Array]:
    """The (N,) raises and frowns. They mark some of the stronger beats, and all above 1."""
    tuned = tuning().brows
    is_marked = (beats.brow_luck > tuned.luck_needed) | (beats.stress > 1)
    height = tuned.raised * beats.size * ease(beats.stress, *tuned.stress_between) * is_marked
    crossness = ease(np.minimum(-beats.mood.pleasure, beats.mood.dominance), 0, tuned.fully_cross)
    arrive = beats.moments - tuned.early_seconds
    raises, frowns = gestures(
        times,
        height[:, None] * np.column_stack([1 - crossness, tuned.frown * crossness]),
        begin=arrive - tuned.rise_seconds * beats.slowness,
        arrive=arrive,
        leave=beats.moments + tuned.hold_seconds,
        end=beats.moments + tuned.fall_seconds * beats.slowness,
    ).T
    return raises, frowns
