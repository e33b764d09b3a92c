"""Reads a performed take, filmed or captured, as the channels of an attitude."""

import csv
import io
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.transform import Rotation

from ..arkit import ALL_SHAPES, INNER_BROWS, unit_shapes
from ..arrays import Array
from ..errors import VisemoError
from ..files import read_text
from ..performance import SIDED_UNITS
from ..photo.layout import EYES, LANDMARKS
from ..photo.making import tracking
from ..photo.making.mesh import complete
from ..photo.making.modulator import modulator
from ..photo.making.pictures import read_video, upright
from .catalog import CHANNELS, GAZE, HEAD, UNITS

# MediaPipe's landmarks: those that no expression moves, and each eye's corners and iris.
RIGID = [6, 197, 195, 5, 4, 33, 263, 133, 362, 234, 454, 127, 356]
CORNERS, IRISES = [33, 133, 362, 263], [468, 473]
EYEBALL, EYE_HEIGHT = 0.13, 0.11  # in distances between the eyes' outer corners; a radius
WIDE = 0.3  # how far a lid can rise, as a share of how far it falls
GAZE_DEGREES = 25, 30  # of ARKit's eyeLook shapes
MAX_SECONDS = 120
TOO_LONG = f"a take is one sentence, of at most {MAX_SECONDS} s"
ANGLES, CLOCKS = ("HeadPitch", "HeadYaw", "HeadRoll"), ("time", "timecode", "seconds")
# Landmarks cannot tell the other action units from these. The lids are measured directly.
FILMED_UNITS = ("1", "2", "4", "10", "12", "15", "18", "20", "26")


class Take(NamedTuple):
    times: Array
    channels: Array  # (N, CHANNELS), without the voice's


def _activations(basis: Array, rows: Array) -> Array:
    """How much of each of the basis's rows. Units that look alike share the work."""
    damping = 0.1 * np.diag(np.linalg.norm(basis, axis=1) + 1e-3)
    square, triangle = np.linalg.qr(np.vstack([basis.T, damping]))
    return np.array(
        [nnls(triangle, row, maxiter=1000)[0] for row in rows @ square[: basis.shape[1]]]
    )


def _number(cell: str) -> float:
    """A timecode becomes seconds."""
    *clock, last = map(float, cell.replace(",", ".").split(":"))
    if not abs(value := float(np.dot(clock, [3600, 60, 1]) + last / 60) if clock else last) < 1e10:
        raise ValueError
    return value


def _table(path: Path) -> dict[str, Array]:
    """The columns that we know, by their names in lower case. Titles above them are passed over."""
    text, known = read_text(path), {name.lower() for name in (*ALL_SHAPES, *ANGLES, *CLOCKS)}
    if not (heading := re.search("(?im)^.*jawopen.*$", text)):
        raise VisemoError(f"{path}: has no heading with ARKit's shapes, such as jawOpen")
    reader = csv.DictReader(
        io.StringIO(text[heading.start() :]),
        delimiter=max(",;\t", key=heading[0].count),
        restval="",
        skipinitialspace=True,
    )
    columns = defaultdict(list)
    try:
        for row in reader:
            cells = {
                name.strip().lower(): cell
                for name, cell in row.items()
                if name and name.strip().lower() in known
            }
            for name, cell in cells.items() if "".join(cells.values()).strip() else ():
                columns[name].append(_number(cell))
    except (ValueError, csv.Error):
        line = text.count("\n", 0, heading.start()) + reader.line_num
        raise VisemoError(f"{path}: line {line} has a cell that is not a number") from None
    return {name: np.array(values) for name, values in columns.items()}


def read_capture(path: Path) -> Take:
    """ARKit shapes by name, with a column of seconds or of Live Link's timecodes."""
    column = _table(path)
    times = next((column[name] for name in CLOCKS if name in column), None)
    if times is None or (np.diff(times) < 0).any():
        raise VisemoError(f"{path}: needs a column called time or timecode, and rows in its order")
    if not 0 < np.ptp(times) <= MAX_SECONDS:
        raise VisemoError(f"{path}: {TOO_LONG}")

    def columns(*wanted: str) -> Array:
        return np.column_stack([column.get(name.lower(), 0 * times) for name in wanted])

    channels = np.zeros((len(times), len(CHANNELS)))
    shapes = columns(*("browInnerUp" if name in INNER_BROWS else name for name in ALL_SHAPES))
    channels[:, UNITS] = _activations(unit_shapes(), shapes)
    channels[:, HEAD] = np.degrees(columns(*ANGLES))
    looks = columns("eyeLookDownLeft", "eyeLookOutLeft") - columns("eyeLookUpLeft", "eyeLookInLeft")
    channels[:, GAZE] = looks * GAZE_DEGREES + channels[:, HEAD][:, :2]
    return Take(times - times[0], channels)


def track(path: Path) -> tuple[Array, Array]:
    """The times of the frames that show a face, and their landmarks."""
    times, faces, face = [], [], None
    for time, frame, aspect in read_video(path):
        if time > MAX_SECONDS:
            raise VisemoError(f"{path}: {TOO_LONG}")
        picture = upright(frame, aspect)
        try:
            face = None if face is None else tracking.follow(picture, face)
            face = tracking.find_face(picture) if face is None else face
        except tracking.NoUsableFaceError:
            continue
        times.append(time)
        faces.append(face)
    if len(faces) < 2:
        raise VisemoError(f"{path}: no face found")
    return np.array(times), np.array(faces, float)


def _steadied(faces: Array, rest: Array) -> tuple[Array, Array]:
    """The faces as if the head were held like `rest`, and its pitch, yaw and roll."""
    middle, held, angles = rest[RIGID].mean(0), [], []
    for face in faces - faces[:, RIGID].mean(1, keepdims=True):
        turn = Rotation.align_vectors(face[RIGID], rest[RIGID] - middle)[0]
        scale = np.linalg.norm(rest[RIGID] - middle) / np.linalg.norm(face[RIGID])
        held.append(turn.inv().apply(face) * scale + middle)
        angles.append(turn.as_rotvec(degrees=True) * [1, -1, -1])
    return np.array(held), np.array(angles)


def read_films(neutral: Path, acted: Path) -> list[Take]:
    """Both are measured from the neutral take's usual face."""
    films, takes = [track(neutral), track(acted)], []
    rest = np.median(_steadied(films[0][1], films[0][1][len(films[0][1]) // 2])[0], 0)
    size = (2 * rest[:, :2].max(0)).astype(int).tolist()
    moves, still = (
        modulator(complete(tracking.kept(rest), (size[0], size[1]))),
        np.zeros((len(LANDMARKS), 2)),
    )
    basis = unit_shapes() @ np.array(
        [moves.get(name, still)[: len(LANDMARKS)].ravel() for name in ALL_SHAPES]
    )
    basis *= np.isin([unit[:-1] for unit in SIDED_UNITS], FILMED_UNITS)[:, None]
    width = np.linalg.norm(rest[CORNERS[0]] - rest[CORNERS[-1]])
    for times, faces in films:
        held, angles = _steadied(faces, rest)
        offsets, channels = (held - rest)[..., :2], np.zeros((len(times), len(CHANNELS)))
        channels[:, UNITS] = _activations(
            basis, offsets[:, LANDMARKS].reshape(len(times), -1)
        ).clip(0, 1)
        for side, eye in EYES.items():
            shut = (eye.gap(rest[LANDMARKS]) - eye.gap(held[:, LANDMARKS])) / (EYE_HEIGHT * width)
            channels[:, CHANNELS.index(f"43{side[0].upper()}")] = shut.clip(0, 1)
            channels[:, CHANNELS.index(f"5{side[0].upper()}")] = (-shut / WIDE).clip(0, 1)
        channels[:, HEAD] = angles
        looks = (offsets[:, IRISES].mean(1) - offsets[:, CORNERS].mean(1))[:, ::-1] / (
            EYEBALL * width
        )
        channels[:, GAZE] = np.degrees(looks) + angles[:, :2]
        takes.append(Take(times, channels))
    return takes


def count_blinks(take: Take) -> int:
    lids = take.channels[:, UNITS][:, SIDED_UNITS.index("43L")]
    return int(np.sum(np.diff((lids > np.median(lids) + 0.3).astype(int)) > 0))
