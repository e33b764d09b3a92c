"""Reads Audio2Face's JSON of blendshape weights as a table."""

import json
from pathlib import Path

from ..errors import DAMAGE, VisemoError
from ..files import read_bytes
from ..performance.curves import exact_rate
from ..tables import TableRow


def is_audio2face(path: Path) -> bool:
    return b'"facsNames"' in read_bytes(path).replace(b"\0", b"")  # in UTF-16 too


def weight_table(text: str) -> tuple[list[str], list[TableRow], float | None]:
    """The shapes' names, a row for each frame, and the rate, which early exports lack."""
    try:
        export = json.loads(text)
    except (ValueError, RecursionError):
        raise VisemoError("not JSON, or damaged or cut short") from None
    try:
        names, rate = list(map(str, export["facsNames"])), export.get("exportFps")
        rows = [TableRow(at, list(map(str, row))) for at, row in enumerate(export["weightMat"], 1)]
        fps = None if rate is None else float(exact_rate(float(rate)))
    except DAMAGE:
        raise VisemoError("is not Audio2Face's JSON, with facsNames and weightMat") from None
    for frame, weights in rows:
        if len(weights) != len(names):
            raise VisemoError(f"frame {frame} has {len(weights)} weights for {len(names)} shapes")
    return names, rows, fps
