"""What a face is to do, as plain curves. Its makers know no face, and its readers no phone."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..errors import VisemoError

# MPEG-4's low-level parameters. FAPs 1 and 2 are our visemes and emotions.
FAPS = range(3, 69)
HEAD_FAPS = (48, 49, 50)  # pitch, yaw and roll
RADIANS_PER_UNIT = 1e-5
# The FACS action units that an accent may use. Each has a curve for either side, such as "12L".
ACTION_UNITS = (1, 2, 4, 5, 6, 7, 9, 10, 12, 14, 15, 16, 17, 18, 20, 22, 23, 24, 25, 26, 28, 43)
SIDED_UNITS = tuple(f"{unit}{side}" for unit in ACTION_UNITS for side in "LR")
UPPER_FAPS = (19, 20, 21, 22, *range(31, 39))  # lids and brows
UPPER_UNITS = tuple(f"{unit}{side}" for unit in (1, 2, 4, 5, 6, 7, 9, 43) for side in "LR")
MAX_FPS = 240
MAX_FAP = 314_159  # half a turn

Name = TypeVar("Name", str, int)


@dataclass(frozen=True, eq=False)
class Performance:
    """Curves with one value a frame. A curve that stays at zero is left out."""

    fps: Fraction
    frames: int
    visemes: dict[str, Array]  # weights that sum to 1
    faps: dict[int, Array]  # the whole face, in MPEG-4's units
    expression: dict[int, Array]  # the part of `faps` that is not speech
    action_units: dict[str, Array]  # accents on top of `faps`, from 0 to 1
    emotions: dict[str, Array]  # intensities, for faces that have a picture or shape for each
    pad: dict[str, Array]  # where the emotions and dials come to

    @property
    def times(self) -> Array:
        """Each frame's time in seconds."""
        return np.arange(self.frames) / float(self.fps)

    def in_parts(self, frames: int) -> Iterator["Performance"]:
        """Consecutive stretches of at most `frames` frames."""
        curves = (
            self.visemes,
            self.faps,
            self.expression,
            self.action_units,
            self.emotions,
            self.pad,
        )
        for start in range(0, self.frames, frames):
            cut: list[Any] = [
                {k: v[start : start + frames] for k, v in each.items()} for each in curves
            ]
            yield Performance(self.fps, min(frames, self.frames - start), *cut)


def named(names: Iterable[Name], columns: Array) -> dict[Name, Array]:
    """The columns of an (N, C) matrix that are not all zero, by name."""
    used = columns.any(0)
    return {name: columns[:, index].copy() for index, name in enumerate(names) if used[index]}


def stacked(curves: Mapping[Name, Array], names: Iterable[Name], frames: int) -> Array:
    """The inverse of `named`."""
    zero = np.zeros(frames, np.float32)
    return np.stack([curves.get(name, zero) for name in names], dtype=np.float32).T


def exact_rate(fps: float | Fraction) -> Fraction:
    """Take 29.97 and its like for the fractions that they stand for: rounded, they drift."""
    if not 1 <= fps <= MAX_FPS:
        raise VisemoError(f"the frame rate must be from 1 to {MAX_FPS}, not {fps}")
    ntsc = Fraction(math.ceil(fps) * 1000, 1001)
    if fps != round(fps) and abs(float(fps - ntsc)) < 0.005:
        return ntsc
    return Fraction(fps).limit_denominator(1001)
