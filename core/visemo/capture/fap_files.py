"""Reads MPEG-4's parameters from a .fap."""

import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, listed, warn
from ..files import read_text
from ..performance.curves import MAX_FPS
from ..performance.parameters import (
    FAPS,
    MAX_FAP,
    SIDED_UNITS,
    UPPER_UNITS,
    both_sides,
    fap_columns,
    unit_columns,
)
from ..performance.visemes import REST, inventory
from .take import Capture, check_duration

# Xface's player settles FAPs 1 and 2: their values' order, these two lists, and the scale.
VISEME_VALUES = 4  # two visemes, the first's share, and a flag
EXPRESSION_VALUES = 6  # two expressions, each with its strength, and two flags
FULL = 63
VISEMES = (REST, "p1", "f1", "θ", "t1", "k1", "ʃ1", "s1", "l1", "ɹ", "a", "e", "ɪ", "ɔ", "ʊ")
EXPRESSIONS: tuple[dict[int, float], ...] = (  # as action units, model-labelled
    {},
    {6: 0.6, 12: 0.9},  # joy
    {1: 0.8, 4: 0.4, 15: 0.7},  # sadness
    {4: 0.9, 5: 0.4, 7: 0.5, 24: 0.7},  # anger
    {1: 0.8, 2: 0.4, 4: 0.4, 5: 0.8, 20: 0.7},  # fear
    {4: 0.4, 9: 0.8, 10: 0.6, 15: 0.3},  # disgust
    {1: 0.9, 2: 0.9, 5: 0.8, 16: 0.6},  # surprise
)
INNER_LIPS, OUTER_LIPS = range(4, 14), range(51, 61)  # the same points, in the same order
BROWS, LIP_CORNERS = range(31, 39), (12, 13)
NEVER_SHOWN = (27, 28, 29, 30, 43, 46, 47, 65, 66, 67, 68)  # of the eyeballs, tongue and ears


def _frame(mask: list[str], words: list[str], before: Array) -> tuple[float, Array]:
    """A frame's number and values. A value that the mask leaves out stays as it was."""
    has_viseme, has_expression, *flags = (("0", "1").index(flag) for flag in mask)
    (used,) = np.nonzero(flags)
    number, *given = map(float, words)
    spare = len(given) - len(used)
    is_whole = spare >= 3 * (has_viseme + has_expression) > 0 or spare == 0
    # Some writers add a 69th.
    if len(mask) - FAPS[-1] not in (0, 1) or not is_whole or not abs(number) < 1e9:
        raise ValueError
    if not np.isfinite(given).all():
        raise ValueError
    row = np.append(before, 0)
    row[VISEME_VALUES + EXPRESSION_VALUES + used] = given[spare:]
    # Some leave out the flags.
    split = has_viseme * min(spare, VISEME_VALUES - (has_expression and spare < 10))
    expression = given[split:spare][: EXPRESSION_VALUES * has_expression]
    row[:split] = given[:split]
    row[VISEME_VALUES : VISEME_VALUES + len(expression)] = expression
    return number, row[:-1].clip(-MAX_FAP, MAX_FAP)


def _read_frames(path: Path) -> tuple[Array, Array]:
    text = read_text(path).replace(",", ".")
    lines = (line.partition("#")[0].split() for line in text.split("\n"))
    rows = [(number, words) for number, words in enumerate(lines, 1) if words]
    masks = (at for at, (_, row) in enumerate(rows) if re.fullmatch("[01]{60,}", "".join(row)))
    rows = rows[max(next(masks, 1) - 1, 0) :]  # without any titles
    frames, values = [], [np.zeros(VISEME_VALUES + EXPRESSION_VALUES + len(FAPS))]
    line = rows[0][0] if rows else 1
    try:
        rate, promised = map(float, rows[0][1][-2:])
        if not (1 <= rate <= MAX_FPS and len(rows) > 1):
            raise ValueError
        for (line, mask), (_, words) in zip(rows[1::2], rows[2::2], strict=True):  # noqa: B007
            frame, row = _frame(mask, words, values[-1])
            frames.append(frame)
            values.append(row)
    except (ValueError, IndexError):
        raise VisemoError(f"{path}: not a .fap, or damaged near line {line}") from None
    times = (np.array(frames) - frames[0]) / rate
    if (np.diff(times) <= 0).any():
        raise VisemoError(f"{path}: its frames are not in order")
    check_duration(path, times[-1])
    if frames[0] > 1:
        warn(f"{path}: begins with frame {frames[0]:g}, which plays at once")
    if frames[-1] + 1 < promised:
        warn(f"{path}: ends at frame {frames[-1]:g}, though its first line promises {promised:g}")
    return times, np.array(values[1:])


def _chosen(path: Path, kind: str, numbers: Array, poses: Array) -> Array:
    for number in np.setdiff1d(numbers, range(len(poses))):
        raise VisemoError(f"{path}: MPEG-4 has no {kind} {number:g}")
    return poses[numbers.astype(int)]


def _viseme_faps(path: Path, values: Array) -> Array:
    known = inventory()
    travel = np.transpose([part.poses for part in known.articulators.values()])
    poses = travel[[known.names.index(name) for name in VISEMES]] @ known.faps_per_millimetre
    first, second = (_chosen(path, "viseme", values[:, at], poses) for at in (0, 1))
    return second + (first - second) * (values[:, [2]] / FULL).clip(0, 1)


def _expression_units(path: Path, values: Array) -> Array:
    poses = np.zeros((len(EXPRESSIONS), len(SIDED_UNITS)))
    for pose, units in zip(poses, EXPRESSIONS, strict=True):
        pose[unit_columns(both_sides(*units))] = np.repeat(list(units.values()), 2)
    first = _chosen(path, "expression", values[:, 0], poses) * values[:, [1]] / FULL
    second = _chosen(path, "expression", values[:, 2], poses) * values[:, [3]] / FULL
    return (first + second).clip(0, 1)


def read_fap(path: Path, audio: Path | None) -> Capture:
    """Visemes and expressions move only those parts that the file's other FAPs leave alone."""
    times, values = _read_frames(path)
    visemes, expressions, faps = np.split(values, np.cumsum([VISEME_VALUES, EXPRESSION_VALUES]), 1)
    inner, outer = fap_columns(INNER_LIPS), fap_columns(OUTER_LIPS)
    # Faces follow the lips' inner edge, which the outer one carries along.
    faps[:, inner] = np.where(faps[:, inner].any(0), faps[:, inner], faps[:, outer])
    if not faps[:, inventory().is_mouth_fap].any():
        faps += _viseme_faps(path, visemes)
    units, is_upper = _expression_units(path, expressions), np.isin(SIDED_UNITS, UPPER_UNITS)
    for part, numbers in ((is_upper, BROWS), (~is_upper, LIP_CORNERS)):
        units[:, part] *= not faps[:, fap_columns(numbers)].any()
    if unseen := [str(fap) for fap in NEVER_SHOWN if faps[:, FAPS.index(fap)].any()]:
        warn(f"{path}: has FAPs that no face shows: {listed(unseen)}")
    return Capture(path, times, faps, units, audio)
