"""The visemes preset."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import unknown_name
from ..presets import Table, matrix, preset
from .curves import FAPS

SALIENCE = {"jaw": 0.5, "gap": 1.0, "width": 2.0, "pout": 1.2, "upper": 1.0}


class Timing(NamedTuple):
    """Explained in visemes.toml."""

    lead: float
    reach: float
    settle: float
    nucleus: float
    contact_from: float
    contact_to: float
    rounding: float
    rounding_share: float
    quiet_share: float
    shortest_pause: float
    full_pause: float
    release: float
    prepare: float


class Articulator(NamedTuple):
    poses: Array  # (visemes,) millimetres
    faps: Array  # (FAPS,) units a millimetre
    lead: float
    inertia: float


@dataclass(frozen=True, eq=False)
class Inventory:
    names: tuple[str, ...]
    groups: dict[str, str]  # by decomposed IPA symbol
    classes: dict[str, str]  # by vowel group
    in_context: dict[str, dict[str, str]]  # consonant group, then context, to viseme
    fallbacks: dict[str, str]
    firmness: Array
    is_vowel: Array  # or a glide
    contacts: Array  # "lips", "teeth" or "" for each viseme
    articulators: dict[str, Articulator]
    timing: Timing

    @property
    def salient_poses(self) -> Array:
        return salient({name: part.poses for name, part in self.articulators.items()})


def salient(travel: Mapping[str, Array]) -> Array:
    """(N, 5) from each articulator's (N,) millimetres, so that distances are as the eye sees."""
    return np.stack([travel[part] * gain for part, gain in SALIENCE.items()], 1)


def _inverted(table: dict[str, str]) -> dict[str, str]:
    return {word: key for key, words in table.items() for word in words.split()}


@preset("visemes")
def inventory(table: Table) -> Inventory:
    poses = table["poses"]
    in_context = {group: _inverted(rows) for group, rows in table["contexts"].items()}
    fallbacks = {name: pose["fallback"] for name, pose in poses.items() if "fallback" in pose}
    used = [viseme for rows in in_context.values() for viseme in rows.values()]
    for viseme in {*used, *fallbacks.values(), *table["sounds"]} - {*in_context, "i", *poses}:
        raise unknown_name("viseme", viseme, poses)
    for group, rows in in_context.items():
        if missing := {before + after for before in "#iau" for after in "iau"} - set(rows):
            raise ValueError(f"the contexts of {group} lack {' '.join(sorted(missing))}")
    for name, value in table["timing"].items():
        if value <= 0 and name not in ("lead", "rounding_share", "quiet_share"):
            raise ValueError(f"{name} must be above 0")
    lengths = [
        {key: value for key, value in pose.items() if key not in ("contact", "fallback")}
        for pose in poses.values()
    ]
    *columns, firmness = matrix(lengths, [*table["articulators"], "firm"], "articulator").T
    articulators = {
        name: Articulator(
            column,
            matrix([spec["faps"]], FAPS, "FAP")[0],
            float(spec.get("lead", 0)),
            float(spec.get("inertia", 0)),
        )
        for (name, spec), column in zip(table["articulators"].items(), columns, strict=True)
    }
    groups = _inverted(table["sounds"])
    return Inventory(
        tuple(poses),
        {unicodedata.normalize("NFD", symbol): group for symbol, group in groups.items()},
        _inverted(table["classes"]),
        in_context,
        fallbacks,
        firmness,
        np.array([name.rstrip("12") in _inverted(table["classes"]) for name in poses]),
        np.array([pose.get("contact", "") for pose in poses.values()]),
        articulators,
        Timing(**table["timing"]),
    )
