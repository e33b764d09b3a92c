"""Writes a performance for other tools."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .arkit import SHAPES, arkit_weights
from .arrays import Array
from .errors import unknown_name
from .files import StrPath, staged
from .performance import Performance, stacked


class Format(NamedTuple):
    suffix: str
    chunks: Callable[[Performance], Iterator[bytes]]


def _weight_cells(weights: Array) -> list[bytes]:
    """Each row of (N, C) weights as `,0.123,1.000`. Looking digits up is 30 times as fast."""
    cells = np.array([b",%.3f" % (step / 1000) for step in range(1001)])
    rows = np.ascontiguousarray(cells[np.rint(weights * 1000).astype(np.int16)])
    return rows.view(f"S{rows.shape[1] * cells.itemsize}").ravel().tolist()


def _arkit(performance: Performance) -> Iterator[bytes]:
    yield ",".join(["time", *SHAPES]).encode() + b"\n"
    rows = _weight_cells(stacked(arkit_weights(performance), SHAPES, performance.frames))
    yield from (b"%.5f%s\n" % row for row in zip(performance.times.tolist(), rows, strict=True))


FORMATS = {"arkit": Format(".csv", _arkit)}


def export(performance: Performance, path: StrPath, format: str = "arkit") -> None:
    """Write the performance to a file, whole or not at all."""
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    with staged(Path(path)) as draft, draft.open("wb") as file:
        file.writelines(FORMATS[format].chunks(performance))
