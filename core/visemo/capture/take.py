"""A take as plain data, and as text for a .blend."""

import base64
import json
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from ..performance.curves import FAPS

VERSION = 1
MAX_SECONDS = 600
MARKER_FILES, TABLES = (".c3d", ".trc"), (".csv", ".fap")
UNIT_STEPS, TIME_STEPS = 1000, 100_000  # in which they are stored


class Measured(NamedTuple):
    """What a capture system reports."""

    times: Array  # (N,) seconds, from 0
    shapes: Array  # (N, ALL_SHAPES)
    head: Array  # (N, 3) degrees


@dataclass(frozen=True, eq=False)
class Capture:
    path: Path
    times: Array = field(repr=False)
    faps: Array = field(repr=False)  # (N, FAPS)
    units: Array = field(repr=False)  # (N, SIDED_UNITS)
    audio: Path | None = None

    @property
    def duration(self) -> float:
        """The last frame is shown as long as the others. Rounded times must not add one."""
        return float(self.times[-1] + 0.99 * np.ptp(self.times) / max(len(self.times) - 1, 1))


def check_duration(path: Path, seconds: float) -> None:
    if not seconds <= MAX_SECONDS:
        raise VisemoError(
            f"{path}: longer than the limit of {MAX_SECONDS // 60} minutes for a take"
        )


def dumps(take: Capture) -> str:
    table = np.column_stack([take.times * TIME_STEPS, take.faps, take.units * UNIT_STEPS])
    steps = np.diff(np.rint(table).T, prepend=0).astype("<i4")
    curves = base64.b64encode(zlib.compress(steps.tobytes())).decode()
    return json.dumps(
        {"version": VERSION, "name": take.path.name, "frames": len(table), "curves": curves}
    )


@lru_cache(16)
def loads(text: str) -> Capture:
    fields = json.loads(text)
    if fields["version"] > VERSION:
        raise VisemoError("this take was saved by a newer Visemo")
    steps = np.frombuffer(zlib.decompress(base64.b64decode(fields["curves"])), "<i4")
    times, faps, units = np.split(
        steps.reshape(-1, fields["frames"]).cumsum(1).T, [1, 1 + len(FAPS)], 1
    )
    return Capture(Path(fields["name"]), times[:, 0] / TIME_STEPS, faps * 1.0, units / UNIT_STEPS)
