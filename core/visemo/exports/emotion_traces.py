"""Writes the emotions and PAD as W3C EmotionML 1.0, whose values run from 0 to 1."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ..acting.emotion.emotionml import NAMESPACE
from ..acting.emotion.w3c_categories import categories
from ..arrays import Array
from ..errors import warn
from ..performance.curves import Performance
from ..performance.parameters import PAD

VOCABULARIES = "http://www.w3.org/TR/emotion-voc/xml"


def _token(name: str) -> str:
    """The schema takes only an NMTOKEN for an item. Reading takes a hyphen for a space."""
    return re.sub(r"[^\w.-]", "-", name)


def emotionml(performance: Performance) -> Iterator[bytes]:
    if not (performance.emotions or performance.pad):
        warn("the performance has no emotion, so the EmotionML is neutral")
    sets = {
        "category-set": f"{VOCABULARIES}#occ-categories",
        "dimension-set": f"{VOCABULARIES}#pad-dimensions",
    }
    root = Element("emotionml", sets, xmlns=NAMESPACE, version="1.0")
    span = {"start": "0", "duration": str(round(1000 * performance.frames / performance.fps))}
    own = [name for name in performance.emotions if name not in categories().occ]
    if own:
        vocabulary = SubElement(root, "vocabulary", type="category", id="visemo")
        for name in own:
            SubElement(vocabulary, "item", name=_token(name))

    def add(parent: Element, kind: str, name: str, curve: Array) -> None:
        element, curve = SubElement(parent, kind, name=_token(name)), curve.clip(0, 1)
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
