"""The emotions that the presets define."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.curves import SIDED_UNITS
from ...presets import Table, matrix, preset
from .layers import by_side, sided_peps, templates

FIELDS = ("group", "aliases", "pad", "units", "pep", "head")


class Emotion(NamedTuple):
    group: str
    aliases: tuple[str, ...]
    pad: Array  # (3,)
    units: Array  # (SIDED_UNITS,)
    pep: Array  # (PEPs,)
    head: Array  # (3,) degrees


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())


def _triple(name: str, values: list[float]) -> Array:
    if len(values) != 3:
        raise ValueError(f"{name} must be three numbers")
    return np.array(values, np.float32)


def _emotion(name: str, spec: Table) -> Emotion:
    for field in spec.keys() - FIELDS:
        raise unknown_name("field", field, FIELDS)
    units = by_side(spec.get("units", {}), SIDED_UNITS, ("L", "R"), "action unit")
    return Emotion(
        spec.get("group", "Other"),
        tuple(map(_plain, spec.get("aliases", ()))),
        _triple(f"{name}.pad", spec.get("pad", [0, 0, 0])),
        matrix([units], SIDED_UNITS, "action unit")[0],
        matrix([sided_peps(spec.get("pep", {}))], templates().names, "PEP")[0],
        _triple(f"{name}.head", spec.get("head", [0, 0, 0])),
    )


@preset("emotions")
def emotions(table: Table) -> dict[str, Emotion]:
    parsed = {name: _emotion(name, spec) for name, spec in table.items()}
    return dict(sorted(parsed.items(), key=lambda item: item[1].group == "Other"))


def find_emotion(name: str) -> str:
    """The preset's name for an emotion or its alias, however it is capitalised or hyphenated."""
    known = {alias: key for key, emotion in emotions().items() for alias in emotion.aliases}
    found = (known | {_plain(key): key for key in emotions()}).get(_plain(name))
    if found is None:
        raise unknown_name("emotion", name, emotions())
    return found
