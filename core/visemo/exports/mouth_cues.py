"""Formats that name one drawn mouth at a time."""

import json
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..faces.rigs.sources import Sources, parse_source
from ..faces.rigs.vocabularies import vocabularies
from ..performance.curves import Performance


def _changes(performance: Performance, vocabulary: str) -> list[tuple[int, str]]:
    """Each frame on which the mouth changes, and then the resting mouth at the end."""
    entries = vocabularies()[vocabulary].shapes
    shown = (
        Sources(performance)
        .drawn([parse_source(each.moves["shape"]) for each in entries], 1)
        .argmax(0)
    )
    frames = np.flatnonzero(np.diff(shown, prepend=-1)).tolist()
    return [
        *((frame, entries[shown[frame]].names[0]) for frame in frames),
        (performance.frames, entries[0].names[0]),
    ]


def _timed(performance: Performance) -> list[tuple[float, str]]:
    """Rhubarb counts hundredths, in which two quick cues may coincide."""
    changes = _changes(performance, "rhubarb")
    return list(
        {round(frame / float(performance.fps), 2): shape for frame, shape in changes}.items()
    )


def rhubarb(performance: Performance) -> Iterator[bytes]:
    return (f"{time:.2f}\t{shape}\n".encode() for time, shape in _timed(performance))


def rhubarb_json(performance: Performance) -> Iterator[bytes]:
    timed = _timed(performance)
    cues = [
        {"start": start, "end": end, "value": shape} for (start, shape), (end, _) in pairwise(timed)
    ]
    metadata = {"soundFile": "", "duration": timed[-1][0]}
    yield json.dumps({"metadata": metadata, "mouthCues": cues}, indent=2).encode()


def moho(performance: Performance) -> Iterator[bytes]:
    yield b"MohoSwitch1\n"
    yield from (
        f"{frame + 1} {shape}\n".encode() for frame, shape in _changes(performance, "preston_blair")
    )
