"""Times the visemes, and lets each lean toward its neighbours.

A keypose is a mixture of visemes, so every kind of face gets the same coarticulation.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease
from ...performance.visemes import inventory
from ...speech.line import Speech
from ...speech.sounds import REST, choose_visemes

INTAKE = "h"  # the mouth between phrases, and as it draws breath
ROUNDED = 3  # millimetres of pout
NORMAL_CRISPNESS = 0.5


class Sounds(NamedTuple):
    """What is said, in order and without overlaps or silences."""

    starts: Array
    ends: Array
    visemes: Array  # indices into the inventory
    effort: Array  # the share of its pose that each gets
    crispness: Array  # from 0 to 1

    def pauses(self) -> Array:
        """The silence before each sound, and after the last."""
        return np.append(self.starts, np.inf) - np.insert(self.ends, 0, -np.inf)


class Keyposes(NamedTuple):
    times: Array  # (K,)
    weights: Array  # (K, visemes)


def in_order(sounds: Sounds) -> Sounds:
    """Sort the sounds, and end each no later than the next starts."""
    order = np.argsort(sounds.starts, kind="stable")
    starts, ends, visemes, *rest = (column[order] for column in sounds)
    ends = np.clip(ends, starts, np.append(starts[1:], np.inf))
    return Sounds(starts, ends, visemes.astype(int), *rest)


def spoken_sounds(speech: Speech) -> Sounds:
    known = inventory()
    index = {name: position for position, name in enumerate(known.names)}
    levels = np.zeros(len(speech.phones)) if speech.levels is None else speech.levels
    rows = []
    for phone, visemes, level in zip(
        speech.phones, choose_visemes(speech.phones), levels, strict=True
    ):
        start, end = phone[:2]
        is_diphthong = len(visemes) == 2 and known.is_vowel[index[visemes[0]]]
        for left, viseme in zip(range(len(visemes), 0, -1), visemes, strict=True):
            share = known.timing.nucleus if is_diphthong and left > 1 else 1 / left
            stop = start + (end - start) * share
            if viseme != REST and stop > start:
                rows.append((start, stop, index[viseme], level))
            start = stop
    starts, ends, indices, levels = np.array(rows).reshape(-1, 4).T
    vowel, effort = known.is_vowel[indices.astype(int)], np.ones(len(rows))
    if vowel.any():
        quietness = np.clip((np.percentile(levels[vowel], 75) - levels[vowel]) / 20, 0, 1)
        # Consonants are quiet by nature, so they take the level of the vowels round them.
        effort -= known.timing.quiet_share * np.interp(starts, starts[vowel], quietness)
    return in_order(Sounds(starts, ends, indices, effort, np.full(len(rows), NORMAL_CRISPNESS)))


def _lean(weights: Array, toward: Array, share: Array) -> Array:
    return weights + (toward - weights) * share[:, None].astype(np.float32)


def _coarticulate(sounds: Sounds) -> Array:
    known = inventory()
    timing, count = known.timing, len(sounds.starts)
    pure = np.eye(len(known.names), dtype=np.float32)
    own, order = pure[sounds.visemes], np.arange(count)
    joined = sounds.pauses() < timing.shortest_pause
    free = known.contacts[sounds.visemes] == ""

    neighbours = (own[order - joined[:-1]] + own[order + joined[1:]]) / 2
    haste = np.exp(-(sounds.ends - sounds.starts) / timing.reach)
    yielding = haste * (1 - known.firmness[sounds.visemes])
    slur = 2 * (NORMAL_CRISPNESS - sounds.crispness)
    yielding += np.where(slur > 0, (0.7 * haste - yielding).clip(0), yielding) * slur
    weights = _lean(own, neighbours, yielding * free)

    # Consonants leave the lips free to round for what comes next.
    rounded = known.articulators["pout"].poses[sounds.visemes] >= ROUNDED
    vowel = known.is_vowel[sounds.visemes]
    upcoming = np.minimum.accumulate(np.where(vowel, order, count - 1)[::-1])[::-1]
    wait = sounds.starts[upcoming] - (sounds.starts + sounds.ends) / 2
    share = timing.rounding_share * ease(wait, timing.rounding, 0)
    weights = _lean(weights, own[upcoming], share * (rounded & vowel)[upcoming] * ~vowel * free)

    return _lean(weights, pure[known.names.index(REST)], (1 - sounds.effort) * free)


def _pause_keys(sounds: Sounds, weights: Array) -> tuple[list[Array], list[Array]]:
    """For each pause: come to rest, stay there, then shape the next sound."""
    known = inventory()
    timing, pure = known.timing, np.eye(len(known.names), dtype=np.float32)
    (after,) = np.nonzero(sounds.pauses() >= timing.shortest_pause)
    begins = np.insert(sounds.ends, 0, sounds.starts[0] - 10)[after]
    ends = np.append(sounds.starts, sounds.ends[-1] + 10)[after]
    squeeze = np.minimum((ends - begins) / (timing.release + timing.prepare + 0.01), 1)
    intake, rest = pure[known.names.index(INTAKE)], pure[known.names.index(REST)]
    resting = _lean(intake, rest, 0.3 + 0.7 * ease(ends - begins, 0.2, timing.full_pause))
    first = np.minimum(after, len(weights) - 1)
    closes = known.contacts[sounds.visemes[first]] != ""
    ready = _lean(weights[first], (intake + rest) / 2, np.where(closes, 0.1, 0.45))
    ready[-1] = rest
    lead_in = timing.prepare * squeeze
    times = [begins + timing.release * squeeze, ends - lead_in, ends - 0.25 * lead_in]
    return times, [resting, resting, ready]


def plan_keyposes(sounds: Sounds) -> Keyposes:
    """One keypose at the middle of each sound (Costa 5.1.1), held if it is long or a contact."""
    known = inventory()
    if not len(sounds.starts):
        return Keyposes(np.zeros(1), (np.array([known.names]) == REST).astype(np.float32))
    weights = _coarticulate(sounds)
    lengths = sounds.ends - sounds.starts
    hold = [[known.timing.contact_from], [known.timing.contact_to]]
    shares = np.where(known.contacts[sounds.visemes] != "", hold, 0.5)
    arrive = sounds.starts + np.minimum(shares[0] * lengths, known.timing.settle)
    leave = sounds.ends - np.minimum((1 - shares[1]) * lengths, known.timing.settle)
    pause_times, pause_weights = _pause_keys(sounds, weights)
    times = np.concatenate([arrive, leave, *pause_times]) - known.timing.lead
    order = np.argsort(times, kind="stable")
    return Keyposes(times[order], np.concatenate([weights, weights, *pause_weights])[order])
