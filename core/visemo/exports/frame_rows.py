"""Formats with a row for each frame."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array
from ..performance.arkit import SHAPES, arkit_weights
from ..performance.curves import Performance, stacked
from ..performance.live_link import ANGLE_COLUMNS, ROLLS, TURNS
from ..performance.parameters import FAPS, RADIANS_PER_UNIT

JSON_VERSION = 1
# Live Link Face has right before left in two places, and then nine angles.
_SWAPPED = {"jawLeft": "jawRight", "mouthLeft": "mouthRight"}
_SWAPPED |= {right: left for left, right in _SWAPPED.items()}
LIVELINK_SHAPES = [_SWAPPED.get(name, name) for name in SHAPES]
LIVELINK_FPS = 60


def _weight_cells(performance: Performance, names: Sequence[str]) -> list[bytes]:
    """Each frame's weights as `,0.123,1.000`. Looking the digits up is many times as fast."""
    weights = stacked(arkit_weights(performance), names, performance.frames)
    cells = np.array([b",%.3f" % (step / 1000) for step in range(1001)])
    rows = np.ascontiguousarray(cells[np.rint(weights * 1000).astype(np.int16)])
    return rows.view(f"S{rows.shape[1] * cells.itemsize}").ravel().tolist()


def arkit(performance: Performance) -> Iterator[bytes]:
    yield ",".join(["time", *SHAPES]).encode() + b"\n"
    rows = zip(performance.times.tolist(), _weight_cells(performance, SHAPES), strict=True)
    yield from (b"%.5f%s\n" % row for row in rows)


def _livelink_radians(performance: Performance) -> Array:
    faps, nuances = performance.faps, performance.nuances
    used = {name: turn for name, turn in TURNS.items() if turn[0] in faps}
    turns = {name: sign * faps[fap] * RADIANS_PER_UNIT for name, (fap, sign) in used.items()}
    rolls = {name: np.radians(nuances[own]) for name, own in ROLLS.items() if own in nuances}
    return stacked(turns | rolls, ANGLE_COLUMNS, performance.frames)


def livelink(performance: Performance) -> Iterator[bytes]:
    """Live Link Face's CSV, whose timecodes count frames at 60 a second, with thousandths."""
    angles = list(ANGLE_COLUMNS)
    names = [name[0].upper() + name[1:] for name in LIVELINK_SHAPES] + angles
    yield ",".join(["Timecode", "BlendShapeCount", *names]).encode() + b"\n"
    weights, radians = _weight_cells(performance, LIVELINK_SHAPES), _livelink_radians(performance)
    for time, cells, turns in zip(performance.times, weights, radians, strict=True):
        seconds, thousandths = divmod(round(time * LIVELINK_FPS * 1000), LIVELINK_FPS * 1000)
        minutes, second = divmod(seconds, 60)
        clock = b"%02d:%02d:%02d:%06.3f" % (*divmod(minutes, 60), second, thousandths / 1000)
        yield b"%s,%d%s%s\n" % (clock, len(names), cells, b",%.4f" * len(angles) % tuple(turns))


def fap(performance: Performance) -> Iterator[bytes]:
    """Action units have no place in it, so an emotion's accent is lost."""
    yield b"2.1 visemo %g %d\n" % (float(performance.fps), performance.frames)
    used = [number for number in FAPS if number in performance.faps] or [FAPS[0]]
    mask = " ".join(str(int(number in used)) for number in range(1, FAPS[-1] + 1))
    rows = np.rint(stacked(performance.faps, used, performance.frames)).astype(int)
    for frame, values in enumerate(rows):
        yield f"{mask}\n{frame} {' '.join(map(str, values))}\n".encode()


def everything(performance: Performance) -> Iterator[bytes]:
    rate = performance.fps
    head = {"format": "visemo", "version": JSON_VERSION, "fps": [rate.numerator, rate.denominator]}
    yield json.dumps(head | {"frames": performance.frames})[:-1].encode()
    shapes = arkit_weights(performance)
    groups: dict[str, dict[str, Array]] = {
        "visemes": performance.visemes,
        "faps": {str(number): curve for number, curve in performance.faps.items()},
        "action_units": performance.action_units,
        "emotions": performance.emotions,
        "pad": performance.pad,
        "arkit": {name: shapes[name] for name in SHAPES},
    }
    for group, curves in groups.items():
        yield f',\n"{group}": {{'.encode()
        for at, (name, curve) in enumerate(curves.items()):
            values = json.dumps(curve.astype(float).round(4).tolist(), separators=(",", ":"))
            yield f"{',' * bool(at)}\n  {json.dumps(name)}: {values}".encode()
        yield b"}"
    yield b"}\n"
