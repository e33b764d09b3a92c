"""Leans the mouth toward the lips that the ear heard, and opens a held note with its loudness.

Both move the visemes' weights, so that every kind of face follows.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, blur, ease, running
from ...performance.visemes import REST, inventory
from ...speech.heard_lips import lips_at
from ...speech.line import ENVELOPE_RATE, Speech
from ...speech.wordless import are_within
from ..timeline import Timeline
from ..tuning import tuning
from .keyposes import pure
from .loudness import heard_moments
from .utterance import Sounds

PLAIN_MOUTHS = REST, "a", "i1", "o", "w"  # between which lies any gap and width
SALIENCE = np.array([1, 1.5])  # of a millimetre of gap, and of width
RELUCTANCE = 6  # square millimetres that a whole plain mouth must gain, for it to be mixed in
SWEEPS = 3


class Hearing(NamedTuple):
    """(N,) curves, unless noted."""

    lips: Array  # (N, 2) millimetres of gap and of width
    trust: Array  # from 0 to 1
    quietness: Array  # decibels below the line's loud notes, or NaN where nothing was heard


@lru_cache(1024)
def _decibels_below(speech: Speech, softness: float) -> Array:
    """How far the voice is below its loud notes. As far as the ear can tell, music is left out."""
    assert speech.envelope is not None
    assert speech.heard is not None
    power = np.square(speech.envelope + 1.0)
    power *= lips_at(speech.heard, np.arange(len(power)) / ENVELOPE_RATE).share + 1e-3
    levels = 10 * np.log10(blur(power, softness * ENVELOPE_RATE))
    return np.quantile(levels, 0.97) - levels


def _hearing(timeline: Timeline) -> Hearing:
    frames = timeline.frames
    lips, trust, quietness = np.zeros((frames, 2)), np.zeros(frames), np.full(frames, np.nan)
    for cue, near, moments in heard_moments(timeline):
        if (speech := cue.speech).heard is None:
            continue
        heard, is_heard = lips_at(speech.heard, moments), cue.is_heard(moments)
        line = _decibels_below(speech, tuning().notes.blur_seconds)
        own = np.interp(moments * ENVELOPE_RATE, np.arange(len(line)), line)
        quietness[near] = np.where(is_heard, own, quietness[near])
        voice = heard.voice * is_heard * ~are_within(speech.overheard, moments)
        lips[near] = np.where(voice > trust[near], heard[:2], lips[near].T).T
        trust[near] = np.maximum(trust[near], voice)
    return Hearing(lips, trust, quietness)


def _leant(weights: Array, poses: Array, wanted: Array, reach: Array) -> Array:
    """Mix in as little of the plain mouths as moves (visemes, 2) poses by (N, 2) millimetres.

    They are overshot by an (N,) factor, as the rest is in a shout.
    """
    plain = [inventory().names.index(name) for name in PLAIN_MOUTHS]
    moves = (poses[plain, None] * reach[:, None] - weights @ poses) * SALIENCE
    left = wanted * SALIENCE
    shares, sizes = np.zeros((len(plain), len(weights))), np.square(moves).sum(2)
    for _ in range(SWEEPS):
        for share, move, size in zip(shares, moves, sizes, strict=True):
            best = (((left * move).sum(1) + share * size) / (size + RELUCTANCE)).clip(0)
            left -= (best - share)[:, None] * move
            share[:] = best
    shares *= np.minimum(tuning().ear.most_share / (shares.sum(0) + 1e-9), 1)
    leant = weights * (1 - shares.sum(0))[:, None] + (shares * reach).T @ pure(np.array(plain))
    leant[:, plain[0]] += shares.sum(0) * (1 - reach)
    return leant.astype(np.float32)


def _swell(gap: Array, own: Sounds, quietness: Array) -> Array:
    """(N,) millimetres that a note adds to the gap. `own` has each frame's sound."""
    notes, usual = tuning().notes, inventory().articulators["gap"].poses[own.visemes]
    sung = gap + (notes.least_gap_mm - usual).clip(0) * own.effort
    sung *= np.interp(-quietness, [-notes.quiet_decibels, 0], notes.opening_between)
    return np.nan_to_num(sung - gap)


def _correction(weights: Array, ruled: Array, heard: Array, efforts: Array) -> Array:
    """(N, 2) millimetres from the lips of the rules to their blend with those that were heard."""
    known, tuned = inventory(), tuning().ear
    usual = efforts * [tuned.usual_gap_mm, 0]
    blend = tuned.heard_factor * (heard * efforts - usual) + tuned.ruled_factor * (ruled - usual)
    gap, width = (usual + blend - ruled).T
    # The ear goes by the average speaker, who would shut a close vowel and flatten a pucker.
    closable = (ruled[:, 0] - tuned.least_vowel_mm * (weights @ known.is_vowel)).clip(0)
    pucker = ease(weights @ known.articulators["pout"].poses, 0, tuning().lips.rounded_mm)
    return np.column_stack([gap.clip(-closable), width - width.clip(0) * pucker])


def listened(
    weights: Array, timeline: Timeline, sounds: Sounds, speaking: Array, effort: Array
) -> Array:
    """(N, visemes). `effort` is the (N,) factor that emotions and gestures put on every pose."""
    heard = _hearing(timeline)
    if not len(sounds.starts) or np.isnan(heard.quietness).all():
        return weights
    known, notes, times, style = inventory(), tuning().notes, timeline.times, timeline.style
    poses = np.column_stack([known.articulators[part].poses for part in ("gap", "width")])
    own = sounds.only(np.searchsorted((sounds.ends[:-1] + sounds.starts[1:]) / 2, times))
    ruled, softness = weights @ poses, tuning().ear.blur_seconds * float(timeline.fps)

    held = ease(own.ends - own.starts, *notes.held_between_seconds) * known.is_vowel[own.visemes]
    held *= ease(np.minimum(times - own.starts, own.ends - times), 0, notes.onset_seconds)
    free = blur(running(np.min, own.is_unedited * 1.0, 2 * softness), softness) * own.is_unedited
    effort = (effort * style.strength).clip(0, 2)
    efforts = np.column_stack([effort, np.maximum(effort, style.strength)])  # no mumbled rounding

    wanted = _correction(weights, ruled, heard.lips, efforts)
    wanted *= (heard.trust * speaking * (1 - held) * free)[:, None]
    wanted[:, 0] += held * _swell(ruled[:, 0], own, heard.quietness)
    wanted *= (style.listen * blur(own.looseness.clip(max=1), softness))[:, None]
    return _leant(weights, poses, wanted, effort.clip(1))
