"""Measures a face in a video. The tracker's landmarks are its markers."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Array
from ..errors import VisemoError, blaming, warn
from ..muscles.anatomy import Anatomy, markers
from ..performance.arkit import ALL_SHAPES, GAZE_DEGREES, SIDES
from ..performance.parameters import PITCH, YAW
from ..tracking import tracker
from ..tracking.average import average_points, from_picture
from ..tracking.landmarks import COUNT, INNER_LIPS, RIGID, SKIN_COUNT, TRACKED
from ..tracking.pictures import read_video, upright
from .marker_repair import SMOOTHING, filled, held_still
from .muscle_fit import head_angles, resting_frames, retarget
from .take import Measured, check_duration

IRISES = dict(zip(("Right", "Left"), TRACKED["irises"], strict=True))
DEPTH_TRUST = 0.15
GAIN = 1.35  # without it a face looks milder than the actor; model-labelled
EYEBALL = 11  # millimetres from its centre to the iris
# Shares of an eye's resting height that the tracker sees when it is shut, and when wide.
SHUT, WIDE = 0.25, 1.35
SHUT_LIPS = 2.5  # millimetres that it may see between them
LONG_GAP = 1  # seconds


class Film(NamedTuple):
    times: Array
    points: Array  # (N, 478, 3) on a still head, in the space of `muscles.anatomy`
    turns: Rotation


def _landmarks(path: Path) -> Iterable[tuple[float, Array]]:
    face = None
    for time, frame, aspect in read_video(path):
        check_duration(path, time)
        picture = upright(frame, aspect)
        try:
            face = None if face is None else tracker.follow(picture, face)
            face = tracker.find_face(picture) if face is None else face
        except tracker.NoUsableFaceError:
            face = None
        yield time, np.full((COUNT, 3), np.nan, np.float32) if face is None else face


def track(path: Path) -> Film:
    frames = list(_landmarks(path))
    times, points = np.array([time for time, _ in frames]), np.array([face for _, face in frames])
    if len(frames) < 2 or (seen := ~np.isnan(points[:, 0, 0])).sum() < 2 or not np.ptp(times):
        raise VisemoError(f"{path}: no face found")
    if (longest := np.diff([times[0], *times[seen], times[-1]]).max()) > LONG_GAP:
        warn(f"{path}: the face is lost for {longest:.1f} s, which is filled in")
    points = from_picture(points)
    average = np.pad(average_points(), [(0, COUNT - SKIN_COUNT), (0, 0)])
    sizes = [np.sqrt(each[..., RIGID, :].var(-2).sum(-1)) for each in (points, average)]
    points *= (sizes[1] / sizes[0])[:, None, None]
    weights = np.isin(range(len(average)), RIGID) * 1.0
    # The actor's own skull is a steadier guide than the average one.
    skull = np.nanmedian(held_still(points, average, weights)[0], 0)
    held, turns = held_still(points, skull, weights)
    rate = (len(times) - 1) / np.ptp(times)
    return Film(times, filled(held, rate), Rotation.from_rotvec(filled(turns, rate, 3 * SMOOTHING)))


def _lip_gap(points: Array) -> Array:
    return points[..., INNER_LIPS[0], 2] - points[..., INNER_LIPS[1], 2]


def _eye_point(points: Array, side: str, *names: str) -> Array:
    """The mean of some of one eye's markers."""
    numbers = [markers()[f"{name}.{side[0]}"].tracked[0] for name in names]
    return points[..., numbers, :].mean(-2)


def _eye_height(points: Array, side: str) -> Array:
    return (_eye_point(points, side, "lid_upper") - _eye_point(points, side, "lid_lower"))[..., 2]


def _iris_offset(points: Array, side: str) -> Array:
    return points[..., IRISES[side], :] - _eye_point(points, side, "eye_inner", "eye_outer")


def _eyes(points: Array, rest: Array, side: str) -> dict[str, Array]:
    """The lids and the gaze are measured directly."""
    openness = _eye_height(points, side) / _eye_height(rest, side)
    blink = (1 - openness) / (1 - SHUT)
    left, _, up = np.degrees((_iris_offset(points, side) - _iris_offset(rest, side)).T / EYEBALL)
    is_open = 1 - blink.clip(0, 1)  # a shut eye has no gaze to measure
    up = up / GAZE_DEGREES[PITCH] * is_open
    out = left * SIDES[side] / GAZE_DEGREES[YAW] * is_open
    shapes = {"Blink": blink, "Wide": (openness - 1) / (WIDE - 1)}
    shapes |= {"LookUp": up, "LookDown": -up, "LookOut": out, "LookIn": -out}
    return {f"eye{name}{side}": curve.clip(0, 1) for name, curve in shapes.items()}


def measure(film: Film, neutral: Film, moment: float | None = None) -> Measured:
    """Measure a film against the resting face of `neutral`, which may be the same film."""
    resting = resting_frames(_lip_gap(neutral.points), neutral.times, moment)
    rest = np.median(neutral.points[resting], 0)
    places = {name: rest[marker.tracked].mean(0)[::2] for name, marker in markers().items()}
    face, skin = Anatomy(places, rest), slice(min(IRISES.values()))
    lower = face.below_seam(rest) > 0
    lower[list(TRACKED["inner_upper"])], lower[list(TRACKED["inner_lower"])] = False, True
    moves, gap = (film.points - rest)[:, skin], _lip_gap(film.points)
    gap -= min(np.quantile(_lip_gap(neutral.points), 0.15), SHUT_LIPS)
    shapes = retarget(face, rest[skin], lower[skin] * 1.0, GAIN * moves, GAIN * gap, DEPTH_TRUST)
    usual = np.median(neutral.points, 0)  # the resting frames may catch a blink or a glance
    for side in SIDES:
        for name, curve in _eyes(film.points, usual, side).items():
            shapes[:, ALL_SHAPES.index(name)] = curve
    return Measured(film.times, shapes, head_angles(film.turns, neutral.turns[resting]))


def read_film(path: Path, moment: float | None) -> Measured:
    film = track(path)
    with blaming(path):
        return measure(film, film, moment)
