"""When each <emotion> of an EmotionML file plays.

The W3C's schema settles that an offset may be negative, that it counts from its anchor's start
unless told otherwise, and that a reference without a role is one that expresses the emotion.
"""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import unquote

from ...errors import VisemoError

ATTRIBUTES = "start", "end", "duration", "offset-to-start", "time-ref-uri", "time-ref-anchor-point"
EARLIEST_DATE = 1e8  # seconds; a later time counts from 1970, and not from the start of the line
_FRAGMENT = re.compile(r"#(?:[^#]*&)?t=(?:(npt|clock|smpte[-\w]*):)?([^&,]*)(?:,([^&]*))?")
_SMPTE_RATES = {"smpte": 30, "smpte-25": 25, "smpte-30": 30}


class Stretch(NamedTuple):
    """A start and an end in seconds. The end is infinite if none is given."""

    start: float
    end: float


def _seconds(emotion: Any, attribute: str) -> float | None:
    if (text := emotion.get(attribute)) is None:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise VisemoError(f"{attribute} must be a number of milliseconds, not {text!r}")
    return value / 1000


def _media_time(scheme: str, text: str) -> float:
    if scheme == "clock":
        return datetime.fromisoformat(text).timestamp()
    if not re.fullmatch(r"\d{1,9}(:\d\d){0,3}(\.\d*)?|\.\d+", text):
        raise ValueError(text)
    parts = list(map(float, text.split(":")))
    frames = parts.pop() / _SMPTE_RATES[scheme] if len(parts) == 4 else 0
    return frames + sum(part * 60**place for place, part in enumerate(reversed(parts)))


def _fragment(uri: str) -> Stretch | None:
    """The times of a media fragment, such as line.wav#t=3,9."""
    if not (found := _FRAGMENT.search(unquote(uri))):
        return None
    scheme, start, end = found.groups("")
    try:
        first = _media_time(scheme, start) if start else 0
        return Stretch(first, _media_time(scheme, end) if end else math.inf)
    except (ValueError, KeyError, OverflowError, OSError):
        raise VisemoError(f"cannot read the times in {uri!r}; write them as in #t=1.5,4") from None


def _expressed(emotion: Any) -> Iterator[Stretch]:
    """The times of what triggered an emotion, or of its target, are not the emotion's own."""
    for reference in emotion.iterfind("{*}reference"):
        is_own = reference.get("role", "expressedBy").strip() == "expressedBy"
        if is_own and (stretch := _fragment(reference.get("uri", ""))):
            yield stretch


def _anchor(emotion: Any, anchor: Stretch) -> float:
    point = emotion.get("time-ref-anchor-point", "start").strip()
    if point not in ("start", "end"):
        raise VisemoError(f"time-ref-anchor-point must be start or end, not {point!r}")
    # The schema's default duration is 0.
    return anchor.end if point == "end" and anchor.end < math.inf else anchor.start


def _stretch(emotion: Any, anchor: Stretch | None, notes: list[str]) -> Stretch:
    if expressed := list(_expressed(emotion)):
        if len(set(expressed)) > 1:
            notes.append("an emotion's references give different times; only the first is used")
        return expressed[0]
    start, end, duration, offset = (_seconds(emotion, name) for name in ATTRIBUTES[:4])
    if anchor:
        start = _anchor(emotion, anchor)
    elif start is None and offset is None and end is not None and duration is not None:
        start = end - duration
    start = (start or 0) + (offset or 0)
    ends = (end, None if duration is None else start + duration)
    return Stretch(start, min((each for each in ends if each is not None), default=math.inf))


def _anchor_uri(emotion: Any) -> str:
    """An emotion that has a start of its own needs no anchor."""
    is_placed = "start" in emotion.attrib or any(_expressed(emotion))
    return "" if is_placed else emotion.get("time-ref-uri", "").strip()


def _resolved(emotions: list[Any], line: Stretch, notes: list[str]) -> list[Stretch]:
    by_uri = {f"#{each.get('id').strip()}": each for each in emotions if each.get("id")}
    placed: dict[Any, Stretch] = {}
    for emotion in emotions:
        waiting: dict[Any, str] = {}  # each on the next; too long a chain for recursion
        link = emotion
        while link is not None and link not in placed:
            if link in waiting:
                raise VisemoError(f"time-ref-uri {waiting[link]!r} leads round in a circle")
            waiting[link] = _anchor_uri(link)
            link = by_uri.get(waiting[link])
        for link, uri in reversed(waiting.items()):
            anchor = placed[by_uri[uri]] if uri in by_uri else _fragment(uri)
            if uri and not anchor:
                notes.append(f"time-ref-uri {uri!r} is no emotion here, so it is taken as the line")
                anchor = line
            placed[link] = _stretch(link, anchor, notes)
    return [placed[emotion] for emotion in emotions]


def stretches(emotions: list[Any], line_seconds: float, notes: list[str]) -> list[Stretch]:
    """Each emotion's time in the line. Whatever had to be assumed is added to `notes`."""
    found = _resolved(emotions, Stretch(0, line_seconds), notes)
    for number, (start, end) in enumerate(found, 1):
        if end < start:
            raise VisemoError(f"<emotion> number {number} ends before it starts")
    origin = min((start for start, _ in found if start > EARLIEST_DATE), default=0)
    if origin:
        notes.append("its times are dates, so the earliest is taken as the start of the line")
    return [
        Stretch(*(time - origin if time > EARLIEST_DATE else time for time in stretch))
        for stretch in found
    ]
