"""What the face does with the voice: peaks, nods, brows, glances, blinks and the attitude."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease, ease_between, monotone_cubic
from ...capture.take import Capture
from ...performance.curves import SIDED_UNITS
from ...speech.line import Speech
from ...speech.syllables import PHRASE_PAUSE, Emphasis, Syllables, stresses, syllables_of
from ..attitudes.repertoire import GAZE, HEAD, UNITS, find_attitude
from ..attitudes.sentences import motion, presence

PEAK_POWER, HIGHEST_PEAK = 1.2, 1.5  # C in equation 4, and a limit to its result
# Seconds and degrees, for a calm speaker.
NOD_RISE, NOD_FALL, NOD = 0.24, 0.42, 2.6
BROW_RISE, BROW_FALL = 0.22, 0.5
SACCADE, GLANCE, SHORTEST_GLANCE = 0.07, (4, 9), 1.3  # the last is the phrase's length
MARGIN = 2  # seconds round a line in which it may move the face
TURN = (0.8, 2.2, 1.5)  # from one phrase to the next
RAISE = [SIDED_UNITS.index(unit) for unit in ("1L", "1R", "2L", "2R")]
FROWN = [SIDED_UNITS.index(unit) for unit in ("4L", "4R")]


class Spoken(NamedTuple):
    speech: Speech
    start: float = 0  # seconds after the first frame
    attitude: str | None = None
    emphasis: Emphasis = ()
    take: Capture | None = None


class Strengths(NamedTuple):
    """(N,) curves, at 1 by default."""

    peaks: Array
    nods: Array
    brows: Array
    glances: Array
    attitude: Array


class Delivery(NamedTuple):
    gain: Array  # (N,) of the upper face's expression
    units: Array  # (N, SIDED_UNITS)
    head: Array  # (N, 3) degrees
    gaze: Array  # (N, 2) degrees
    blink_pace: Array  # (N,)
    pauses: list[float]  # seconds, where a blink would fall well


def _gestures(times: Array, edges: Sequence[Array], sizes: Array) -> Array:
    """The sum of (G, C) moves that each begin, arrive, leave and end at the four edges."""
    firsts, lasts = np.searchsorted(times, edges[0]), np.searchsorted(times, edges[3])
    which = np.repeat(np.arange(len(firsts)), lasts - firsts)
    frames = np.arange(len(which)) + (lasts - np.cumsum(lasts - firsts))[which]
    begin, arrive, leave, end = (edge[which] for edge in edges)
    shares = ease(times[frames], begin, arrive) * ease(times[frames], end, leave)
    sums = [np.bincount(frames, shares * size[which], len(times)) for size in sizes.T]
    return np.array(sums, float).T


def _peaks(times: Array, syllables: Syllables, stress: Array) -> Array:
    """Zhang's equation 4, less 1. A word that is emphasised counts as four semitones higher."""
    tones = np.median(syllables.pitch, 1).clip(0) * (stress > 0) + 4 * (stress - 1).clip(0)
    gains = np.minimum(2 ** (tones / 12 * PEAK_POWER), HIGHEST_PEAK) - 1
    (at,) = np.nonzero(gains)
    peaks = syllables.peaks[at]
    valleys = np.concatenate([peaks - 0.4, peaks + 0.6])
    is_clear = np.searchsorted(peaks, valleys - 0.3) == np.searchsorted(peaks, valleys + 0.3)
    moments, order = np.unique([*peaks, *valleys[is_clear]], return_index=True)
    keys = np.append(gains[at], np.zeros(is_clear.sum()))[order, None]
    return monotone_cubic(times, moments, keys)[:, 0] if len(at) else np.zeros(len(times))


def _beats(
    times: Array, moments: Array, stress: Array, pad: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """The head's (N, 3) nods, and the brows' (N, 2) raises and frowns."""
    pleasure, arousal, dominance = pad.T
    size, slowness = stress * (1 + 0.6 * arousal + 0.3 * dominance), 1 - 0.35 * arousal
    wobble = random.normal(size=(len(moments), 4)).clip(-1.5, 1.5)
    turns = np.column_stack([1 + 0.2 * wobble[:, 0], 0.4 * wobble[:, 1:3]]) * NOD * size[:, None]
    nods = _gestures(
        times,
        [moments - NOD_RISE * slowness, moments, moments, moments + NOD_FALL * slowness],
        turns,
    )
    # The brows mark only some of the stronger beats, a little ahead; an angry speaker's come down.
    is_marked = (wobble[:, 3] > 0.2) | (stress > 1)
    height = 0.4 * size * ease(stress, 0.55, 0.95) * is_marked
    cross = ease(np.minimum(-pleasure, dominance), 0, 0.15)
    edges = [
        moments - 0.08 - BROW_RISE * slowness,
        moments - 0.08,
        moments + 0.06,
        moments + BROW_FALL * slowness,
    ]
    return nods, _gestures(
        times, edges, height[:, None] * np.column_stack([1 - cross, 0.6 * cross])
    )


def _round_phrases(
    times: Array, starts: Array, ends: Array, pad: Array, random: np.random.Generator
) -> tuple[Array, Array]:
    """The head takes a new place for each phrase. The eyes may leave as it starts, and return."""
    _, arousal, dominance = pad.T
    chance, wobble = random.random(len(starts)), random.uniform(-1, 1, (len(starts), 5))
    turns = wobble[:, :3] * TURN * (1 + 0.5 * arousal)[:, None]
    head = _gestures(times, [starts - 0.4, starts + 0.25, ends, ends + 0.9], turns)
    leaves = (chance < 0.55 - 0.6 * dominance) & (ends - starts > SHORTEST_GLANCE)
    aside = np.column_stack(
        [wobble[:, 3] - dominance, np.sign(wobble[:, 4]) * 0.7 + 0.3 * wobble[:, 4]]
    )
    aside *= np.outer(leaves, GLANCE)
    away, back = starts - 0.2, starts + np.minimum(0.35 * (ends - starts), 1) * (1 - 0.3 * arousal)
    head[:, :2] += _gestures(times, [away, away + 0.45, back, back + 0.5], 0.25 * aside)
    return head, _gestures(times, [away, away + SACCADE, back, back + SACCADE], aside)


def _in_saccades(times: Array, gaze: Array, random: np.random.Generator) -> Array:
    """Eyes do not glide: they hold, then jump to where the curve has got to."""
    jumps = np.cumsum([-MARGIN, *random.uniform(0.3, 0.7, int((times[-1] + MARGIN) / 0.3) + 2)])
    held = gaze[np.searchsorted(times[:-1], (jumps[:-1] + jumps[1:]) / 2)]
    return ease_between(times, (jumps[:, None] + [-SACCADE, 0]).ravel()[1:-1], held.repeat(2, 0))


def deliver(
    lines: Sequence[Spoken], times: Array, pad: Array, strengths: Strengths, seed: int
) -> Delivery:
    """`pad` is (N, 3): arousal makes all this larger and quicker, and dominance steadier."""
    count = len(times)
    units = np.zeros((count, len(SIDED_UNITS)), np.float32)
    whole = Delivery(
        np.ones(count), units, np.zeros((count, 3)), np.zeros((count, 2)), np.ones(count), []
    )
    for speech, start, attitude, emphasis, _ in lines:
        syllables, near = (
            syllables_of(speech),
            slice(*np.searchsorted(times, [start - MARGIN, start + speech.duration + MARGIN])),
        )
        if not (len(syllables.starts) and len(now := times[near] - start)):
            continue
        gain, units, head, gaze, blink_pace = (each[near] for each in whole[:5])
        dial = Strengths(*(each[near, None] for each in strengths))
        random = np.random.default_rng([seed, len(speech.phones)])
        stress, mood = (
            stresses(syllables, emphasis),
            pad[near][np.searchsorted(now[:-1], syllables.peaks)],
        )
        gain += dial.peaks[:, 0] * _peaks(now, syllables, stress)

        (beats,) = np.nonzero(stress)
        nods, brows = _beats(now, syllables.peaks[beats], stress[beats], mood[beats], random)
        units[:, RAISE] += dial.brows * brows[:, :1]
        units[:, FROWN] += dial.brows * brows[:, 1:]

        firsts, lasts = np.array(
            [(each.start, each.stop - 1) for each in syllables.groups(PHRASE_PAUSE)]
        ).T
        turns, glances = _round_phrases(
            now, syllables.starts[firsts], syllables.ends[lasts], mood[firsts], random
        )
        head += dial.nods * (nods + turns)
        whole.pauses.extend(start + syllables.ends[lasts] + 0.06)
        if attitude:
            found = find_attitude(attitude)
            moves, share = (
                dial.attitude * motion(found, syllables, now, random),
                dial.attitude[:, 0] * presence(syllables, now),
            )
            units += moves[:, UNITS]
            head += moves[:, HEAD]
            gaze += _in_saccades(now, moves[:, GAZE], random)
            blink_pace *= found.blink_pace**share
            glances *= (1 - share).clip(0)[:, None]  # the attitude says where to look
        gaze += dial.glances * glances
    return whole
