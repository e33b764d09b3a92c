"""What the readers of timings share."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...errors import VisemoError, warn
from ...files import parse_xml, read_bytes, read_text
from ...sound.audio import Measures, measure
from ...tables import number
from ..documents import refuse_document
from ..textgrid import BINARY_MARK, Interval, TextGrid, Tier

LAST_CUE = 0.1  # seconds, where a file does not say when that ends
FASTEST = 40  # characters a second, which nobody says or sings
_XML_START = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*<[?!A-Za-z]")
_SPACE = re.compile(r"\s*")


class TimedFile:
    def __init__(self, path: Path, code_page: str) -> None:
        self.path, self.data = path, read_bytes(path)
        self.audio: Path | None = None
        refuse_document(path, self.data)
        # XML names its own encoding, and Praat's binary files have none.
        self._is_xml = bool(_XML_START.match(self.data[:1000].replace(b"\0", b"")))
        is_text = not (self._is_xml or self.data.startswith(BINARY_MARK))
        self.text = read_text(path, code_page).strip() if is_text else ""

    def warn(self, message: str) -> None:
        warn(f"{self.path}: {message}")

    @cached_property
    def lines(self) -> list[str]:
        return [line.strip() for line in self.text.split("\n")]

    @cached_property
    def json(self) -> Any:
        """The file as JSON, or None. Several values in a row, as Polly writes, make a list."""
        if not re.match(r'\{|\[\s*[\[{\]"]', self.text):
            return None
        values, at, decoder = [], 0, json.JSONDecoder()
        while at < len(self.text):
            value, at = decoder.raw_decode(self.text, at)
            values.append(value)
            at = _SPACE.match(self.text, at).end()  # type: ignore[union-attr]
        return values if values[1:] or "time" in values[0] else values[0]

    def has(self, *keys: str) -> bool:
        """Whether it is a JSON object with one of those keys."""
        return isinstance(self.json, dict) and any(self.json.get(key) is not None for key in keys)

    def lists(self, key: str) -> bool:
        """Whether it is a JSON list of objects with that key, however that is capitalised."""
        first = self.json[0] if isinstance(self.json, list) and self.json else None
        return isinstance(first, dict) and key in folded(first)

    @cached_property
    def xml(self) -> ElementTree.Element:
        """An empty element if it is not XML."""
        return parse_xml(self.data) if self._is_xml else ElementTree.Element("")

    @property
    def is_whole(self) -> bool:
        """Whether it is sure not to be cut short, which only JSON and XML can show."""
        return self.json is not None or self._is_xml

    @cached_property
    def sound(self) -> Measures | None:
        with suppress(VisemoError):  # what plays the sound reports its faults
            return measure(self.audio) if self.audio else None
        return None

    @property
    def sound_seconds(self) -> float | None:
        return self.sound.duration if self.sound else None


def folded(fields: dict[str, Any]) -> dict[str, Any]:
    """Each of a service's SDKs spells a name in its own language's way."""
    return {re.sub("^priv|_", "", name.lower()): value for name, value in fields.items()}


def parse_time(text: str) -> float:
    """A time, which may have hours and minutes before it."""
    if re.fullmatch(r"\d+([:;]\d+){3}", text):
        raise VisemoError(f"the time {text[:40]!r} counts frames at an unknown rate; export an SRT")
    parts = reversed(text.split(":", 2))
    try:
        return sum(number(part) * 60.0**at for at, part in enumerate(parts))
    except ValueError:
        raise VisemoError(f"has {text[:40]!r} where a time should be") from None


def cues(starts: Sequence[float], labels: Sequence[str], end: float) -> list[Interval]:
    """Intervals that each last until the next starts."""
    return list(map(Interval, starts, [*starts[1:], max(end, starts[-1])], labels))


def only_words(words: list[Interval], speakers: Sequence[str] = ()) -> TextGrid:
    """Words or phrases for the aligner, and who says each."""
    turns = [row._replace(label=who) for row, who in zip(words, speakers, strict=False)]
    whose = [Tier("speakers", turns)] if any(speakers) else []
    return TextGrid(0, [Tier("words", words), *whose], has_only_words=True)
