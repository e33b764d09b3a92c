"""The emotions that the presets define."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import unknown_name
from ...performance.parameters import SIDED_UNITS
from ...presets import Table, by_side, matrix, preset
from .layers import sided_peps, templates

FIELDS = ("group", "aliases", "pad", "units", "pep", "head", "manner")
# How it moves and speaks, with the values of no emotion. emotions/occ.toml explains each.
USUAL_MANNER = {
    "head": 1,
    "gaze": 1,
    "blinks": 1,
    "breath": 0,
    "effort": 1,
    "crispness": 0,
    "keeps": 0,
    "pace": 1,
    "sustain": 1,
}
RETIRED = "spread"  # a manner that users' presets may have. Now no emotion takes the lips' rounding
WIDEST_MANNER = 4
OTHER = "Other"  # the group of those outside the OCC model, which is listed last


class Emotion(NamedTuple):
    group: str
    aliases: tuple[str, ...]
    pad: Array  # (3,) from -1 to 1
    # The rest is its accent: what it shows beyond the face that its PAD point gives.
    units: Array  # (SIDED_UNITS,)
    pep: Array  # (PEPs,)
    head: Array  # (3,) degrees
    manner: Array  # (USUAL_MANNER,)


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
    if not isinstance(spec.get("manner", {}), dict):
        raise ValueError(f"{name}.manner must be a table, such as {{ head = 1.2 }}")
    own = {field: value for field, value in spec.get("manner", {}).items() if field != RETIRED}
    manner = matrix([USUAL_MANNER | own], USUAL_MANNER, "manner")[0]
    if np.abs(manner).max() > WIDEST_MANNER:
        raise ValueError(f"{name}.manner must have no value beyond {WIDEST_MANNER}")
    return Emotion(
        group=spec.get("group", OTHER),
        aliases=tuple(map(_plain, spec.get("aliases", ()))),
        pad=_triple(f"{name}.pad", spec.get("pad", [0, 0, 0])),
        units=matrix([units], SIDED_UNITS, "action unit")[0],
        pep=matrix([sided_peps(spec.get("pep", {}))], templates().names, "PEP")[0],
        head=_triple(f"{name}.head", spec.get("head", [0, 0, 0])),
        manner=manner,
    )


@preset("emotions")
def emotions(table: Table) -> dict[str, Emotion]:
    parsed = {name: _emotion(name, spec) for name, spec in table.items()}
    names = sorted(parsed, key=lambda name: parsed[name].group == OTHER)
    return {name: parsed[name] for name in names}


def likeness(pads: Array, others: Array) -> Array:
    """The (A, B) cosines between (A, 3) and (B, 3) PAD points. Arousal shows least in a drawing."""
    own, other = (each * (1, 0.5, 1) for each in (pads, others))
    lengths = np.outer(np.linalg.norm(own, axis=1), np.linalg.norm(other, axis=1))
    return own @ other.T / lengths.clip(1e-6)


def find_emotion(name: str) -> str:
    """The preset's name for an emotion or its alias, however it is capitalised or hyphenated."""
    known = {alias: key for key, emotion in emotions().items() for alias in emotion.aliases}
    found = (known | {_plain(key): key for key in emotions()}).get(_plain(name))
    if found is None:
        raise unknown_name("emotion", name, emotions())
    return found
