"""Settles a table's units: as asked, by its headings, or by its numbers, warning if unsure."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, unknown_name, warn
from ..performance.curves import exact_rate

SECONDS_IN = {"seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
ANGLE_UNITS = ("degrees", "radians")
UNIT_WORDS = {
    word: unit
    for unit, words in {
        "seconds": "s sec secs",
        "milliseconds": "ms msec millis",
        "microseconds": "us",
        "nanoseconds": "ns",
        "degrees": "deg °",
        "radians": "rad",
        "percent": "%",
    }.items()
    for word in (unit, *words.split())
}
TIMECODE_RATES = (24, 25, 30, 48, 50, 60)
USUAL_STEPS = 1 / 125, 1 / 14  # seconds from one captured frame to the next
WIDEST_TURN = 1.0  # radians, beyond which a face is seldom tracked
DAY = 24 * 3600


class Units(NamedTuple):
    """Those that the user gave."""

    time: str | None = None
    fps: float | None = None
    angle: str | None = None
    weight: str | None = None


def parse_units(text: str | None) -> Units:
    """From words such as `ms,degrees` or `30fps`."""
    units = Units()
    for word in re.findall(r"[\d.]+ ?fps|[^\s,]+", (text or "").lower()):
        if rate := re.fullmatch(r"(\d+(?:\.\d+)?) ?fps", word):
            units = units._replace(fps=float(exact_rate(float(rate[1]))))
        elif (unit := UNIT_WORDS.get(word)) in SECONDS_IN:
            units = units._replace(time=unit)
        elif unit in ANGLE_UNITS:
            units = units._replace(angle=unit)
        elif unit:
            units = units._replace(weight=unit)
        else:
            raise unknown_name("unit", word, [*dict.fromkeys(UNIT_WORDS.values()), "30fps"])
    return units


def timecode_seconds(
    path: Path, seconds: Array, frames: Array, fps: float | None, usual_fps: float | None
) -> Array:
    """A timecode does not say its rate, but once its frames have wrapped, one rate is most even."""
    rates = [rate for rate in TIMECODE_RATES if rate > frames.max()] or [frames.max() // 1 + 1]
    seconds = np.unwrap(seconds - seconds[0], period=DAY)  # it is the time of day
    if fps:
        rate = np.ceil(fps)  # timecodes at 29.97 count to 30
    elif np.ptp(seconds):
        rate = min(rates, key=lambda rate: np.diff(seconds + frames / rate).std())
    else:
        rate = max(rates[-1], usual_fps or 0)
        if not usual_fps:
            warn(f"{path}: its timecodes were read at {rate:g} a second; if not, use --units 30fps")
    return seconds + frames / rate


def clock_seconds(path: Path, clock: Array, unit: str | None) -> Array:
    clock = clock - clock[0]
    step = np.median(np.diff(clock))
    if unit not in SECONDS_IN:
        low, high = USUAL_STEPS
        fitting = (name for name, size in SECONDS_IN.items() if low <= step * size <= high)
        is_dense = len(clock) > 3  # a few rows may be poses, seconds apart
        unit = next(fitting, "seconds") if is_dense else "seconds"
        if step >= (1 if is_dense else low * 1000):
            warn(
                f"{path}: its times rise by {step:g} a row, and were read as {unit}; "
                "give --units seconds, ms or a rate such as 30fps, or name the column `time (ms)`"
            )
    return clock * SECONDS_IN[unit or "seconds"]


def angle_unit(path: Path, angles: Array, usual: str | None) -> str:
    """For columns that do not name one. `usual` is that of the program that wrote them."""
    widest = np.abs(angles).max(initial=0)
    if widest > np.pi or not widest:
        return "degrees"
    if usual:
        return usual
    unit = "degrees" if widest > WIDEST_TURN else "radians"
    warn(
        f"{path}: its angles reach {widest:.3g}, and were read as {unit}; "
        "give --units degrees or radians, or name a column such as `HeadYaw (deg)`"
    )
    return unit


def are_percentages(weights: Array) -> bool:
    """One wild cell must not shrink all the rest."""
    return bool((weights > 2).sum() > 0.1 * (weights > 0).sum())


def frame_seconds(path: Path, frames: Array, fps: float | None) -> Array:
    if not fps:
        raise VisemoError(
            f"{path}: needs a column called time or timecode, or else a rate such as --units 30fps"
        )
    return frames / fps
