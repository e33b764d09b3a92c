"""Times the visemes, and lets each lean toward its neighbours.

A keypose is a mixture of visemes, so every kind of face gets the same coarticulation.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease
from ...performance.visemes import REST, inventory
from ..tuning import tuning
from .utterance import INTAKE, Sounds

OUTER_PAUSE = 10  # seconds, that stand for the silence before all and after all
LEAST_STAY = 0.01  # seconds between coming to rest and leaving it
NEIGHBOURS = 4  # on each side, that can have a share in a keypose
LONG_BETWEEN = 0.5, 1  # seconds of a sound, over which it comes to be held with no neighbour in it
INSTANT = 1e-4  # seconds


class Keyposes(NamedTuple):
    times: Array  # (K,) seconds
    weights: Array  # (K, visemes)


def pure(visemes: Array | int) -> Array:
    """The weights that show each viseme alone."""
    return np.eye(len(inventory().names), dtype=np.float32)[visemes]


def _pose(name: str) -> Array:
    return pure(inventory().names.index(name))


def _lean(weights: Array, toward: Array, share: Array) -> Array:
    """(..., visemes), by a (...) share. Either pose may be one (visemes,) for all."""
    return weights + (toward - weights) * share[..., None].astype(np.float32)


def _blended(sounds: Sounds, moments: Array) -> Array:
    """(M, S, visemes) at (M, S) moments of each sound, shared among those near it.

    A share grows with a sound's length, nearness and firmness. None reaches over a pause.
    """
    known, count = inventory(), len(sounds.starts)
    own = np.arange(count)[:, None]
    around = own + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    near = around.clip(0, count - 1)
    phrases = np.cumsum(sounds.pauses[:-1] >= known.timing.shortest_pause)

    spread = np.interp(sounds.looseness, [0, 1, 2], [0, 1, 1 + tuning().lips.slurred_yield])
    spread *= 1 - ease(sounds.ends - sounds.starts, *LONG_BETWEEN)
    reach = (known.timing.reach / 2 * spread + INSTANT)[:, None]
    begun = ease(moments[..., None] - sounds.starts[near], -reach, reach)
    ended = ease(moments[..., None] - sounds.ends[near], -reach, reach)
    # In slurred speech nothing is firm, or the vowels would spread and the mouth hang open.
    firmness = known.firmness[sounds.visemes[near]] * (2 - sounds.looseness).clip(max=1)[:, None]
    shares = (begun - ended) * known.timing.dominance**firmness
    shares *= (near == around) & (phrases[near] == phrases[own])
    shares[..., NEIGHBOURS] += shares.sum(-1) == 0  # a sound with no length, all alone
    shares /= shares.sum(-1, keepdims=True)
    return (shares.astype(np.float32)[..., None, :] @ pure(sounds.visemes[near]))[..., 0, :]


def _rounding_ahead(sounds: Sounds) -> tuple[Array, Array]:
    """For each sound, the next vowel's (S, visemes) pose, and the (S,) share of it to take."""
    known, count = inventory(), len(sounds.starts)
    is_vowel = known.is_vowel[sounds.visemes]
    is_rounded = known.articulators["pout"].poses[sounds.visemes] >= tuning().lips.rounded_mm
    vowel_or_last = np.where(is_vowel, np.arange(count), count - 1)
    next_vowel = np.minimum.accumulate(vowel_or_last[::-1])[::-1]
    wait = sounds.starts[next_vowel] - (sounds.starts + sounds.ends) / 2
    share = known.timing.rounding_share * ease(wait, known.timing.rounding, 0)
    is_rounding = ~is_vowel & (is_rounded & is_vowel)[next_vowel]
    return pure(sounds.visemes[next_vowel]), share * is_rounding


def _sound_keys(sounds: Sounds) -> Keyposes:
    """(4, S) keyposes: on the way into each sound, at its pose, leaving it, and on the way out.

    The pose is at the middle (Costa 5.1.1), unless the sound is long enough to hold it.
    """
    timing, starts, ends = inventory().timing, sounds.starts, sounds.ends
    inset = np.minimum((ends - starts) / 2, timing.settle)
    moments = np.array([starts + inset / 2, starts + inset, ends - inset, ends - inset / 2])
    rounded, share = _rounding_ahead(sounds)
    is_free = ~inventory().is_contact[sounds.visemes]
    weights = _lean(_blended(sounds, moments), rounded, share * is_free)

    effort = np.tile(sounds.effort, (len(moments), 1))
    is_last = sounds.pauses[1:] >= timing.shortest_pause
    effort[-1] *= 1 - timing.trailing_share * is_last * inset / timing.settle
    return Keyposes(moments, _lean(weights, _pose(REST), 1 - effort))


def _pause_keys(sounds: Sounds, weights: Array) -> list[Keyposes]:
    """The keyposes of each pause: come to rest, stay there, then shape the next sound."""
    timing, tuned = inventory().timing, tuning().pauses
    intake, rest = _pose(INTAKE), _pose(REST)
    (next_sounds,) = np.nonzero(sounds.pauses >= timing.shortest_pause)
    begins = np.insert(sounds.ends, 0, sounds.starts[0] - OUTER_PAUSE)[next_sounds]
    ends = np.append(sounds.starts, sounds.ends[-1] + OUTER_PAUSE)[next_sounds]

    fullness = ease(ends - begins, tuned.short_seconds, timing.full_pause)
    resting = _lean(intake, rest, tuned.least_rest + (1 - tuned.least_rest) * fullness)
    following = np.minimum(next_sounds, len(weights) - 1)
    is_contact = inventory().is_contact[sounds.visemes[following]]
    slack = np.where(is_contact, tuned.contact_slack, tuned.ready_slack)
    shaped = np.where(is_contact[:, None], pure(sounds.visemes[following]), weights[following])
    ready = _lean(shaped, (intake + rest) / 2, slack)
    ready[-1] = rest  # nothing follows the last

    # A short pause hurries both the release and the preparation.
    room = np.minimum((ends - begins) / (timing.release + timing.prepare + LEAST_STAY), 1)
    prepare = timing.prepare * room
    return [
        Keyposes(begins + timing.release * room, resting),
        Keyposes(ends - prepare, resting),
        Keyposes(ends - tuned.ready_ahead * prepare, ready),
    ]


def keyposes_of(sounds: Sounds) -> Keyposes:
    if not len(sounds.starts):
        return Keyposes(np.zeros(1), _pose(REST)[None])
    spoken = _sound_keys(sounds)
    keys = [*map(Keyposes, *spoken), *_pause_keys(sounds, spoken.weights[0])]
    times = np.concatenate([each.times for each in keys]) - inventory().timing.lead
    order = np.argsort(times, kind="stable")
    return Keyposes(times[order], np.concatenate([each.weights for each in keys])[order])
