"""Reads ARKit's shapes from a CSV, and MPEG-4's parameters from a .fap."""

import csv
import io
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from ..files import read_text
from ..performance.arkit import ALL_SHAPES, INNER_BROWS
from ..performance.curves import MAX_FPS
from ..performance.parameters import FAPS, MAX_FAP
from .take import Measured, check_duration

ANGLES, CLOCKS = ("HeadPitch", "HeadYaw", "HeadRoll"), ("time", "timecode", "seconds")
TIMECODE_RATES = (24, 25, 30, 48, 50, 60)
HEADING = re.compile("(?im)^.*jaw[ _]?open.*$")
DAY = 24 * 3600


def _numbers(cell: str) -> tuple[float, float]:
    """A number and 0; or a timecode's seconds and frame."""
    *clock, last = map(float, re.split("[:;]", cell.replace(",", ".")))
    if not abs(sum(clock) + last) < 1e10:
        raise ValueError
    if len(clock) == 3:
        return float(np.dot(clock, [3600, 60, 1])), last
    return sum(part * 60**place for place, part in enumerate([last, *clock[::-1]])), 0


def _plain(heading: str) -> str:
    """`Brow Down_L` is `browdownleft`."""
    *words, last = re.split(r"[\s_.]+", heading.strip().lower())
    return "".join(words) + {"l": "left", "r": "right"}.get(last, last)


def has_shapes(path: Path) -> bool:
    heading = HEADING.search(read_text(path))
    return bool(heading and "jawopen" in map(_plain, re.split('[,;\t"]', heading[0])))


def _columns(path: Path) -> dict[str, Array]:
    """Those that we know, by their names in lower case. Titles above them are passed over."""
    text, known = read_text(path), {name.lower() for name in (*ALL_SHAPES, *ANGLES, *CLOCKS)}
    if not (heading := HEADING.search(text)):
        raise VisemoError(f"{path}: has no heading with ARKit's shapes, such as jawOpen")
    delimiter = max(",;\t", key=heading[0].count)
    reader = csv.reader(
        io.StringIO(text[heading.start() :]), delimiter=delimiter, skipinitialspace=True
    )
    columns = defaultdict(list)
    try:
        names = map(_plain, next(reader))
        places = {name: at for at, name in enumerate(names) if name in known}
        for row in reader:
            cells = {name: row[at] if at < len(row) else "" for name, at in places.items()}
            for name, cell in cells.items() if "".join(cells.values()).strip() else ():
                columns[name].append(
                    _numbers(cell) if name in CLOCKS else float(cell.replace(",", "."))
                )
    except (ValueError, csv.Error):
        line = text.count("\n", 0, heading.start()) + reader.line_num
        raise VisemoError(f"{path}: line {line} has a cell that is not a number") from None
    return {name: np.array(values) for name, values in columns.items()}


def _seconds(clock: Array) -> Array:
    """A timecode does not say its rate, but its frame numbers show it once they have wrapped."""
    seconds, frames = clock.T
    rates = TIMECODE_RATES[0 if np.ptp(seconds) else -1 :]
    rate = min((rate for rate in rates if rate > frames.max()), default=frames.max() // 1 + 1)
    times = seconds + frames / rate
    return np.unwrap(times - times[0], period=DAY)  # it is the time of day


def read_csv(path: Path) -> Measured:
    """ARKit shapes by name, with a column of seconds or of Live Link's timecodes."""
    column = _columns(path)
    times = next((_seconds(column[name]) for name in CLOCKS if name in column), np.zeros(1))
    if (np.diff(times) < 0).any() or not times[-1]:
        raise VisemoError(f"{path}: needs a column called time or timecode, and rows in its order")
    check_duration(path, times[-1])
    for name in (name for name, values in column.items() if not (np.abs(values) < 1e10).all()):
        raise VisemoError(f"{path}: the column {name} has a cell that is not a number")

    def columns(*wanted: str) -> Array:
        return np.column_stack([column.get(name.lower(), 0 * times) for name in wanted])

    shapes = columns(*("browInnerUp" if name in INNER_BROWS else name for name in ALL_SHAPES))
    shapes[:, ALL_SHAPES.index("browInnerUp")] = 0
    # Some tools write percentages, and degrees.
    head = columns(*ANGLES)
    head = head if np.abs(head).max() > np.pi else np.degrees(head)
    return Measured(times, shapes / (100 if shapes.max() > 2 else 1), head.clip(-90, 90))


def read_fap(path: Path) -> tuple[Array, Array]:
    """The times and (N, FAPS) values. One that a frame's mask leaves out stays as it was."""
    lines = (
        line.partition("#")[0].replace(",", ".").split() for line in read_text(path).split("\n")
    )
    rows = [(number, words) for number, words in enumerate(lines, 1) if words]
    frames, values, number = [], [np.zeros(len(FAPS))], rows[0][0] if rows else 1
    try:
        rate = float(rows[0][1][-2])
        if not (1 <= rate <= MAX_FPS and len(rows) > 1):
            raise ValueError
        for (number, mask), (_, words) in zip(rows[1::2], rows[2::2], strict=True):  # noqa: B007
            (used,) = np.nonzero([("0", "1").index(flag) for flag in mask][2:])
            frame, *given = map(float, words)
            # FAPs 1 and 2 come first, with several values each; some writers add a 69th.
            is_whole = len(given) == len(used) or (len(given) > len(used) and "1" in mask[:2])
            if len(mask) - FAPS[-1] not in (0, 1) or not (
                is_whole and np.isfinite([frame, *given]).all()
            ):
                raise ValueError
            row = np.append(values[-1], 0)
            row[used] = given[len(given) - len(used) :]
            frames.append(frame)
            values.append(row[:-1].clip(-MAX_FAP, MAX_FAP))
    except (ValueError, IndexError):
        raise VisemoError(f"{path}: not a .fap, or damaged near line {number}") from None
    times = (np.array(frames) - frames[0]) / rate
    if (np.diff(times) <= 0).any():
        raise VisemoError(f"{path}: its frames are not in order")
    check_duration(path, times[-1])
    return times, np.array(values[1:])
