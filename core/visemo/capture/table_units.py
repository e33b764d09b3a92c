"""The units that a user or a heading may name, and guesses at those of angles and weights."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import unknown_name, warn
from ..performance.curves import exact_rate

DAY = 24 * 3600
SECONDS_IN = {"seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
SECONDS_IN["days"] = DAY  # in which a spreadsheet keeps a time
ANGLE_UNITS = ("degrees", "radians")
PITCHES = ("pitch-up", "pitch-down")  # which way a positive HeadPitch turns
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs",
        "milliseconds": "ms msec millis",
        "microseconds": "us",
        "nanoseconds": "ns",
        "days": "",
        "degrees": "deg °",
        "radians": "rad",
        "percent": "%",
    }.items()
    for word in (unit, *words.split())
}
FEW_ANGLES = 10  # so few may be poses
WIDEST_TURN = 1.0  # radians, beyond which a face is seldom tracked


class Units(NamedTuple):
    """The units that the user gave."""

    time: str | None = None
    fps: float | None = None
    angle: str | None = None
    weight: str | None = None
    pitch: str | None = None


def parse_units(text: str | None) -> Units:
    """Read words such as `ms,degrees` or `30fps`."""
    units = Units()
    for word in re.findall(r"[\d.]+ ?fps|[^\s,]+", (text or "").lower()):
        if rate := re.fullmatch(r"(\d+(?:\.\d+)?) ?fps", word):
            units = units._replace(fps=float(exact_rate(float(rate[1]))))
        elif word in PITCHES:
            units = units._replace(pitch=word)
        elif (unit := UNIT_WORDS.get(word)) in SECONDS_IN:
            units = units._replace(time=unit)
        elif unit in ANGLE_UNITS:
            units = units._replace(angle=unit)
        elif unit:
            units = units._replace(weight=unit)
        else:
            known = [*dict.fromkeys(UNIT_WORDS.values()), "30fps", *PITCHES]
            raise unknown_name("unit", word, known)
    return units


def _fit_a_full_turn(angles: Array) -> bool:
    """Whether they could be radians from 0 to 2π."""
    is_near_ahead = abs(angles - np.pi) > np.pi - WIDEST_TURN
    in_range = 0 <= angles.min() <= angles.max() < 2 * np.pi + 0.01
    return bool(in_range and is_near_ahead.all() and len(np.unique(angles)) > FEW_ANGLES)


def angle_unit(path: Path, angles: Array, usual: str | None) -> str:
    """Guess the unit of angles that name none. `usual` is that of the program that wrote them."""
    widest = np.abs(angles).max(initial=0)
    if not widest or (widest > np.pi and not _fit_a_full_turn(angles)):
        return "degrees"
    if usual:
        return usual
    wraps = (abs(np.diff(angles)) > np.pi).any()  # as such radians do when the head passes ahead
    unit = "radians" if widest <= WIDEST_TURN or (widest > np.pi and wraps) else "degrees"
    warn(
        f"{path}: its angles reach {widest:.3g}, and were read as {unit}; "
        "give it the units degrees or radians, or name a column such as `HeadYaw (deg)`"
    )
    return unit


def are_percentages(weights: Array) -> bool:
    """One wild cell must not shrink all the rest."""
    return bool((weights > 2).sum() > 0.1 * (weights > 0).sum())
