"""What a face is to do, as plain curves. Its makers know no face, and its readers no phone."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..errors import VisemoError

MAX_FPS = 240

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
    emotions: dict[str, Array]  # intensities, as directed
    pad: dict[str, Array]  # where the emotions and dials come to
    vividness: Array | None = None  # the factor by which those intensities ebb and flow
    # What a take's own shapes have beyond those that `faps` and `action_units` give.
    nuances: dict[str, Array] = field(default_factory=dict)
    audio: Path | None = None  # the one recording that starts with the first frame, if any
    puppetry: dict[str, Array] = field(default_factory=dict)  # see acting/puppetry.py
    felt: dict[str, Array] = field(default_factory=dict)  # the intensities as they come and go
    hold: int = 1  # frames for which each pose is held

    @property
    def shown_emotions(self) -> dict[str, Array]:
        vividness, felt = 1 if self.vividness is None else self.vividness, self.emotions | self.felt
        return {name: (curve * vividness).clip(0, 1) for name, curve in felt.items()}

    @property
    def times(self) -> Array:
        """Each frame's time in seconds."""
        return np.arange(self.frames) / float(self.fps)

    def during(self, start: int, stop: int) -> "Performance":
        return replace(on_frames(self, slice(start, stop)), audio=None if start else self.audio)

    def in_parts(self, frames: int) -> Iterator["Performance"]:
        """Consecutive stretches of at most `frames` frames."""
        return (self.during(start, start + frames) for start in range(0, self.frames, frames))


def on_frames(performance: Performance, frames: slice | Array) -> Performance:
    """A performance of only some frames, in their order."""
    groups: dict[str, Any] = {
        name: cut(own, frames) if isinstance(own, dict) else own[frames]
        for name, own in vars(performance).items()
        if isinstance(own, dict | np.ndarray)
    }
    count = len(range(performance.frames)[frames] if isinstance(frames, slice) else frames)
    return replace(performance, frames=count, **groups)


def cut(curves: Mapping[Name, Array], span: slice | Array) -> dict[Name, Array]:
    return {name: curve[span] for name, curve in curves.items()}


def named(names: Iterable[Name], columns: Array) -> dict[Name, Array]:
    """The columns of an (N, C) matrix that are not all zero, by name."""
    used = columns.any(0)
    return {name: columns[:, index].copy() for index, name in enumerate(names) if used[index]}


def stacked(curves: Mapping[Name, Array], names: Collection[Name], frames: int) -> Array:
    """The inverse of `named`."""
    rows = np.zeros((len(names), frames), np.float32)
    for row, name in zip(rows, names, strict=True):
        if name in curves:
            row[:] = curves[name]
    return rows.T


def exact_rate(fps: float | Fraction) -> Fraction:
    """Take 29.97 and its like for the fractions that they stand for: rounded, they drift."""
    if not 1 <= fps <= MAX_FPS:
        raise VisemoError(f"the frame rate must be from 1 to {MAX_FPS}, not {fps}")
    ntsc = Fraction(math.ceil(fps) * 1000, 1001)
    if fps != round(fps) and abs(float(fps - ntsc)) < 0.005:
        return ntsc
    return Fraction(fps).limit_denominator(1001)
