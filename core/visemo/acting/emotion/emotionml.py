"""Reads W3C EmotionML 1.0 as a direction. Its values run from 0 to 1, and PAD's from -1 to 1."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array, blur
from ...errors import VisemoError
from ...files import read_text
from ...performance.parameters import PAD
from ..timeline import Direction
from ..tuning import tuning
from .catalog import find_emotion
from .expression import mixed_pad

SUFFIXES = (".emotionml", ".xml", ".eml")
# EmotionML's other vocabularies have the same dimensions under other names.
DIMENSIONS = {name: name for name in PAD} | {"valence": "pleasure", "potency": "dominance"}
MAX_ELEMENTS = 5000


CLOCK_TIME = 1e11  # milliseconds; a later start is a date, and not a time within the line
FADE_ROOM = 1  # seconds round an <emotion> in which its fades lie
_MEDIA_FRAGMENT = re.compile(r"#t=(?:npt:)?([\d.]*)(?:,([\d.]+))?")


def _span(emotion: Any, origin: float) -> tuple[float, float]:
    """Its start and end in seconds. Its attributes, and `origin`, are milliseconds."""
    for reference in emotion.iterfind("{*}reference"):
        if fragment := _MEDIA_FRAGMENT.search(reference.get("uri", "")):
            return float(fragment[1] or 0), float(fragment[2] or np.inf)
    start = float(emotion.get("start", origin)) - origin + float(emotion.get("offset-to-start", 0))
    end = float(emotion.get("end", np.inf)) - origin
    return start / 1000, min(end, start + float(emotion.get("duration", np.inf))) / 1000


def _curve(element: Any, times: Array, start: float) -> Array:
    """A category's or a dimension's value, or its trace."""
    samples, hertz = element.get("value", "1"), 1.0
    if (trace := element.find("{*}trace")) is not None:
        samples, hertz = trace.attrib["samples"], float(trace.attrib["freq"].removesuffix("Hz"))
    values = np.array(samples.split(), float)
    if not (len(values) and values.min() >= 0 and values.max() <= 1 and hertz > 0):
        raise VisemoError(f"the values of {element.get('name')!r} must be from 0 to 1")
    return np.interp(times, start + np.arange(len(values)) / hertz, values)


def _origin(found: list[Any]) -> float:
    """Times are since 1970, but people write them from the start of the line."""
    first = min((float(each.get("start")) for each in found if each.get("start")), default=0)
    return first if first > CLOCK_TIME else 0


def _direction(root: Any, times: Array, fps: float) -> Direction:
    found = [root] if root.tag.endswith("emotion") else root.findall("{*}emotion")
    if not 0 < len(found) <= MAX_ELEMENTS:
        raise VisemoError(f"has {len(found)} <emotion> elements; it may have 1 to {MAX_ELEMENTS}")
    zeros, origin = partial(np.zeros, len(times), np.float32), _origin(found)
    categories: dict[str, Array] = defaultdict(zeros)
    dimensions: dict[str, Array] = defaultdict(zeros)
    coverage: dict[str, Array] = defaultdict(zeros)  # 1 where a dimension is given
    fade_blur = tuning().emotion.cross_fade_seconds * fps / 4  # it reaches two sigmas each way
    for emotion in found:
        start, end = _span(emotion, origin)
        near = slice(*np.searchsorted(times, [start - FADE_ROOM, end + FADE_ROOM]))
        if not len(now := times[near]):
            continue
        share = blur((now >= start) & (now < end), fade_blur)
        for element in emotion.iterfind("{*}category"):
            name = find_emotion(element.attrib["name"])
            categories[name][near] += share * _curve(element, now, start)
        for element in emotion.iterfind("{*}dimension"):
            if name := DIMENSIONS.get(element.attrib["name"], ""):
                dimensions[name][near] += share * (2 * _curve(element, now, start) - 1)
                coverage[name][near] += share
    intensities = {name: curve.clip(0, 1) for name, curve in categories.items()}
    # Dimensions beside categories describe the same emotion, so only what they add is kept.
    implied = dict(zip(PAD, mixed_pad(intensities, len(times)).T, strict=True))
    pad = {name: curve - coverage[name] * implied[name] for name, curve in dimensions.items()}
    return Direction(intensities, pad)


def read(path: Path, times: Array, fps: float) -> Direction:
    from xml.etree.ElementTree import ParseError, fromstring

    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path))
    try:
        if "<!ENTITY" in text:
            raise VisemoError("declares entities, which EmotionML has no use for")
        return _direction(fromstring(text), times, fps)
    except ParseError as error:
        raise VisemoError(f"{path}: not XML: {error}") from None
    except VisemoError as error:
        raise VisemoError(f"{path}: {error}") from None
    except (ValueError, KeyError) as error:
        raise VisemoError(f"{path}: not EmotionML: {error}") from None
