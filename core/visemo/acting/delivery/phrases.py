"""What marks a phrase: a new place for the head, and sometimes a glance away."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...performance.parameters import PITCH, YAW
from ...speech.syllables import PHRASE_PAUSE, Syllables
from ..tuning import tuning
from .gestures import Mood, gestures, mood_at


class Phrases(NamedTuple):
    """(P,) for each run of syllables between pauses, unless noted."""

    starts: Array  # seconds
    ends: Array
    mood: Mood  # as each starts
    glance_roll: Array  # evenly from 0 to 1
    turn_luck: Array  # (P, 3) evenly from -1 to 1, for pitch, yaw and roll
    glance_luck: Array  # (P, 2) likewise


def phrases_of(
    syllables: Syllables, times: Array, pad: Array, random: np.random.Generator
) -> Phrases:
    runs = syllables.groups(PHRASE_PAUSE)
    firsts, lasts = [run.start for run in runs], [run.stop - 1 for run in runs]
    chance, luck = random.random(len(runs)), random.uniform(-1, 1, (len(runs), 5))
    return Phrases(
        starts=syllables.starts[firsts],
        ends=syllables.ends[lasts],
        mood=mood_at(syllables.peaks[firsts], times, pad),
        glance_roll=chance,
        turn_luck=luck[:, :3],
        glance_luck=luck[:, 3:],
    )


def turns(times: Array, phrases: Phrases, arousal: Array) -> Array:
    """(N, 3) degrees of the head, at an (N,) arousal."""
    tuned = tuning().turns
    return (1 + tuned.size_per_arousal * arousal[:, None]) * gestures(
        times,
        phrases.turn_luck * tuned.widest_degrees,
        begin=phrases.starts - tuned.begin_seconds,
        arrive=phrases.starts + tuned.arrive_seconds,
        leave=phrases.ends,
        end=phrases.ends + tuned.return_seconds,
    )


def glance_targets(phrases: Phrases) -> Array:
    """(P, 2) degrees, or zeros where the gaze holds. A meek speaker looks away more, and down."""
    tuned, dominance, luck = tuning().glances, phrases.mood.dominance, phrases.glance_luck
    is_lucky = phrases.glance_roll < tuned.chance - tuned.steadiness_per_dominance * dominance
    is_long = phrases.ends - phrases.starts > tuned.shortest_phrase_seconds
    pitch = luck[:, PITCH] - dominance
    yaw = np.sign(luck[:, YAW]) * tuned.least_aside + (1 - tuned.least_aside) * luck[:, YAW]
    return np.column_stack([pitch, yaw]) * np.outer(is_lucky & is_long, tuned.size_degrees)


def glances(times: Array, phrases: Phrases, is_kept: Array) -> tuple[Array, Array]:
    """The (N, 2) degrees of the eyes, and of the head that follows them."""
    tuned, targets = tuning().glances, glance_targets(phrases) * is_kept[:, None]
    stay = np.minimum(tuned.phrase_share * (phrases.ends - phrases.starts), tuned.longest_seconds)
    away = phrases.starts - tuned.early_seconds
    back = phrases.starts + stay * (1 - tuned.haste_per_arousal * phrases.mood.arousal)

    def there_and_back(sizes: Array, out: float, home: float) -> Array:
        return gestures(times, sizes, begin=away, arrive=away + out, leave=back, end=back + home)

    eyes = there_and_back(targets, tuned.saccade_seconds, tuned.saccade_seconds)
    followed = tuned.head_share * targets
    head = there_and_back(followed, tuned.head_out_seconds, tuned.head_back_seconds)
    return eyes, head
