"""Writes a performance for other tools."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ..errors import unknown_name
from ..files import StrPath, staged
from ..performance.curves import Performance
from . import emotion_traces, frame_rows, mouth_cues


class Format(NamedTuple):
    suffix: str
    description: str
    chunks: Callable[[Performance], Iterable[bytes]]


FORMATS = {
    "arkit": Format(".csv", "Time and the 52 ARKit shapes", frame_rows.arkit),
    "livelink": Format(".csv", "Unreal's Live Link Face", frame_rows.livelink),
    "fap": Format(".fap", "MPEG-4 facial animation parameters", frame_rows.fap),
    "json": Format(".json", "Every curve of the performance", frame_rows.everything),
    "rhubarb": Format(".tsv", "Rhubarb's mouth cues", mouth_cues.rhubarb),
    "moho": Format(".dat", "Moho switch data", mouth_cues.moho),
    "emotionml": Format(".emotionml", "The emotion curves", emotion_traces.emotionml),
}


def export(performance: Performance, path: StrPath, format: str = "arkit") -> None:
    """Write the performance to a file, whole or not at all."""
    if format not in FORMATS:
        raise unknown_name("format", format, FORMATS)
    chunks = FORMATS[format].chunks
    if format == "rhubarb":
        chunks = mouth_cues.RHUBARB_BY_SUFFIX.get(Path(path).suffix.lower(), chunks)
    with staged(Path(path)) as draft, draft.open("wb") as file:
        file.writelines(chunks(performance))
