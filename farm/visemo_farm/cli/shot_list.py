"""Reads a CSV shot list: a row for each shot, and a column for each option of `submit`."""

import re
from collections.abc import Collection
from difflib import get_close_matches
from itertools import zip_longest
from pathlib import Path

from visemo import VisemoError
from visemo.errors import blaming, unknown_name, warn
from visemo.faces.kinds import face_named
from visemo.file_kinds import SHOT_COLUMNS, find_shots
from visemo.files import read_text

PATHS = ("file", "audio", "capture", "output", "face", "takes")
DECIMALS = ("fps", "strength", "crispness", "liveliness")
MAX_ROWS = 5000


def _heading(cell: str) -> str:
    name = re.sub(r"[\s_]+", "-", cell.casefold())
    return "file" if name in SHOT_COLUMNS else name


def read_shot_list(path: Path, options: Collection[str]) -> list[tuple[int, dict[str, str]]]:
    """Each row's line number and its filled cells. Paths are taken from the list's own folder."""
    if not (table := find_shots(read_text(path))):
        raise VisemoError(f"{path}: needs a heading row with a column called 'file'")
    with blaming(path):
        rows = [row for row in table.rows() if not row.cells[0].startswith("#")]
    headings = list(map(_heading, table.heading))
    notes = [name for name in headings if name and name != "file" and name not in options]
    for name in notes:
        if get_close_matches(name, options, cutoff=0.8):
            raise VisemoError(f"{path}: {unknown_name('column', name, options)}")
        warn(f"{path}: the column {name!r} is no option, so it was left out")
    for name in filter(None, headings):
        if headings.count(name) > 1:
            raise VisemoError(f"{path}: has two columns called {name!r}")
    if not 0 < len(rows) <= MAX_ROWS:
        raise VisemoError(f"{path}: has {len(rows)} shots; a list has 1 to {MAX_ROWS}")
    shots = []
    for line, cells in rows:
        named = zip_longest(headings, cells, fillvalue="")
        row = {name: cell for name, cell in named if cell and name not in notes}
        if "" in row or not row.keys() & {"file", "capture"}:
            cause = f"{row['']!r} is under no heading" if "" in row else "names no file"
            raise VisemoError(f"{path}: line {line}: {cause}")
        with blaming(f"{path}: line {line}"):
            for name in row.keys() & PATHS:
                if name != "face" or face_named(row[name]).file:
                    row[name] = str(path.parent / row[name].replace("\\", "/"))
        for name in row.keys() & DECIMALS:
            row[name] = row[name].replace(",", ".")
        for name in row.keys() & {"seed", "chunk"}:
            row[name] = re.sub(r"[.,]0+$", "", row[name])  # as a spreadsheet writes whole numbers
        shots.append((line, row))
    return shots
