"""A take as text, so that a .blend can do without its file."""

import base64
import json
import zlib
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import VisemoError
from ..performance.parameters import FAPS, SIDED_UNITS
from .take import Capture

VERSION = 2  # 1 has neither `recorded` nor a table's exact curves
UNIT_STEPS, TIME_STEPS = 1000, 100_000  # in which they are stored


def dumps(take: Capture) -> str:
    table = np.column_stack([take.times * TIME_STEPS, take.faps, take.units * UNIT_STEPS])
    if take.exact is not None:
        table = np.hstack([table, take.exact * UNIT_STEPS])
    steps = np.diff(np.rint(table).T, prepend=0).astype("<i4")
    curves = base64.b64encode(zlib.compress(steps.tobytes())).decode()
    head = {"version": VERSION, "name": take.path.name, "frames": len(table)}
    return json.dumps(head | {"recorded": take.recorded, "curves": curves})


@lru_cache(16)
def loads(text: str) -> Capture:
    fields = json.loads(text)
    if fields["version"] > VERSION:
        raise VisemoError("this take was saved by a newer Visemo")
    steps = np.frombuffer(zlib.decompress(base64.b64decode(fields["curves"])), "<i4")
    table = steps.reshape(-1, fields["frames"]).cumsum(1).T
    times, faps, units, exact = np.split(table, np.cumsum([1, len(FAPS), len(SIDED_UNITS)]), 1)
    return Capture(
        Path(fields["name"]),
        times[:, 0] / TIME_STEPS,
        faps * 1.0,
        units / UNIT_STEPS,
        exact=exact / UNIT_STEPS if exact.size else None,
        recorded=tuple(fields.get("recorded", ())),
    )
