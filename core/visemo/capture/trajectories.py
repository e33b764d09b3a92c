"""Reads markers' trajectories from C3D and TRC files."""

import re
import warnings
from pathlib import Path

import c3d
import numpy as np

from ..arrays import Array
from ..errors import DAMAGE, VisemoError, blaming
from ..files import opened, read_text
from ..tables import DELIMITERS, find_table, number
from .take import check_duration

MAX_POINTS = 20_000_000  # frames times trajectories
LOWEST_RATE = 5
MILLIMETRES_IN = {"mm": 1, "cm": 10, "in": 25.4, "m": 1000}


def _check(path: Path, rate: float, frames: int, trajectories: int) -> None:
    if not rate >= LOWEST_RATE:
        raise VisemoError(f"{path}: its frame rate is {rate:g}, and {LOWEST_RATE} is needed")
    check_duration(path, frames / rate)
    if frames * trajectories > MAX_POINTS:
        raise VisemoError(f"{path}: has more than {MAX_POINTS:,} points; cut it into shorter takes")


def _read_c3d(path: Path) -> tuple[float, Array, str]:
    try:
        with opened(path) as file, warnings.catch_warnings(action="ignore"):
            reader = c3d.Reader(file)
            rate, count = float(reader.point_rate), int(reader.frame_count)
            _check(path, rate, count, int(reader.point_used))
            stated = reader.get("POINT:UNITS")
            unit = stated.bytes.decode("latin-1") if stated else ""
            frames = [
                np.where(each[:, 3:4] < 0, np.nan, each[:, :3])
                for _, each, _ in reader.read_frames()
            ]
    except (*DAMAGE, AssertionError, NameError):
        raise VisemoError(f"{path}: not a C3D file, or damaged") from None
    if len(frames) < max(count, 1):
        raise VisemoError(f"{path}: is cut short, at frame {len(frames)} of {count}")
    return rate, np.array(frames), unit


def _read_trc(path: Path) -> tuple[float, Array, str]:
    text = read_text(path).replace('"', "")
    stated = re.search(r"(?im)^\W*DataRate.*\n\W*(\d+(?:\.\d+|,\d+(?=[\t;]))?)", text)
    table = find_table(text, lambda t: t.heading[0].lower() == "frame#", DELIMITERS + " ")
    if not (stated and table):
        raise VisemoError(f"{path}: not a TRC file; it needs a DataRate, and a row with Frame#")
    rate, rows = number(stated[1]), dict[int, list[float]]()
    with blaming(path):
        for line, cells in (row for row in table.rows() if row.cells[0][:1].isdigit()):
            try:
                rows[int(number(cells[0]))] = [number(cell or "nan") for cell in cells[2:]]
            except (ValueError, OverflowError):
                raise VisemoError(f"line {line} has a cell that is not a number") from None
    if not rows:
        raise VisemoError(f"{path}: has no frames")
    start, count = min(rows), -(-max(map(len, rows.values())) // 3)
    _check(path, rate, max(rows) - start + 1, count)
    points = np.full((max(rows) - start + 1, 3 * count), np.nan, np.float32)
    with np.errstate(over="ignore"):  # an absurd value counts as a lost marker
        for frame, values in rows.items():
            points[frame - start, : len(values)] = values
    unit = re.search(r"(?i)\b(mm|cm|in|m)\b", text[stated.end() :].partition("\n")[0])
    return rate, points.reshape(len(points), count, 3), unit[0] if unit else ""


def read_trajectories(path: Path) -> tuple[float, Array, float | None]:
    """The frame rate, the points, and the millimetres in their unit if the file states it.

    The points are (N, trajectories, 3), and NaN where one was not seen.
    """
    rate, points, unit = (_read_c3d if path.suffix.lower() == ".c3d" else _read_trc)(path)
    # Some systems write zeros for a marker that they have lost.
    points[~((np.abs(points) < 1e9).all(2) & points.any(2))] = np.nan
    seen = points[:, ~np.isnan(points[..., 0]).all(0)]
    return rate, seen, MILLIMETRES_IN.get(unit.strip(" \0").lower())
