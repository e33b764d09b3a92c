"""Reads W3C EmotionML 1.0 as a direction. Its values run from 0 to 1, and PAD's from -1 to 1.

The W3C's schema and examples settle that a category needs no value but a dimension does, that the
dimension `intensity` is the strength of its whole <emotion>, and that `confidence` is no strength.
"""

import math
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...arrays import Array, blur
from ...errors import PresetError, VisemoError, blaming, listed, warn
from ...files import parse_xml, read_bytes
from ...performance.parameters import PAD
from ..timeline import Direction
from ..tuning import tuning
from . import emotionml_times
from .emotionml_times import Stretch
from .expression import mixed_pad
from .w3c_categories import emotions_of

SUFFIXES = (".emotionml", ".xml", ".eml")
NAMESPACE = "http://www.w3.org/2009/10/emotionml"
# EmotionML's other vocabularies have the same dimensions under other names.
DIMENSIONS = {name: name for name in PAD} | {"valence": "pleasure", "potency": "dominance"}
INTENSITY = "intensity"
MAX_ELEMENTS = 5000
MAX_NOTES = 10
FADE_ROOM = 1  # seconds round an <emotion> in which its fades lie
_VALUED = ("name", "value", "confidence")
_ATTRIBUTES = {
    "emotion": (
        *("id", "version", "expressed-through", *emotionml_times.ATTRIBUTES),
        *("category-set", "dimension-set", "appraisal-set", "action-tendency-set"),
    ),
    "category": _VALUED,
    "dimension": _VALUED,
}


class Trace(NamedTuple):
    """A single value is a trace of one sample."""

    samples: Array
    hertz: float = 1

    def at(self, seconds: Array) -> Array:
        return np.interp(seconds * self.hertz, np.arange(len(self.samples)), self.samples)


class Annotation(NamedTuple):
    """What a face can show of one <emotion>."""

    categories: list[tuple[dict[str, float], Trace]]  # with the emotions that each is played as
    dimensions: dict[str, Trace]
    intensity: Trace


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _trace(element: Element, name: str, notes: list[str]) -> Trace:
    samples, hertz = element.get("value"), 1.0
    if (trace := element.find("{*}trace")) is not None:
        if samples is not None:
            notes.append(f"{name!r} has a trace, so its value is left out")
        samples, freq = trace.get("samples", ""), trace.get("freq", "")
        hertz = _number(freq.strip().lower().removesuffix("hz"))
        if not 0 < hertz < 1e9:
            raise VisemoError(f"the trace of {name!r} must have a freq like '10Hz', not {freq!r}")
    elif samples is None:
        if _tag(element) == "dimension":
            raise VisemoError(f"the dimension {name!r} must have a value or a trace")
        samples = "1"
    words = samples.split() if trace is not None and samples.strip() else [samples]
    values = np.array(list(map(_number, words)))
    for wrong in np.flatnonzero(~((values >= 0) & (values <= 1))):
        raise VisemoError(f"the values of {name!r} must be from 0 to 1, not {words[wrong]!r}")
    return Trace(values, hertz)


def _note_strangers(element: Element, children: tuple[str, ...], notes: list[str]) -> None:
    """Note an element's children and attributes that are not read."""
    tag = _tag(element)
    for child in element:
        if _tag(child) not in children:
            notes.append(f"each <{_tag(child)}> in <{tag}> is left out, as it gives no face")
    for name in element.attrib:
        if tag in _ATTRIBUTES and name not in _ATTRIBUTES[tag] and "}" not in name:
            notes.append(f"{name!r} is left out, as <{tag}> has no such attribute in EmotionML")


def _annotation(emotion: Element, notes: list[str]) -> Annotation:
    _note_strangers(emotion, ("category", "dimension", "reference", "info"), notes)
    categories, dimensions = [], {}
    for element in (child for child in emotion if _tag(child) in ("category", "dimension")):
        if not (name := element.get("name", "").strip()):
            raise VisemoError(f"a <{_tag(element)}> has no name")
        _note_strangers(element, ("trace",), notes)
        trace = _trace(element, name, notes)
        if _tag(element) == "category":
            try:
                categories.append((emotions_of(name), trace))
            except PresetError:
                raise
            except VisemoError as error:
                notes.append(f"a category is left out: {error}")
        elif (known := DIMENSIONS.get(name.lower(), name.lower())) in dimensions:
            raise VisemoError(f"an <emotion> gives its {known} twice")
        elif known in (*PAD, INTENSITY):
            dimensions[known] = trace
        else:
            notes.append(f"the dimension {name!r} is left out, as it gives no face")
    if all(_tag(child) in ("reference", "info") for child in emotion):
        notes.append("an <emotion> has no <category> or <dimension>")
    intensity = dimensions.pop(INTENSITY, None)
    if intensity and not (categories or dimensions):
        notes.append("an intensity is left out, as its <emotion> has nothing for it to scale")
    return Annotation(categories, dimensions, intensity or Trace(np.ones(1)))


def _emotions(root: Element, notes: list[str]) -> list[Element]:
    tag = _tag(root)
    if tag == "emotion":
        return [root]
    if tag == "emotionml":
        _note_strangers(root, ("emotion", "vocabulary", "info"), notes)
        if found := root.findall("{*}emotion"):
            return found
        only = ", only vocabularies" if root.find("{*}vocabulary") is not None else ""
        raise VisemoError(f"has no <emotion> to play{only}")
    # The standard lets other languages, such as EMMA and SSML, hold its elements.
    if found := list(root.iter(f"{{{NAMESPACE}}}emotion")) or root.findall("{*}emotion"):
        notes.append(f"only the emotions in <{tag}> are read, and only their own times")
        return found
    raise VisemoError(f"XML, but not EmotionML: its root is <{tag}>")


def _direction(parts: list[tuple[Stretch, Annotation]], times: Array, fps: float) -> Direction:
    zeros = partial(np.zeros, len(times), np.float32)
    sums: dict[str, Array] = defaultdict(zeros)
    strongest: dict[str, Array] = defaultdict(zeros)
    dimensions: dict[str, Array] = defaultdict(zeros)
    coverage: dict[str, Array] = defaultdict(zeros)  # how many emotions give a dimension
    fade_blur = tuning().emotion.cross_fade_seconds * fps / 4  # it reaches two sigmas each way
    for (start, end), annotation in parts:
        near = slice(*np.searchsorted(times, [start - FADE_ROOM, end + FADE_ROOM]))
        if not len(now := times[near]):
            continue
        share = blur((now >= start) & (now < end), fade_blur)
        intensity = annotation.intensity.at(now - start)
        for mix, trace in annotation.categories:
            for name, gain in mix.items():
                curve = gain * intensity * trace.at(now - start)
                sums[name][near] += share * curve
                strongest[name][near] = np.maximum(strongest[name][near], (share > 0) * curve)
        for name, trace in annotation.dimensions.items():
            dimensions[name][near] += share * intensity * (2 * trace.at(now - start) - 1)
            coverage[name][near] += share
    # Neighbours cross-fade, but saying the same thing twice does not double it.
    intensities = {name: np.minimum(curve, strongest[name]) for name, curve in sums.items()}
    # Dimensions beside categories describe the same emotion, so only what they add is kept.
    implied = dict(zip(PAD, mixed_pad(intensities, len(times)).T, strict=True))
    pad = {
        name: (curve - coverage[name] * implied[name]) / np.maximum(coverage[name], 1)
        for name, curve in dimensions.items()
    }
    return Direction(intensities, pad)


def _note_unseen(stretches: list[Stretch], seconds: float, fps: float, notes: list[str]) -> None:
    if outside := sum(start >= seconds or end < 0 or start < end == 0 for start, end in stretches):
        notes.append(f"{outside} of its emotions fall outside the line's {seconds:.2f} s")
    if brief := sum(end - start < 1 / fps - 0.001 for start, end in stretches):
        notes.append(f"{brief} of its emotions last less than a frame; times are in milliseconds")


def _played(root: Element, times: Array, fps: float, notes: list[str]) -> Direction:
    emotions, seconds = _emotions(root, notes), len(times) / fps
    if len(emotions) > MAX_ELEMENTS:
        raise VisemoError(f"has {len(emotions)} <emotion> elements; it may have {MAX_ELEMENTS}")
    annotations = [_annotation(emotion, notes) for emotion in emotions]
    if not any(each.categories or each.dimensions for each in annotations):
        causes = listed(list(dict.fromkeys(notes)), 3)
        raise VisemoError(f"has nothing that a face can show: {causes}")
    stretches = emotionml_times.stretches(emotions, seconds, notes)
    _note_unseen(stretches, seconds, fps, notes)
    direction = _direction(list(zip(stretches, annotations, strict=True)), times, fps)
    felt = (curve for name, curve in direction.emotions.items() if name != "neutral")
    if not any(np.abs(curve).max() > 1e-3 for curve in (*felt, *direction.pad.values())):
        notes.insert(0, "leaves the face neutral throughout the line")
    return direction


def read(path: Path, times: Array, fps: float) -> Direction:
    data, notes = read_bytes(path), list[str]()
    with blaming(path):
        direction = _played(parse_xml(data), times, fps, notes)
    notes = list(dict.fromkeys(notes))
    for note in notes[:MAX_NOTES]:
        warn(f"{path}: {note}")
    if notes[MAX_NOTES:]:
        warn(f"{path}: {len(notes) - MAX_NOTES} more parts are left out or assumed")
    return direction
