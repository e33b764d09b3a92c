"""W3C EmotionML 1.0. Its values run from 0 to 1, and PAD's from -1 to 1."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array, blur
from ...errors import VisemoError
from ...files import read_text
from ...performance.curves import Performance
from .catalog import emotions, find_emotion
from .expression import PAD, Direction, mixed_pad
from .labels import CROSS_FADE

SUFFIXES = (".emotionml", ".xml", ".eml")
NAMESPACE = "http://www.w3.org/2009/10/emotionml"
VOCABULARIES = "http://www.w3.org/TR/emotion-voc/xml"
# EmotionML's other vocabularies have the same dimensions under other names.
DIMENSIONS = {name: name for name in PAD} | {"valence": "pleasure", "potency": "dominance"}
MAX_ELEMENTS = 5000


def write(performance: Performance) -> Iterator[bytes]:
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    sets = {
        "category-set": f"{VOCABULARIES}#occ-categories",
        "dimension-set": f"{VOCABULARIES}#pad-dimensions",
    }
    root = Element("emotionml", sets, xmlns=NAMESPACE, version="1.0")
    span = {"start": "0", "duration": str(round(1000 * performance.frames / performance.fps))}
    own = [name for name in performance.emotions if emotions()[name].group == "Other"]
    if own:
        vocabulary = SubElement(root, "vocabulary", type="category", id="visemo")
        for name in own:
            SubElement(vocabulary, "item", name=name)

    def add(parent: Element, kind: str, name: str, curve: Array) -> None:
        element = SubElement(parent, kind, name=name)
        if np.ptp(curve) < 1e-4:
            element.set("value", f"{curve[0]:.4f}")
        else:
            samples = " ".join(f"{value:.4f}" for value in curve)
            SubElement(element, "trace", freq=f"{float(performance.fps):.6g}Hz", samples=samples)

    main = SubElement(root, "emotion", span)
    others = SubElement(root, "emotion", span | {"category-set": "#visemo"}) if own else main
    for name, curve in performance.emotions.items():
        add(others if name in own else main, "category", name, curve)
    for name in PAD:
        add(main, "dimension", name, (performance.pad.get(name, np.zeros(1)) + 1) / 2)
    indent(root)
    yield tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _span(emotion: Any, origin: float) -> tuple[float, float]:
    for reference in emotion.iterfind("{*}reference"):
        if fragment := re.search(r"#t=(?:npt:)?([\d.]*)(?:,([\d.]+))?", reference.get("uri", "")):
            return float(fragment[1] or 0), float(fragment[2] or np.inf)
    start = float(emotion.get("start", origin)) - origin + float(emotion.get("offset-to-start", 0))
    end = float(emotion.get("end", np.inf)) - origin
    return start / 1000, min(end, start + float(emotion.get("duration", np.inf))) / 1000


def _curve(element: Any, times: Array, start: float) -> Array:
    trace = element.find("{*}trace")
    values = np.array(
        (element.get("value", "1") if trace is None else trace.attrib["samples"]).split(), float
    )
    rate = 1 if trace is None else float(trace.attrib["freq"].removesuffix("Hz"))
    if not (len(values) and values.min() >= 0 and values.max() <= 1 and rate > 0):
        raise VisemoError(f"the values of {element.get('name')!r} must be from 0 to 1")
    return np.interp(times, start + np.arange(len(values)) / rate, values)


def _direction(root: Any, times: Array, fps: float) -> Direction:
    found = [root] if root.tag.endswith("emotion") else root.findall("{*}emotion")
    if not 0 < len(found) <= MAX_ELEMENTS:
        raise VisemoError(f"has {len(found)} <emotion> elements; it may have 1 to {MAX_ELEMENTS}")
    # Times are since 1970, but people write them from the start of the line.
    first = min((float(each.get("start")) for each in found if each.get("start")), default=0)
    curves: dict[str, Array] = defaultdict(lambda: np.zeros(len(times), np.float32))
    given: dict[str, Array] = defaultdict(lambda: np.zeros(len(times), np.float32))
    for emotion in found:
        start, end = _span(emotion, first if first > 1e11 else 0)
        near = slice(*np.searchsorted(times, [start - 1, end + 1]))
        if len(now := times[near]):
            share = blur((now >= start) & (now < end), CROSS_FADE * fps / 4)
            for element in emotion.iterfind("{*}category"):
                curves[find_emotion(element.attrib["name"])][near] += share * _curve(
                    element, now, start
                )
            for element in emotion.iterfind("{*}dimension"):
                if name := DIMENSIONS.get(element.attrib["name"], ""):
                    curves[name][near] += share * (2 * _curve(element, now, start) - 1)
                    given[name][near] += share
    felt = {name: curve.clip(0, 1) for name, curve in curves.items() if name not in PAD}
    # Dimensions beside categories describe the same emotion, so only what they add is kept.
    implied = dict(zip(PAD, mixed_pad(felt, len(times)).T, strict=True))
    return Direction(
        felt, {name: curves[name] - share * implied[name] for name, share in given.items()}
    )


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
