"""Formats that name one drawn mouth at a time.

Rhubarb's README settles its three layouts: times are hundredths of a second, the TSV ends with a
closed mouth at the very end, and `soundFile` is a full path. Its DatExporter.cpp settles that
switch data counts frames from 1 and ends in the same way.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ..errors import warn
from ..faces.rigs.sources import Sources, parse_source
from ..faces.rigs.vocabularies import vocabularies
from ..performance.curves import Performance


def _changes(performance: Performance, vocabulary: str) -> list[tuple[int, str]]:
    """Each frame on which the mouth changes. The first and the last show it at rest."""
    entries = vocabularies()[vocabulary].shapes
    sources = [parse_source(each.moves["shape"]) for each in entries]
    shown = Sources(performance).drawn(sources, 1).argmax(0)
    if not shown.any():
        warn("the mouth never speaks in this performance, so its cues stay at rest")
    shown[0] = 0  # a short silence leaves the lips already on their way to the first sound
    frames = np.flatnonzero(np.diff(shown, prepend=-1)).tolist()
    changes = [(frame, entries[shown[frame]].names[0]) for frame in frames]
    return [*changes, (performance.frames, entries[0].names[0])]


def _timed(performance: Performance) -> list[tuple[float, str]]:
    """Rhubarb counts hundredths, in which two quick cues may coincide."""
    changes, fps = _changes(performance, "rhubarb"), float(performance.fps)
    return list({round(frame / fps, 2): shape for frame, shape in changes}.items())


def _sound_file(performance: Performance) -> str:
    return str(performance.audio.absolute()) if performance.audio else ""


def rhubarb(performance: Performance) -> Iterator[bytes]:
    return (f"{time:.2f}\t{shape}\n".encode() for time, shape in _timed(performance))


def _rhubarb_json(performance: Performance) -> Iterator[bytes]:
    timed = _timed(performance)
    cues = [
        {"start": start, "end": end, "value": shape} for (start, shape), (end, _) in pairwise(timed)
    ]
    metadata = {"soundFile": _sound_file(performance), "duration": timed[-1][0]}
    yield json.dumps({"metadata": metadata, "mouthCues": cues}, indent=2).encode()


def _rhubarb_xml(performance: Performance) -> Iterator[bytes]:
    timed, root = _timed(performance), Element("rhubarbResult")
    metadata, cues = SubElement(root, "metadata"), SubElement(root, "mouthCues")
    SubElement(metadata, "soundFile").text = _sound_file(performance)
    SubElement(metadata, "duration").text = f"{timed[-1][0]:.2f}"
    for (start, shape), (end, _) in pairwise(timed):
        SubElement(cues, "mouthCue", start=f"{start:.2f}", end=f"{end:.2f}").text = shape
    indent(root)
    yield tostring(root, "utf-8", xml_declaration=True) + b"\n"


def moho(performance: Performance, vocabulary: str = "preston_blair") -> Iterator[bytes]:
    yield b"MohoSwitch1\n"
    for frame, shape in _changes(performance, vocabulary):
        yield f"{frame + 1} {shape}\n".encode()


RHUBARB_BY_SUFFIX: dict[str, Callable[[Performance], Iterable[bytes]]] = {
    ".json": _rhubarb_json,
    ".xml": _rhubarb_xml,
    ".dat": partial(moho, vocabulary="rhubarb"),
}
