"""Reads ARKit's shapes and a head's angles from a CSV, Face Cap's text or Audio2Face's JSON."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, blaming, listed, warn
from ..files import read_text
from ..performance.arkit import ALL_SHAPES, EYE_ROLLS, GAZE_DEGREES, INNER_BROWS
from ..performance.live_link import ANGLE_COLUMNS, ROLLS, TURNS
from ..performance.parameters import EYE_YAW_FAPS, GAZE_FAPS, HEAD_FAPS, LID_FAPS
from ..tables import Table
from . import table_units
from .audio2face import weight_table
from .table_cells import COUNT, Column, find_shapes, names_shapes, read_columns
from .table_times import row_times
from .table_units import ANGLE_UNITS, Units
from .take import Measured

HEAD = ("HeadPitch", "HeadYaw", "HeadRoll")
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
OUR_TURNS = {
    **{name: (fap, 1) for name, fap in zip(HEAD, HEAD_FAPS, strict=True)},
    **{"LeftEyeYaw": (23, 1), "RightEyeYaw": (24, 1)},
    **{"LeftEyePitch": (25, 1), "RightEyePitch": (26, 1)},
}
AGREEING = 0.8  # the cosine between two curves
SLIGHT_EXCESS = 0.1  # a phone's own weights overshoot a little


def find_face_cap(text: str) -> Table | None:
    if not ((names := FACE_CAP_NAMES.search(text)) and re.search(r'(?im)^"?k"?[,;\t]', text)):
        return None
    return Table(text.split("\n"), text.count("\n", 0, names.start()), names[1])


def has_take(path: Path) -> bool:
    with warnings.catch_warnings(action="ignore"):  # reading it gives them
        text = read_text(path)
    return bool(find_face_cap(text) or find_shapes(text))


def _columns(path: Path, units: Units) -> tuple[dict[str, Column], float | None]:
    """The columns, and the frame rate if the file states one."""
    text = read_text(path)
    with blaming(path):
        if path.suffix.lower() == ".json":
            names, frames, fps = weight_table(text)
            if not names_shapes(names):
                raise VisemoError("has none of ARKit's shapes; export it from a mesh that has them")
            return read_columns(path, names, frames, None), fps
        if table := find_face_cap(text):
            keys = (row for row in table.rows() if row.cells[0] in ("k", "K"))
            columns = read_columns(path, FACE_CAP_COLUMNS + table.heading[1:], keys, units.time)
            if columns.keys() & ALL_SHAPES:
                return columns, None
        elif table := find_shapes(text):
            return read_columns(path, table.heading, table.rows(), units.time), None
        raise VisemoError("has no heading with ARKit's shapes, such as jawOpen")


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
    wild = [name for name, own in weights.items() if abs(own - 0.5).max() > 0.5 + SLIGHT_EXCESS]
    if wild:
        warn(f"{path}: weights were limited to between 0 and 1, in {listed(wild)}")
    # Faces use either the whole inner brow or its halves.
    if (whole := weights.pop("browInnerUp", None)) is not None:
        weights = dict.fromkeys(INNER_BROWS, whole) | weights
    return weights


def _eyes_turn_our_way(curves: dict[str, Array]) -> bool:
    """Whether yaw rises as the shapes look left, as in Visemo 0.1's files. A phone's falls."""
    yaws = [curves[name] for name in ("LeftEyeYaw", "RightEyeYaw") if name in curves]
    aside = {name: sign for name, (sign, fap) in LOOKS.items() if fap in EYE_YAW_FAPS}
    looks = [sign * curves[name] for name, sign in aside.items() if name in curves]
    if not (yaws and looks):
        return False
    yaw, left = np.sum(yaws, 0), np.sum(looks, 0)  # in a sum, eyes that converge cancel
    return bool(yaw @ left > AGREEING * np.linalg.norm(yaw) * np.linalg.norm(left))


def _turns(
    path: Path, curves: dict[str, Array], columns: dict[str, Column], units: Units
) -> dict[str, tuple[int, int]]:
    """Each angle's FAP and sign."""
    has_timecode = any(column.frames is not None for column in columns.values())
    has_eyes = bool(curves.keys() & set(ANGLE_COLUMNS) - set(HEAD))
    is_like_phone = COUNT in columns or has_timecode or has_eyes
    is_phone = is_like_phone and not _eyes_turn_our_way(curves)
    pitch = units.pitch or ("pitch-up" if is_phone else "pitch-down")
    is_sure = units.pitch or not is_like_phone or (is_phone and COUNT in columns)
    if not is_sure and np.any(curves.get("HeadPitch", 0)):
        way, other = ("up", "down") if is_phone else ("down", "up")
        remedy = f"if the head nods the wrong way, give it the units pitch-{other}"
        warn(f"{path}: a positive HeadPitch was read as {way}; {remedy}")
    turns = TURNS if is_phone else OUR_TURNS
    return turns | {"HeadPitch": (48, -1 if pitch == "pitch-up" else 1)}


def _degrees(
    path: Path, curves: dict[str, Array], columns: dict[str, Column], units: Units
) -> dict[int | str, Array]:
    """The angles in degrees with our signs, by FAP, or by name for an eye's roll."""
    names = [name for name in ANGLE_COLUMNS if name in curves]
    turns = _turns(path, curves, columns, units)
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
        key, sign = turns[name] if name in turns else (ROLLS[name], 1)
        angles[key] = (curve * sign).clip(-90, 90)
    return angles


def read_table(path: Path, units: str | None = None, sound: Path | None = None) -> Measured:
    columns, fps = _columns(path, asked := table_units.parse_units(units))
    times = row_times(path, columns, asked._replace(fps=asked.fps or fps), sound)
    curves = _filled(path, columns, times)
    times = times[~np.isnan(times)]
    weights, angles = _weights(path, curves, columns, asked), _degrees(path, curves, columns, asked)
    if not weights.keys() & LOOKS:
        for name, (sign, fap) in LOOKS.items():
            if fap in angles:
                weights[name] = sign * angles[fap] / GAZE_DEGREES[fap < 25]
    # A phone that holds still has recorded that. Audio2Face writes zeros for what it leaves alone,
    # such as the head.
    recorded: tuple[int, ...] = ()
    if any(COUNT in columns or angles[fap].any() for fap in angles.keys() & HEAD_FAPS):
        recorded = HEAD_FAPS + GAZE_FAPS * bool(weights.keys() & LOOKS)
        recorded += LID_FAPS * ("eyeBlinkLeft" in weights)
    shapes = np.column_stack([weights.get(name, 0 * times) for name in ALL_SHAPES]).clip(0, 1)
    head, eyes = (
        np.column_stack([angles.get(key, 0 * times) for key in keys])
        for keys in (HEAD_FAPS, (*GAZE_FAPS, *EYE_ROLLS))
    )
    return Measured(times, shapes, head, eyes, recorded)
