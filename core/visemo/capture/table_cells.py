"""Finds the columns that we know in a take's table, and reads their numbers."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, listed, warn
from ..performance.arkit import ALL_SHAPES
from ..performance.live_link import ANGLE_COLUMNS
from ..tables import DELIMITERS, Table, TableRow, find_table, may_group_thousands, number
from .table_units import UNIT_WORDS

CLOCKS = ("time", "timecode", "timestamp", "frame")  # of two as fine, the first is used
COUNT = "blendshapecount"  # only Live Link Face writes it
NUMBERED = ("", "id", "idx", "index", "no", "num", "number")  # as in frame_idx
FACE_HEADINGS = [
    who + end for who in ("face", "subject", "person", "actor") for end in (*NUMBERED, "name")
]
CURVES = {name.lower(): name for name in (*ALL_SHAPES, *ANGLE_COLUMNS)}
OTHERS = {name: name for name in (*CLOCKS, COUNT)} | {"t": "time"}
OTHERS |= {f"frame{end}": "frame" for end in (*NUMBERED, "s")}
NOT_MOTION = ("", "index", "unnamed0", "neutral")  # pandas' row numbers, and MediaPipe's rest
EMPTY = ("", "-", "na", "n/a", "#n/a", "null", "none")
MOST_FACES = 20
LARGEST = 1e19  # nanoseconds since 1970 are less


class Column(NamedTuple):
    values: Array  # (N,) with NaN for an empty cell
    unit: str | None  # if its heading or its cells give one
    frames: Array | None = None  # (N,) of a timecode, whose seconds are the values
    has_three_fields: bool = False  # so it may be either HH:MM:SS or MM:SS:FF


def _unit_apart(last_word: re.Match[str]) -> str:
    """Put a space before a unit that is joined on, as in timestampMs."""
    return " " * (last_word[0].strip().lower() in UNIT_WORDS) + last_word[0]


def _meaning(heading: str) -> tuple[str, str | None]:
    """The name and unit. `mesh.Brow Down_L` is browDownLeft; an unknown name is in lower case."""
    heading = re.sub(r"(?<=[a-z])[A-Z][a-z]+\s*$", _unit_apart, heading[-200:])
    words = re.findall(r"[^\W_]+|[%°]", heading.lower())
    unit = UNIT_WORDS.get(words[-1]) if words else None
    if unit:
        words = [word for word in words[:-1] if word != "in"] or ["time"]
    if words:
        words[-1] = {"l": "left", "r": "right"}.get(words[-1], words[-1])
    # NVIDIA's Audio2Face tools put `blendShapes.` before each name, and Maya its node's.
    for ending in ("".join(words[start:]) for start in range(len(words))):
        if ending in CURVES:
            return CURVES[ending], unit
    return OTHERS.get("".join(words), "".join(words)), unit


def _known_names(table: Table) -> int:
    names = {_meaning(cell)[0] for cell in table.heading}
    curves, others = names & {*CURVES.values()}, names & {*OTHERS.values()}
    # One name alone may be in a title, a sentence or a list of shots.
    least = 2 if table.titles or table.delimiter == " " else 1
    return count if curves and (count := len(curves) + len(others)) >= least else 0


def names_shapes(heading: list[str]) -> bool:
    return any(_meaning(cell)[0] in ALL_SHAPES for cell in heading)


def find_shapes(text: str) -> Table | None:
    return find_table(text, _known_names, DELIMITERS + " ")


def _number(cell: str) -> float:
    cell = cell.strip("%° \N{NO-BREAK SPACE}")
    return math.nan if cell.lower() in EMPTY else number(cell)


def _clock(cell: str) -> tuple[float, float]:
    """Seconds, and a timecode's frame or else NaN."""
    if re.match(r"\d{4}-\d\d-\d\d[T ]", cell):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), math.nan
    parts = [_number(part) for part in re.split("[:;]", cell)]
    if len(parts) > 4:
        raise ValueError
    frame = parts.pop() if len(parts) == 4 else math.nan
    return sum(part * 60**place for place, part in enumerate(parts[::-1])), frame


def _groups_thousands(cells: list[str], unit: str | None) -> bool:
    """Whether a clock's 1,033 is above a thousand: as a decimal it would go back, or hardly on."""
    cells = [cell for cell in cells if cell]
    if len(cells) < 2 or not may_group_thousands(cells):
        return False
    if any(len(re.findall("[.,]", cell)) > 1 for cell in cells):
        return True
    steps = np.diff([_number(cell) for cell in cells])
    return bool(steps.min() < -900 or (unit == "milliseconds" and np.median(steps) < 1))


def _column(name: str, unit: str | None, cells: list[tuple[int, str]]) -> Column:
    if name in CLOCKS and _groups_thousands([cell for _, cell in cells], unit):
        cells = [(line, re.sub("[.,]", "", cell)) for line, cell in cells]
    pairs = []
    for line, cell in cells:
        try:
            pairs.append(pair := _clock(cell) if name in CLOCKS else (_number(cell), 0))
            if abs(pair[0]) > LARGEST or pair[1] < 0 or pair[1] > 1000:
                raise ValueError
        except ValueError:
            cause = f"line {line} has {cell[:30]!r} for {name}, which is not a number"
            raise VisemoError(cause) from None
    values, frames = np.array(pairs).T
    text, stated = "".join(cell for _, cell in cells), unit
    for sign, meant in ((":", "seconds"), ("%", "percent"), ("°", "degrees")):
        unit = meant if sign in text else unit
    if name in CLOCKS and not np.isnan(frames).all():
        return Column(values + 0 * frames, unit, frames)
    filled = (cell for _, cell in cells if cell.lower() not in EMPTY)
    has_three = all(re.fullmatch(r"\d+([:;]\d+){2}([.,]\d+)?", cell) for cell in filled)
    return Column(values, unit, None, has_three and not stated)


def _face_column(names: list[str], rows: list[TableRow]) -> int | None:
    """A tracker of several faces writes a row for each, and says whose it is."""

    def different_rows(columns: list[int]) -> int:
        return len({tuple(cells[at] for at in columns) for _, cells in rows})

    clocks = [at for at, name in enumerate(names) if name in CLOCKS]
    if different_rows(times := [at for at in clocks if names[at] != "frame"]) > 1:
        clocks = times  # a "frame" may only number the rows
    for at in (at for at, name in enumerate(names) if name in FACE_HEADINGS and clocks):
        tells_apart = different_rows([at, *clocks]) > different_rows(clocks)
        if tells_apart and different_rows([at]) <= MOST_FACES:
            return at
    return None


def _main_face(path: Path, at: int, rows: list[TableRow]) -> list[TableRow]:
    used, *others = (face for face, _ in Counter(cells[at] for _, cells in rows).most_common())
    unused = listed([repr(face[:40]) for face in others])
    warn(f"{path}: has several faces; using {used[:40]!r}, not {unused}")
    return [row for row in rows if row.cells[at] == used]


def _has_digit(cells: list[str]) -> bool:
    return any(re.fullmatch(r"[\W\deE]*", cell) and re.search(r"\d", cell) for cell in cells)


def read_columns(
    path: Path, heading: list[str], rows: Iterable[TableRow], time_unit: str | None
) -> dict[str, Column]:
    """The known columns by our names for them, with a warning of all that is left out."""
    meanings = [_meaning(cell) for cell in heading]
    places: dict[str, int] = {}
    # Of two that mean the same, the one without a prefix is meant.
    for at in sorted(range(len(heading)), key=lambda at: len(heading[at])):
        if meanings[at][0] in (*CURVES.values(), *OTHERS.values()):
            places.setdefault(meanings[at][0], at)
    kept, notes = [], []
    for line, cells in rows:
        if not _has_digit(cells) or re.match("#(?!N/A)", cells[0]):
            notes.append(str(line))
        elif _has_digit(cells[len(heading) :]):  # words there are only a note
            raise VisemoError(f"line {line} has more cells than the heading has names")
        else:
            kept.append(TableRow(line, cells + [""] * (len(heading) - len(cells))))
    face = _face_column([name for name, _ in meanings], kept)
    kept = kept if face is None else _main_face(path, face, kept)
    if len(kept) < 2:
        raise VisemoError("a take needs two rows of numbers or more under its heading")
    clocks = (places[name] for name in CLOCKS[:-1] if name in places)
    is_timed = any(len({cells[at] for _, cells in kept}) > 1 for at in clocks)
    frames = places.get("frame")
    if frames is not None and (is_timed or not _has_digit([cells[frames] for _, cells in kept])):
        del places["frame"]  # it is not needed, or it names pictures
    columns = {}
    for name, at in places.items():
        unit = (time_unit if name in CLOCKS else None) or meanings[at][1]
        columns[name] = _column(name, unit, [(line, cells[at]) for line, cells in kept])
    if dropped := [
        repr(cell[:40])
        for at, cell in enumerate(heading)
        if at not in (*places.values(), face, frames) and meanings[at][0] not in NOT_MOTION
    ]:
        warn(f"{path}: left out columns that are unknown or repeated: {listed(dropped)}")
    if notes:
        warn(f"{path}: left out lines that hold no frame: {listed(notes)}")
    return columns
