"""Reads the tiers of a Praat TextGrid."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from praatio.utilities import textgrid_io

from ..errors import VisemoError
from ..files import read_text

# Praat reads only quoted strings, numbers and flags, and skips the words and comments between.
_TOKEN = re.compile(r'![^\n]*|\[[^\]\n]*\]|("[^"]*(?:""[^"]*)*"|<\w+>|(?<![\w.])-?\.?\d[\d.eE+-]*)')
_TIER_SIZE = re.compile(r'^"(?:Interval|Text)Tier"\n".*"\n.+\n.+\n(\d+)$', re.MULTILINE)


class Interval(NamedTuple):
    start: float
    end: float  # the same as `start` on a point tier
    label: str


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]
    has_points: bool = False


class TextGrid(NamedTuple):
    end: float
    tiers: list[Tier]


def _parse(tokens: list[str]) -> TextGrid:
    # praatio's reader of the long form drops minus signs, so it gets the short form of any file.
    short = "\n".join(['"ooTextFile short"', '"TextGrid"', "", *tokens[2:], ""])
    grid = textgrid_io.parseTextgridStr(short, includeEmptyIntervals=True)
    tiers = [
        Tier(
            tier["name"].strip(),
            [Interval(float(row[0]), float(row[-2]), row[-1].strip()) for row in tier["entries"]],
            tier["class"] != "IntervalTier",
        )
        for tier in grid["tiers"]
    ]
    sizes = [len(tier.intervals) for tier in tiers]
    if len(tiers) != int(tokens[5]) or sizes != list(map(int, _TIER_SIZE.findall(short))):
        raise ValueError("the tiers are not the size that the file says")
    return TextGrid(float(grid["xmax"]), tiers)


def read_textgrid(path: Path) -> TextGrid:
    text = read_text(path)
    if "TextGrid" not in text[:200]:
        raise VisemoError(f"{path}: {'not a Praat TextGrid' if text.strip() else 'empty'}")
    if "ooBinaryFile" in text[:200] or "chronological" in text[:200]:
        raise VisemoError(f"{path}: only long and short TextGrids are read; save it as a text file")
    try:
        grid = _parse([token.replace("\n", " ") for token in _TOKEN.findall(text) if token])
    except (ValueError, IndexError):
        raise VisemoError(f"{path}: the TextGrid is damaged or cut short") from None
    for tier in grid.tiers:
        for start, end, label in tier.intervals:
            if not -math.inf < start <= end < math.inf:
                raise VisemoError(f"{path}: {label!r} runs from {start:g} s to {end:g} s")
    return grid
