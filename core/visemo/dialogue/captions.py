"""Captions in the script's own spelling, as SubRip or WebVTT."""

import html
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..files import staged
from ..speech.spelling import ends_sentence
from ..speech.textgrid import Interval
from .parts import Part, starts_of

WIDTH = 42  # characters, on each of two rows
LONGEST, SHORTEST, LINGERS, PAUSE = 6, 1, 0.3, 0.8  # seconds
_WIDE_MARK = re.compile(r"(?<=[、。！？，」』]) ")


class Caption(NamedTuple):
    start: float
    end: float
    text: str
    speaker: str

    @property
    def rows(self) -> list[str]:
        """About equally long, and best parted at a mark."""
        stops = [at for at, each in enumerate(self.text) if each == " "]
        if len(self.text) <= WIDTH or not stops:
            return [self.text]

        def width(at: int) -> int:
            longer = max(at, len(self.text) - at - 1)
            return longer - WIDTH // 3 * (longer <= WIDTH and not self.text[at - 1].isalnum())

        stop = min(stops, key=width)
        return [self.text[:stop], self.text[stop + 1 :]]


def _text(words: Sequence[Interval]) -> str:
    return _WIDE_MARK.sub("", " ".join(word.label for word in words))


def _pieces(words: Sequence[Interval]) -> Iterator[Sequence[Interval]]:
    """Part them, near the middle and best at a full stop or a pause, until each can be read."""
    pauses = [after.start - before.end for before, after in pairwise(words)]
    is_brief = len(_text(words)) <= 2 * WIDTH - 6 and words[-1].end - words[0].start <= LONGEST
    if not pauses or (is_brief and max(pauses) < PAUSE):
        yield words
        return

    def worth(at: int) -> float:
        mark = 2 * ends_sentence(words[at].label) + (not words[at].label[-1].isalnum())
        return mark + 3 * (pauses[at] >= PAUSE) - 4 * abs((at + 1) / len(words) - 0.5)

    stop = max(range(len(pauses)), key=worth) + 1
    yield from _pieces(words[:stop])
    yield from _pieces(words[stop:])


def captions_of(speeches: Iterable[tuple[str, float, Sequence[Interval]]]) -> list[Caption]:
    """Each speech is its speaker, its start and its words. Those said at once overlap."""
    said = sorted(
        Caption(start + piece[0].start, start + piece[-1].end, _text(piece), speaker)
        for speaker, start, words in speeches
        for piece in (_pieces(words) if words else ())
    )
    nexts = [*(each.start for each in said[1:]), math.inf]
    return [
        own._replace(end=max(own.end, min(max(own.end + LINGERS, own.start + SHORTEST), following)))
        for own, following in zip(said, nexts, strict=False)
    ]


def captions_of_parts(parts: Sequence[Part], fps: float) -> list[Caption]:
    """As the scene plays them, each from a whole frame."""
    return captions_of(
        (part.written.speaker, round(start * fps) / fps, part.speech.written or part.speech.words)
        for part, start in zip(parts, starts_of(parts), strict=True)
    )


def _clock(seconds: float, point: str) -> str:
    whole, milliseconds = divmod(round(max(seconds, 0) * 1000), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milliseconds:03}"


def write_captions(captions: Sequence[Caption], path: Path) -> None:
    """The suffix chooses the format."""
    is_web = path.suffix.lower() == ".vtt"
    cues = ["WEBVTT"] * is_web
    for number, each in enumerate(captions, 1):
        times = " --> ".join(_clock(moment, "." if is_web else ",") for moment in each[:2])
        text = "\n".join(each.rows)
        if is_web:
            voice = f"<v {html.escape(each.speaker, False)}>" * bool(each.speaker)
            text = voice + html.escape(text, False)
        cues.append(f"{number}\n{times}\n{text.replace('-->', '→')}")
    with staged(path) as draft:
        draft.write_text("\n\n".join(cues) + "\n", encoding="utf-8", newline="\n")
