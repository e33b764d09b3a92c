"""Reads every form of Praat TextGrid.

praatio refuses a sixth of the files that people really have, so it only writes ours.
"""

import re
import struct
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

# Praat reads only quoted strings and numbers, and skips the words, indices and comments between.
_TOKEN = re.compile(
    r"""(?: ("[^"]*+(?:""[^"]*+)*+")   # a string
          | ![^\n]*+                   # a comment
          | \[[^\]\n"]{0,20}+\]        # an index
          | (-?\.?\d[\d.eE+,-]*+)      # a number
          | [^\s"=!\[]++               # a word
        ) (?:[\s=]++ | [a-z]++\s)*+    # skipping what follows here saves most of the time
    """,
    re.VERBOSE,
)
BINARY_MARK = b"ooBinaryFile"
INTERVALS, POINTS = "IntervalTier", "TextTier"


class Interval(NamedTuple):
    start: float
    end: float  # the same as `start` on a point tier
    label: str


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]
    has_points: bool = False


class TextGrid(NamedTuple):
    end: float  # 0 where a format does not say
    tiers: list[Tier]
    alphabet: str | None = None  # where a format does say
    audio: str | None = None
    has_only_words: bool = False  # however like phones they look
    language: str | None = None  # of those words, as the file names it
    start: float = 0  # of a TextGrid, which may be cut from a longer one
    origins: tuple[float, ...] = ()  # other times at which the file says that its sound may start


class _Tokens:
    def __init__(self, text: str) -> None:
        self.left = deque(self._scan(text))

    @staticmethod
    def _scan(text: str) -> Iterator[str | float]:
        for quoted, number in _TOKEN.findall(text):
            if quoted:
                yield quoted[1:-1].replace('""', '"').strip()
            elif number:
                yield float(number.replace(",", "."))

    def has_number(self) -> bool:
        return bool(self.left) and isinstance(self.left[0], float)

    def number(self) -> float:
        if not self.has_number():
            raise ValueError
        return float(self.left.popleft())

    def text(self) -> str:
        if not isinstance(token := self.left.popleft(), str):
            raise ValueError
        return token

    def tier(self) -> Tier:
        kind, name, _, _ = self.text(), self.text(), self.number(), self.number()
        if kind not in (INTERVALS, POINTS):
            raise ValueError
        return Tier(name, [], kind == POINTS)

    def add_to(self, tier: Tier) -> None:
        start = self.number()
        end = start if tier.has_points else self.number()
        tier.intervals.append(Interval(start, end, self.text()))


def parse_text(text: str) -> TextGrid:
    """Raises ValueError or IndexError if it is damaged."""
    tokens = _Tokens(text)
    is_chronological = "chronological" in tokens.text()
    if not is_chronological:
        tokens.text()
    start, end = tokens.number(), tokens.number()
    count, tiers = int(tokens.number()) if tokens.left else 0, list[Tier]()
    while len(tiers) < count or (tokens.left and not is_chronological):
        tiers.append(tokens.tier())
        if not is_chronological:
            # People edit these files and leave the count as it was, so it only shows a cut.
            size = tokens.number()
            while tokens.has_number():
                tokens.add_to(tiers[-1])
            reached = tiers[-1].intervals[-1].end if tiers[-1].intervals else 0
            if len(tiers[-1].intervals) < size and not tokens.left and reached < end:
                raise ValueError
    while tokens.left:
        if (number := int(tokens.number())) < 1:
            raise ValueError
        tokens.add_to(tiers[number - 1])
    return TextGrid(end, tiers, start=start)


class _Bytes:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, len(BINARY_MARK)

    def take(self, form: str) -> tuple[int, ...]:
        values = struct.unpack_from(f">{form}", self.data, self.at)
        self.at += struct.calcsize(f">{form}")
        return values

    def text(self, form: str = "H") -> str:
        """A length and ASCII; or the largest length, then a length and UTF-16."""
        (length,) = self.take(form)
        if length != {"B": 0xFF, "H": 0xFFFF}[form]:
            self.at += length
            return self.data[self.at - length : self.at].decode("latin-1").strip()
        start = self.at + struct.calcsize(form)
        for _ in range(self.take(form)[0]):
            if 0xD800 <= self.take("H")[0] < 0xDC00:
                self.take("H")
        return self.data[start : self.at].decode("utf-16-be").strip()


def parse_binary(data: bytes) -> TextGrid:
    """Raises ValueError or struct.error if it is damaged."""
    source, tiers = _Bytes(data), []
    if source.text("B") != "TextGrid":
        raise ValueError
    start, end, has_tiers = source.take("dd?")
    for _ in range(source.take("i")[0] if has_tiers else 0):
        kind, name, (_, _, size) = source.text("B"), source.text(), source.take("ddi")
        form = {INTERVALS: "dd", POINTS: "d"}[kind]
        rows = ((source.take(form), source.text()) for _ in range(size))
        intervals = [Interval(at[0], at[-1], label) for at, label in rows]
        tiers.append(Tier(name, intervals, kind == POINTS))
    if source.at > len(data):
        raise ValueError
    return TextGrid(end, tiers, start=start)
