"""Writes a performance for other tools."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ..emotion import emotionml
from ..errors import unknown_name
from ..files import StrPath, staged
from ..performance import Performance
from . import cues, curves


class Format(NamedTuple):
    suffix: str
    description: str
    chunks: Callable[[Performance], Iterable[bytes]]


FORMATS = {
    "arkit": Format(".csv", "Time and the 52 ARKit shapes", curves.arkit),
    "livelink": Format(".csv", "Unreal's Live Link Face", curves.livelink),
    "fap": Format(".fap", "MPEG-4 facial animation parameters", curves.fap),
    "json": Format(".json", "Every curve of the performance", curves.everything),
    "rhubarb": Format(".tsv", "Rhubarb's mouth cues", cues.rhubarb),
    "moho": Format(".dat", "Moho switch data", cues.moho),
    "emotionml": Format(".emotionml", "The emotion curves", emotionml.write),
}


def export(performance: Performance, path: StrPath, format: str = "arkit") -> None:
    """Write the performance to a file, whole or not at all."""
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    as_json = format == "rhubarb" and Path(path).suffix.lower() == ".json"
    with staged(Path(path)) as draft, draft.open("wb") as file:
        file.writelines((cues.rhubarb_json if as_json else FORMATS[format].chunks)(performance))
