"""Single poses, one a frame, for contact sheets and thumbnails."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .acting import act
from .arrays import Array
from .emotion.expression import Direction
from .life import Life
from .lips.inventory import inventory
from .lips.motion import articulate
from .lips.sounds import REST
from .performance import Performance, named


def _one_hot(chosen: Sequence[str], names: Sequence[str]) -> Array:
    return np.equal.outer(np.array(chosen), np.array(names)).astype(np.float32)


def hold(visemes: Sequence[str] = (), emotions: Sequence[str] = ()) -> Performance:
    """Each viseme in turn, or each emotion at full strength, or both in step."""
    frames = max(len(visemes), len(emotions))
    weights = _one_hot(visemes or [REST] * frames, inventory().names)
    # At no frames a second, no pose reaches into the next.
    mouth = articulate(weights, 1 - weights[:, inventory().names.index(REST)], 0)
    names = list(dict.fromkeys(emotions))
    direction = Direction(named(names, _one_hot(emotions, names)) if emotions else {})
    still = Life(np.zeros(frames), np.zeros((frames, 2)), np.zeros((frames, 3)))
    return act(mouth, direction, still, Fraction(1))
