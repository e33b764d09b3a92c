"""How each gesture that lasts looks. gestures.toml explains the fields."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import unknown_name
from ..performance.parameters import SIDED_UNITS
from ..performance.visemes import inventory
from ..presets import Table, by_side, matrix, preset
from ..speech.line_edits import BRIEF, GESTURES
from .emotion.catalog import find_emotion

WIDEST = 4
MANNER = {"effort": 1, "head": 1, "crispness": 0}
# Each field that is numbers, with what it is if it is not given, and its least and its most.
NUMBERS: dict[str, tuple[object, float, float]] = {
    "seconds": (2, 0.01, 60),
    "fades": ([0.2, 0.3], 0.01, 1),
    "head": ([0, 0, 0], -45, 45),
    "hertz": (0, 0, 12),
    "pulse": ([0, 0, 0], -45, 45),
    "look": ([0, 0], -90, 90),
}


class Lasting(NamedTuple):
    seconds: float
    fades: list[float]
    head: list[float]
    hertz: float
    pulse: list[float]
    look: list[float]
    averts: bool
    emotions: dict[str, float]
    units: Array  # (SIDED_UNITS,)
    mouth: Array  # (visemes,)
    quiet: Array
    breath: Array  # (K, 1)
    manner: Array  # (MANNER,)

    @property
    def is_voiced(self) -> bool:
        return bool(self.mouth.any())


def _lasting(name: str, spec: Table) -> Lasting:
    for field in spec.keys() - Lasting._fields:
        raise unknown_name("field", field, Lasting._fields)
    numbers: Table = {}
    for field, (usual, low, high) in NUMBERS.items():
        values = np.array(spec.get(field, usual), float)
        if values.shape != np.shape(usual) or not low <= values.min() <= values.max() <= high:  # type: ignore[arg-type]
            raise ValueError(f"{name}.{field} must be like {usual}, and from {low} to {high}")
        numbers[field] = values.tolist()
    units = by_side(spec.get("units", {}), SIDED_UNITS, ("L", "R"), "action unit")
    breath = np.array(spec.get("breath") or [0], float).reshape(-1, 1)
    own = Lasting(
        **numbers,
        averts=bool(spec.get("averts")),
        emotions={find_emotion(each): float(n) for each, n in spec.get("emotions", {}).items()},
        units=matrix([units], SIDED_UNITS, "action unit")[0],
        mouth=matrix([spec.get("mouth", {})], inventory().names, "viseme")[0],
        quiet=matrix([spec.get("quiet", {})], inventory().names, "viseme")[0],
        breath=breath.repeat(1 + (len(breath) == 1), 0),
        manner=matrix([MANNER | spec.get("manner", {})], MANNER, "manner")[0],
    )
    levels = [*own.emotions.values(), *own.units, *own.mouth, *own.quiet, *own.manner]
    levels += own.breath[:, 0].tolist()
    if np.abs(levels).max() > WIDEST:
        raise ValueError(f"{name} must have no level beyond {WIDEST}")
    return own


@preset("gestures")
def lasting_gestures(table: Table) -> dict[str, Lasting]:
    kinds = [kind for kind in GESTURES if kind not in BRIEF]
    for name in table.keys() - kinds:
        raise unknown_name("gesture", name, kinds)
    return {kind: _lasting(kind, table[kind]) for kind in kinds}
