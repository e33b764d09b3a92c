"""Reads ARKit's shapes and a head's angles from a CSV, or from Face Cap's text."""

import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, listed, warn
from ..files import read_text
from ..performance.arkit import ALL_SHAPES, EYE_ROLLS, GAZE_DEGREES, INNER_BROWS
from ..performance.live_link import ANGLE_COLUMNS, ROLLS, TURNS
from ..performance.parameters import GAZE_FAPS, HEAD_FAPS, LID_FAPS
from . import table_units
from .table_cells import CLOCKS, COUNT, Column, find_heading, read_columns, rows_of
from .table_units import ANGLE_UNITS, Units
from .take import Measured, check_duration

HEAD = ("HeadPitch", "HeadYaw", "HeadRoll")
LIVE_LINK_FPS = 60
FACE_CAP_NAMES = re.compile(r'(?im)^"?bs"?([,;\t])')
# What comes before the shapes in each `k` row. Diffeomorphic's importer settles the order, the
# degrees, the signs, which are ours, and the milliseconds, which the file itself calls nanoseconds.
# The head does not travel, and the eyes' angles repeat their shapes, so those are left unnamed.
FACE_CAP_COLUMNS = ["", "time ms", *[""] * 3, *(f"{name} deg" for name in HEAD), *[""] * 4]
LOOKS = {  # the sign and FAP by which each shape follows an eye's angle
    **{"eyeLookOutLeft": (1, 23), "eyeLookInLeft": (-1, 23)},
    **{"eyeLookInRight": (1, 24), "eyeLookOutRight": (-1, 24)},
    **{"eyeLookDownLeft": (1, 25), "eyeLookUpLeft": (-1, 25)},
    **{"eyeLookDownRight": (1, 26), "eyeLookUpRight": (-1, 26)},
}
SLIGHT_EXCESS = 0.1  # a phone's own weights overshoot a little


def is_face_cap(path: Path) -> bool:
    text = read_text(path)
    return bool(FACE_CAP_NAMES.search(text) and re.search(r'(?im)^"?k"?[,;\t]', text))


def has_shapes(path: Path) -> bool:
    return bool(find_heading(read_text(path).split("\n")))


def _columns(path: Path) -> dict[str, Column]:
    text = read_text(path)
    lines = text.split("\n")
    if names := FACE_CAP_NAMES.search(text):
        (_, heading), *rows = rows_of(path, lines, text.count("\n", 0, names.start()), names[1])
        keys = [(line, cells) for line, cells in rows if cells[:1] in (["k"], ["K"])]
        columns = read_columns(path, FACE_CAP_COLUMNS + heading[1:], keys)
        if columns.keys() & ALL_SHAPES:
            return columns
    elif found := find_heading(lines):
        (_, heading), *rows = rows_of(path, lines, *found)
        return read_columns(path, heading, rows)
    raise VisemoError(f"{path}: has no heading with ARKit's shapes, such as jawOpen")


def _times(path: Path, columns: dict[str, Column], units: Units) -> Array:
    """(N,) seconds from 0, with NaN for a row that has no time."""
    name = next((name for name in CLOCKS if name in columns), None)
    rows = len(next(iter(columns.values())).values)
    clock = columns[name] if name else Column(np.arange(rows), None)
    is_timed = ~np.isnan(clock.values)
    if is_timed.sum() < 2:
        raise VisemoError(f"{path}: its column {name} is empty")
    values = clock.values[is_timed]
    if clock.frames is not None:
        usual = LIVE_LINK_FPS if COUNT in columns else None
        own = table_units.timecode_seconds(path, values, clock.frames[is_timed], units.fps, usual)
    elif name in (None, "frame") or (units.fps and not (units.time or clock.unit)):
        own = table_units.frame_seconds(path, values, units.fps)
    else:
        own = table_units.clock_seconds(path, values, units.time or clock.unit)
    if (falls := np.flatnonzero(np.diff(own) < 0)).size:
        raise VisemoError(f"{path}: its {name} goes back after {falls[0] + 1} rows of numbers")
    if own[-1] - own[0] < 1e-3:
        raise VisemoError(f"{path}: its {name} does not advance")
    check_duration(path, own[-1] - own[0])
    times = np.full(rows, np.nan)
    times[is_timed] = own - own[0]
    return times


def _filled(path: Path, columns: dict[str, Column], times: Array) -> dict[str, Array]:
    """The shapes and angles of the rows that have a time, with straight lines over empty cells."""
    is_timed, curves, broken = ~np.isnan(times), {}, []
    for name in (name for name in (*ALL_SHAPES, *ANGLE_COLUMNS) if name in columns):
        values = columns[name].values
        is_known = is_timed & ~np.isnan(values)
        if is_known.sum() < is_timed.sum():
            broken.append(name)
        if is_known.any():
            between = np.interp(times[is_timed], times[is_known], values[is_known])
            curves[name] = np.where(is_known[is_timed], values[is_timed], between)
    if not curves:
        raise VisemoError(f"{path}: its columns of shapes are empty")
    if not is_timed.all():
        warn(f"{path}: left out rows that have no time: {(~is_timed).sum()} of {len(times)}")
    if broken:
        warn(f"{path}: empty cells were filled from the rows around them, in {listed(broken)}")
    return curves


def _weights(
    path: Path, curves: dict[str, Array], columns: dict[str, Column], units: Units
) -> dict[str, Array]:
    weights = {name: curves[name] for name in ALL_SHAPES if name in curves}
    unmarked = [curve for name, curve in weights.items() if columns[name].unit != "percent"]
    in_percent = units.weight or table_units.are_percentages(np.array(unmarked))
    for name, curve in weights.items():
        weights[name] = curve / (100 if in_percent or columns[name].unit == "percent" else 1)
    if wild := [
        name for name, own in weights.items() if abs(own - 0.5).max() > 0.5 + SLIGHT_EXCESS
    ]:
        warn(f"{path}: weights were limited to between 0 and 1, in {listed(wild)}")
    # Faces use either the whole inner brow or its halves.
    if (whole := weights.pop("browInnerUp", None)) is not None:
        weights = dict.fromkeys(INNER_BROWS, whole) | weights
    return weights


def _degrees(
    path: Path, curves: dict[str, Array], columns: dict[str, Column], units: Units
) -> dict[int | str, Array]:
    """With our signs, by FAP, or by name for an eye's roll."""
    names = [name for name in ANGLE_COLUMNS if name in curves]
    has_timecode = any(column.frames is not None for column in columns.values())
    is_live_link = COUNT in columns or has_timecode or bool(set(names) - set(HEAD))
    stated = {name: unit for name in names if (unit := columns[name].unit) in ANGLE_UNITS}
    common = units.angle or next(iter(stated.values()), None)
    common = common or table_units.angle_unit(
        path, np.array([curves[name] for name in names]), "radians" if COUNT in columns else None
    )
    angles: dict[int | str, Array] = {}
    for name in names:
        unit = units.angle or stated.get(name, common)
        curve = np.degrees(curves[name]) if unit == "radians" else curves[name]
        curve = np.where(abs(curve) > 180, (curve + 180) % 360 - 180, curve)  # Unity has 0 to 360
        key, sign = TURNS[name] if name in TURNS else (ROLLS[name], 1)
        angles[key] = (curve * (sign if is_live_link else 1)).clip(-90, 90)
    return angles


def read_table(path: Path, units: str | None = None) -> Measured:
    asked, columns = table_units.parse_units(units), _columns(path)
    times = _times(path, columns, asked)
    curves = _filled(path, columns, times)
    times = times[~np.isnan(times)]
    weights, angles = _weights(path, curves, columns, asked), _degrees(path, curves, columns, asked)
    if not weights.keys() & LOOKS:
        for name, (sign, fap) in LOOKS.items():
            if fap in angles:
                weights[name] = sign * angles[fap] / GAZE_DEGREES[fap < 25]
    # A phone that holds still has recorded that. Audio2Face writes zeros for what it leaves alone.
    recorded: tuple[int, ...] = ()
    if angles.keys() & HEAD_FAPS:
        recorded = HEAD_FAPS + GAZE_FAPS * bool(weights.keys() & LOOKS)
        recorded += LID_FAPS * ("eyeBlinkLeft" in weights)
    shapes = np.column_stack([weights.get(name, 0 * times) for name in ALL_SHAPES]).clip(0, 1)
    head, eyes = (
        np.column_stack([angles.get(key, 0 * times) for key in keys])
        for keys in (HEAD_FAPS, (*GAZE_FAPS, *EYE_ROLLS))
    )
    return Measured(times, shapes, head, eyes, recorded)
