"""What a character does in a conversation while another speaks, and as its own turn comes."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.parameters import PITCH
from ..timeline import Timeline
from ..tuning import tuning
from ..turns import ends_listened_to, turn_starts
from .brief import are_left_alone, nods_at
from .gestures import gestures


class Listening(NamedTuple):
    head: Array  # (N, 3) degrees
    brows: Array  # (N,) raised
    stress: Array  # (N,) rises as what is said sinks in
    phrase_ends: Array  # seconds, where a blink would fall well
    nods: Array  # seconds


def listening_of(timeline: Timeline) -> Listening:
    tuned, times = tuning().listening, timeline.times
    (ends, lengths), turns = ends_listened_to(timeline), turn_starts(timeline)
    # By the phrase's length and not its place, so that a moved line keeps its nods.
    seeds = ([timeline.seed, round(length * 100)] for length in lengths.round(4))
    chance, size = np.reshape([np.random.default_rng(each).random(2) for each in seeds], (-1, 2)).T
    moments = ends + tuned.nod_after_seconds
    is_nodded = (chance < tuned.nod_chance) & are_left_alone(timeline, "nod", moments, moments)
    head = nods_at(times, moments, is_nodded * np.interp(size, (0, 1), tuned.nod_between_degrees))
    rise, fall = tuning().peaks.rise_seconds, tuning().peaks.fall_seconds
    sinking = {"begin": moments - rise, "arrive": moments, "leave": moments, "end": moments + fall}
    (stress,) = gestures(times, 0.5 + size[:, None] / 2, **sinking).T
    late, early = tuned.breath_between_seconds
    sizes, begin, full = np.ones((len(turns), 1)), turns - early - late, turns - late
    (breath,) = gestures(times, sizes, begin=begin, arrive=full, leave=full, end=turns + early).T
    head[:, PITCH] -= tuned.breath_lift_degrees * breath
    return Listening(head, tuned.breath_brows * breath, stress, ends, moments[is_nodded])
