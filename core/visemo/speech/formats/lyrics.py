"""Reads LRC lyrics, in which each line, and perhaps each word, has only a start."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import listed
from ..textgrid import Interval, TextGrid
from .captions import timed_phrases
from .label_tables import WORD_SECONDS
from .timed_file import FASTEST, TimedFile, cues, parse_time

_TIME = r"\d{1,3}:\d\d?(?::\d{1,3})?(?:[.,]\d{1,6})?"
_LINE = re.compile(rf"((?:\[ *{_TIME} *\]\s*)+)(.*)")
_WORD_TIME = re.compile(rf"[<\[] *({_TIME}) *[>\]]")
# A tag such as [ar:Ana], a comment, or NetEase's credits in JSON.
_NOT_LYRICS = re.compile(r'\[[^\W\d][^\]:]*:.*\]$|\[?#|\{"')
_OFFSET = re.compile(r"^\s*\[ *offset *: *([+-]?\d+) *\]", re.IGNORECASE | re.MULTILINE)
_CREDIT = re.compile(
    r"(作?[词詞曲]|[编編]曲|[制製]作人|演唱|混音"
    r"|(lyrics|music|written|composed|produced) by) ?[:：]",
    re.IGNORECASE,
)
# Male, female and duet, also in Chinese; or a numbered voice.
_SINGER = re.compile(r"([MFD男女合]|[vV]\d{1,4}) ?[:：]\s*")


class Line(NamedTuple):
    start: float
    text: str  # with its words' times
    repeat: float  # how much later it is than the first time that it is sung


def _lyrics(file: TimedFile) -> list[str]:
    return [line for line in file.lines if line and not _NOT_LYRICS.match(line)]


def is_lrc(file: TimedFile) -> bool:
    """A script may have a time here and there, and untimed lyrics may have zeros throughout."""
    times = [found[1] for found in map(_LINE.match, file.lines) if found]
    if not times or (times[1:] and not re.search("[1-9]", "".join(times))):
        return False
    is_timed = [bool(_LINE.match(line)) for line in _lyrics(file)]
    return file.path.suffix.lower() == ".lrc" or sum(is_timed) > len(is_timed) / 2


def _seconds(time: str, has_hours: bool = False) -> float:
    """Some editors write a colon for the decimal point."""
    return parse_time(time if has_hours else re.sub(r"^(\d+:\d+):(\d+)$", r"\1.\2", time))


def _lines(timed: list[re.Match[str]], has_hours: bool) -> list[Line]:
    lines = []
    for found in timed:
        starts = sorted({_seconds(time, has_hours) for time in re.findall(_TIME, found[1])})
        text = "" if _CREDIT.match(found[2]) else found[2]
        lines += [Line(start, text, start - starts[0]) for start in starts]
    return sorted(lines, key=lambda line: line.start)


def _timed_lines(file: TimedFile) -> list[Line]:
    """A transcript looks the same, but its 00:01:05 has hours."""
    if untimed := [repr(line[:40]) for line in _lyrics(file) if not _LINE.match(line)]:
        file.warn(f"these lines have no time, and were left out: {listed(untimed, 3)}")
    timed = list(filter(None, map(_LINE.match, file.lines)))
    lines, by_hours = _lines(timed, has_hours=False), _lines(timed, has_hours=True)
    length = sum(len(_WORD_TIME.sub("", line.text)) for line in lines[:-1])
    if lines != by_hours and length > FASTEST * (lines[-1].start - lines[0].start):
        file.warn("its times were read as hours, minutes and seconds")
        return by_hours
    return lines


def _is_title(file: TimedFile, line: Line) -> bool:
    tags = re.findall(r"\[(?:ti|ar):\s*([^\]]+)\]", file.text)
    is_tagged = any(tag.strip() in line.text for tag in tags)
    return " - " in line.text and (line.start == 0 or (line.start < 1 and is_tagged))


def _sung(file: TimedFile, lines: list[Line]) -> list[Line]:
    """Without "Singer - Title", or a translation, which has the time of the line before it."""
    sung: dict[float, Line] = {}
    said = [line for line in lines if line.text]
    if said[1:] and _is_title(file, said[0]):
        file.warn(f"{said.pop(0).text[:40]!r} was taken for its title, and left out")
    if others := [line for line in said if sung.setdefault(line.start, line).text != line.text]:
        texts = listed([repr(line.text[:40]) for line in others], 3)
        file.warn(f"of lines with one time, only the first is sung; these were left out: {texts}")
    return list(sung.values())


def _words(line: Line, end: float) -> Iterator[Interval]:
    """A time within a word is a syllable's. One after the last word ends it."""
    first, *rest = _WORD_TIME.split(line.text)
    starts, texts = [line.start], [first]
    for time, text in zip(rest[::2], rest[1::2], strict=True):
        if texts[-1][-1:].strip() and text[:1].strip():
            texts[-1] += text
        else:
            starts.append(max(_seconds(time) + line.repeat, starts[-1]))
            texts.append(text)
    return (
        row for row in cues(starts, [" ".join(text.split()) for text in texts], end) if row.label
    )


def lrc(file: TimedFile) -> TextGrid:
    """A line lasts until the next one, even if that is empty, or else until the sound ends."""
    lines, offset = _timed_lines(file), _OFFSET.search(file.text)
    early = int(offset[1]) / 1000 if offset else 0
    edges = [line.start for line in lines]
    rows, singers, singer = [], [], ""
    for line in _sung(file, lines):
        if (following := bisect_right(edges, line.start)) < len(edges):
            end = edges[following]
        elif (end := (file.sound_seconds or 0) + early) <= line.start:
            end = line.start + WORD_SECONDS * len(line.text.split())
        if mark := _SINGER.match(line.text):
            singer, line = mark[1], line._replace(text=line.text[mark.end() :])
        for start, stop, text in _words(line, end):
            rows.append(Interval(max(start - early, 0), max(stop - early, 0), text))
            singers.append(singer)
    return timed_phrases(rows, singers)
