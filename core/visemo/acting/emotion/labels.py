"""Reads emotions as people write them: `anger 0.7`, `joy:0.5 + surprise`, `sad 40%`."""

import re

from ...errors import VisemoError, blaming
from ...speech.textgrid import Tier
from .catalog import find_emotion

CROSS_FADE = 0.35  # seconds
_SEPARATOR = re.compile(r"[+;&]|,(?!\d)|(?<=[\d%])\s+(?=[^\W\d])")
_PART = re.compile(r"([^\W\d][\w -]*?)(?:[\s:=]+(-?\d*[.,]?\d+)\s*(%?))?")

Keys = list[tuple[float, float]]


def parse_label(label: str) -> dict[str, float]:
    mix = {}
    for part in filter(None, map(str.strip, _SEPARATOR.split(label))):
        match = _PART.fullmatch(part[:100])
        if not match:
            raise VisemoError(f"{part!r} is not an emotion and an intensity, like 'anger 0.7'")
        name, number, percent = match.groups()
        intensity = float((number or "1").replace(",", ".")) / (100 if percent else 1)
        if not 0 <= intensity <= 1:
            raise VisemoError(f"the intensity in {part!r} must be from 0 to 1")
        mix[find_emotion(name)] = intensity
    return mix


def tier_curves(tier: Tier, duration: float) -> dict[str, Keys]:
    """Each emotion's keys. Intervals hold and cross-fade at their edges; points are keys."""
    spans: list[tuple[float, float, dict[str, float]]] = []
    reached = 0.0
    for start, end, label in sorted(tier.intervals):
        if not tier.has_points and start > reached + CROSS_FADE:
            spans.append((reached, start, {}))
        with blaming(f"tier {tier.name!r} at {start:.2f} s"):
            spans.append((max(start, reached), max(end, reached), parse_label(label)))
        reached = spans[-1][1]
    if not tier.has_points and duration > reached + CROSS_FADE:
        spans.append((reached, duration, {}))
    curves: dict[str, Keys] = {name: [] for _, _, mix in spans for name in mix}
    for start, end, mix in spans:
        fade = min(CROSS_FADE, end - start) / 2
        for name, keys in curves.items():
            keys += [(time, mix.get(name, 0.0)) for time in (start + fade, end - fade)]
    return curves
