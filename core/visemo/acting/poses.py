"""Single poses, one a frame, for contact sheets and thumbnails."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import Array
from ..capture.take import Capture
from ..errors import VisemoError
from ..performance.curves import Performance, named
from ..performance.visemes import inventory
from ..speech.line import silence
from ..speech.sounds import REST
from .delivery.line_moves import Spoken
from .emotion.expression import Direction
from .life import Life
from .lips.articulators import articulate
from .single_line import act


def _one_hot(chosen: Sequence[str], names: Sequence[str]) -> Array:
    return np.equal.outer(np.array(chosen), np.array(names)).astype(np.float32)


def hold(
    visemes: Sequence[str] = (), emotions: Sequence[str] = (), lines: Sequence[Spoken] = ()
) -> Performance:
    """Each viseme in turn, or each emotion at full strength, or both in step."""
    frames = max(len(visemes), len(emotions))
    weights = _one_hot(visemes or [REST] * frames, inventory().names)
    # At no frames a second, no pose reaches into the next.
    mouth = articulate(weights, 1 - weights[:, inventory().names.index(REST)], 0)
    names = list(dict.fromkeys(emotions))
    direction = Direction(named(names, _one_hot(emotions, names)) if emotions else {})
    still = Life(np.zeros(frames), np.zeros((frames, 2)), np.zeros((frames, 3)))
    return act(mouth, direction, still, Fraction(1), lines=lines)


def moment_of(take: Capture, seconds: float) -> Performance:
    """With no blink or drift that the actor did not make."""
    if not 0 <= seconds <= take.duration:
        raise VisemoError(
            f"{take.path}: lasts {take.duration:.2f} s, so has nothing at {seconds:g}"
        )
    return hold([REST], lines=[Spoken(silence(take.path, take.duration), -seconds, take=take)])
