"""Reads a table with a heading, however a person or a spreadsheet saved it."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, Final, NamedTuple

from .errors import VisemoError

DELIMITERS = ",;\t|"
MOST_TITLE_LINES, MOST_HEADING_LINES = 200, 8
_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


class TableRow(NamedTuple):
    line: int  # from 1
    cells: list[str]


class Table(NamedTuple):
    """A table as found by its heading. Its rows are read only when asked for."""

    lines: Sequence[str]  # of the whole file
    titles: int  # how many of them come before the heading
    delimiter: str

    @property
    def heading(self) -> list[str]:
        lines = self.lines[self.titles : self.titles + MOST_HEADING_LINES]
        with suppress(csv.Error):  # a title with a quote left open
            return [cell.strip() for cell in next(_reader(lines, self.delimiter))]
        return [""]

    def rows(self, is_plain: bool = False) -> Iterator[TableRow]:
        """The rows under the heading that are not blank. In a plain table, no cell spans lines."""
        reader = _reader(self.lines[self.titles :], self.delimiter, is_plain)
        try:
            for cells in islice(reader, 1, None):
                cells = [_unquoted(cell.strip()) if is_plain else cell.strip() for cell in cells]
                if any(cells):
                    yield TableRow(self.titles + reader.line_num, cells)
        except csv.Error:
            raise VisemoError("has a quote left open, or is not a table") from None


def _unquoted(cell: str) -> str:
    return quoted[1].replace('""', '"') if (quoted := _QUOTED.fullmatch(cell)) else cell


def _reader(lines: Sequence[str], delimiter: str, is_plain: bool = False) -> Any:
    ended = (line.strip(" ") + "\n" for line in lines)
    quoting: Final = csv.QUOTE_NONE if is_plain else csv.QUOTE_MINIMAL
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True, quoting=quoting)


def cells_of(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(_reader([line], delimiter))]


def find_table(
    text: str, score: Callable[[Table], int], delimiters: str = DELIMITERS
) -> Table | None:
    """The table whose heading scores most, if any scores above 0. The first wins a tie."""
    lines = text.split("\n")
    candidates = (
        Table(lines, at, delimiter)
        for at, line in enumerate(lines[:MOST_TITLE_LINES])
        if len(line) <= csv.field_size_limit() and re.search("[A-Za-z]{3}", line)
        for delimiter in delimiters
    )
    best = max(candidates, key=score, default=None)
    return best if best and score(best) else None


def may_group_thousands(cells: Sequence[str]) -> bool:
    """Whether each is a whole number, if the mark in 1,033 is not a decimal one."""
    return all(re.fullmatch(r"\d{1,3}|[1-9]\d{0,2}([.,]\d{3})+", cell) for cell in cells)


def number(cell: str) -> float:
    """A cell's number, which may have a decimal comma or grouped thousands; or a ValueError."""
    try:
        return float(cell)
    except ValueError:
        cell = re.sub(r"[\s']", "", cell).replace("\N{MINUS SIGN}", "-")
    if "," in cell and "." in cell:  # the first groups thousands
        cell = cell.replace(min(",.", key=cell.index), "")
    return float(cell.replace(",", "."))
