"""A take as text, so that a .blend can do without its file."""

import base64
import json
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import VisemoError
from ..performance.parameters import FAPS
from .take import Capture

VERSION = 1
UNIT_STEPS, TIME_STEPS = 1000, 100_000  # in which they are stored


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
