"""Times the visemes, and lets each lean toward its neighbours.

A keypose is a mixture of visemes, so every kind of face gets the same coarticulation.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, ease
from ...performance.visemes import REST, inventory
from ..timeline import STYLE_DIALS
from ..tuning import tuning
from .utterance import INTAKE, Sounds

OUTER_PAUSE = 10  # seconds, that stand for the silence before all and after all
LEAST_STAY = 0.01  # seconds between coming to rest and leaving it


class Keyposes(NamedTuple):
    times: Array  # (K,) seconds
    weights: Array  # (K, visemes)


def _pure(visemes: Array | int) -> Array:
    """The weights that show each viseme alone."""
    return np.eye(len(inventory().names), dtype=np.float32)[visemes]


def _pose(name: str) -> Array:
    return _pure(inventory().names.index(name))


def _lean(weights: Array, toward: Array, share: Array) -> Array:
    """(S, visemes), by an (S,) share. Either pose may be one (visemes,) for all."""
    return weights + (toward - weights) * share[:, None].astype(np.float32)


def _neighbours(sounds: Sounds) -> Array:
    """(S, visemes): half of the sound before and half of the next. None reaches over a pause."""
    own = np.arange(len(sounds.starts))
    is_joined = sounds.pauses < inventory().timing.shortest_pause
    before = np.where(is_joined[:-1], own - 1, own)
    after = np.where(is_joined[1:], own + 1, own)
    return (_pure(sounds.visemes[before]) + _pure(sounds.visemes[after])) / 2


def _yielding(sounds: Sounds) -> Array:
    """(S,) how far each gives way to its neighbours: more if it is short, not firm, or slurred."""
    known, usual = inventory(), STYLE_DIALS["crispness"].usual
    haste = np.exp(-(sounds.ends - sounds.starts) / known.timing.reach)
    yielding = haste * (1 - known.firmness[sounds.visemes])
    slur = (usual - sounds.crispness) / usual  # from -1, at which nothing yields, to 1
    more_if_slurred = (tuning().lips.slurred_yield * haste - yielding).clip(0)
    return yielding + np.where(slur > 0, more_if_slurred, yielding) * slur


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
    return _pure(sounds.visemes[next_vowel]), share * is_rounding


def _coarticulated(sounds: Sounds) -> Array:
    """(S, visemes). A contact keeps its whole pose."""
    is_free = ~inventory().is_contact[sounds.visemes]
    weights = _lean(_pure(sounds.visemes), _neighbours(sounds), _yielding(sounds) * is_free)
    rounded, share = _rounding_ahead(sounds)
    weights = _lean(weights, rounded, share * is_free)
    return _lean(weights, _pose(REST), (1 - sounds.effort) * is_free)


def _sound_keys(sounds: Sounds, weights: Array) -> list[Keyposes]:
    """A keypose at the middle of each sound (Costa 5.1.1), held if it is long or a contact."""
    timing, lengths = inventory().timing, sounds.ends - sounds.starts
    is_contact = inventory().is_contact[sounds.visemes]
    way_in = np.where(is_contact, timing.contact_from, 0.5) * lengths
    way_out = (1 - np.where(is_contact, timing.contact_to, 0.5)) * lengths
    return [
        Keyposes(sounds.starts + np.minimum(way_in, timing.settle), weights),
        Keyposes(sounds.ends - np.minimum(way_out, timing.settle), weights),
    ]


def _pause_keys(sounds: Sounds, weights: Array) -> list[Keyposes]:
    """For each pause: come to rest, stay there, then shape the next sound."""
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
    ready = _lean(weights[following], (intake + rest) / 2, slack)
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
    weights = _coarticulated(sounds)
    keys = _sound_keys(sounds, weights) + _pause_keys(sounds, weights)
    times = np.concatenate([each.times for each in keys]) - inventory().timing.lead
    order = np.argsort(times, kind="stable")
    return Keyposes(times[order], np.concatenate([each.weights for each in keys])[order])
