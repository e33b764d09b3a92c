"""A take as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import VisemoError

MAX_SECONDS = 600
MARKER_FILES, TABLES = (".c3d", ".trc"), (".csv", ".json", ".fap")
FACE_CAP = ".txt"  # a script has this suffix too


class Measured(NamedTuple):
    """What a capture system reports."""

    times: Array  # (N,) seconds, from 0 or from the start of its sound
    shapes: Array  # (N, ALL_SHAPES)
    head: Array  # (N, 3) degrees
    # Only a table has these.
    eyes: Array | None = None  # (N, GAZE_FAPS and EYE_ROLLS) degrees
    recorded: tuple[int, ...] = ()  # FAPs that were measured, even if they never moved


@dataclass(frozen=True, eq=False)
class Capture:
    path: Path
    times: Array = field(repr=False)
    faps: Array = field(repr=False)  # (N, FAPS)
    units: Array = field(repr=False)  # (N, SIDED_UNITS)
    audio: Path | None = None
    exact: Array | None = field(default=None, repr=False)  # (N, NUANCES), as a table gave them
    recorded: tuple[int, ...] = field(default=(), repr=False)

    @property
    def duration(self) -> float:
        """The last frame is shown as long as the others. Rounded times must not add one."""
        return float(self.times[-1] + 0.99 * np.ptp(self.times) / max(len(self.times) - 1, 1))


def check_duration(path: Path, seconds: float, advice: str = "") -> None:
    if not seconds <= MAX_SECONDS:
        raise VisemoError(
            f"{path}: longer than the limit of {MAX_SECONDS // 60} minutes for a take{advice}"
        )
