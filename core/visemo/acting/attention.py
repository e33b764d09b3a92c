"""Whom each person in a conversation looks at, when nobody has said."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, blur
from ..performance.parameters import PITCH, YAW
from .looking import NEARNESS
from .tuning import tuning

NOBODY = -1


def _spoken_to(speakers: Array) -> Array:
    """Who answers each turn, or else whom it answers."""
    return np.append(speakers[1:], speakers[-2] if len(speakers) > 1 else NOBODY)


def watched(own: Array, others: Sequence[Array], times: Array, unaddressed: int) -> Array:
    """(N,) the number of one of `others`. Each person has (P, 2) starts and ends of phrases.

    `unaddressed` is whom a speaker looks at if no one else ever speaks.
    """
    tuned, me = tuning().looking, len(others)
    starts = [each[:, 0] + tuned.react_seconds for each in others]
    starts.append(own[:, 0] - tuned.address_seconds)
    moments = np.concatenate(starts)
    if not len(moments):
        return np.full(len(times), NOBODY)
    order = np.argsort(moments, kind="stable")
    speakers = np.repeat(np.arange(me + 1), list(map(len, starts)))[order]
    opens_turn = np.diff(speakers, prepend=NOBODY) != 0
    moments, speakers = moments[order][opens_turn], speakers[opens_turn]
    whom = np.where(speakers == me, _spoken_to(speakers), speakers)
    whom[whom == NOBODY] = unaddressed
    return whom[(np.searchsorted(moments, times, "right") - 1).clip(0)]


def are_noticed(target: Array, fps: float) -> Array:
    """(N,) whether someone who is there is near enough, and enough in front, to be looked at."""
    tuned = tuning().looking
    nearest, furthest = tuned.noticed_between_metres
    is_in_front = (np.abs(target[:, [PITCH, YAW]]) < tuned.noticed_degrees).all(1)
    is_near = (target[:, NEARNESS] * nearest < 1) & (target[:, NEARNESS] * furthest > 1)
    return blur(1.0 * (is_in_front & is_near), tuned.notice_blur_seconds * fps) > 0.5
