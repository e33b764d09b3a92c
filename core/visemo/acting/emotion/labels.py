"""Reads emotions as people write them: `anger 0.7`, `joy:0.5 + surprise`, `sad 40%`."""

import re

from ...errors import VisemoError
from .catalog import find_emotion

# Between two emotions: one of + ; & or a comma that is no decimal one, or a space after a number.
_SEPARATOR = re.compile(r"[+;&]|,(?!\d)|(?<=[\d%])\s+(?=[^\W\d])")
# A name, and then perhaps a number and a percent sign.
_PART = re.compile(r"([^\W\d][\w -]*?)(?:[\s:=]+(-?\d*[.,]?\d+)\s*(%?))?")


def parse_label(label: str) -> dict[str, float]:
    """Intensities by emotion."""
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
