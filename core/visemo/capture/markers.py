"""Finds the face in unlabelled markers, wherever it is turned, and measures what it does."""

from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.transform import Rotation

from ..arrays import Array, best_turn, ease
from ..errors import VisemoError, blaming, warn
from ..muscles.anatomy import Anatomy, markers
from ..tracking.average import average_points
from .marker_repair import clean, likely_unit
from .muscle_fit import head_angles, resting_frames, retarget
from .take import Measured
from .trajectories import read_trajectories

STARTS = 8  # ways up, for each way round
MOST_UNREST = 0.23  # of a face's markers on a still head, as a share of their spread
# Millimetres.
ON_FACE = 7
MOUTH_REACH, LIPS_MOVE = (14, 25, 24), 0.5
MOUTH = ("mouth_corner.L", "mouth_corner.R", "lip_upper", "lips_meet", "lip_lower", "chin")


def _average_skin() -> Array:
    """Points close enough together for markers to slide over them."""
    points = average_points()
    unrolled = np.column_stack([80 * np.arctan2(points[:, 0], 70 - points[:, 1]), points[:, 2]])
    corners = points[Delaunay(unrolled).simplices]
    corners = corners[np.ptp(corners, axis=1).max(1) < 30]
    shares = np.array([(a, b, 8 - a - b) for a in range(9) for b in range(9 - a)]) / 8
    return np.unique((shares @ corners).reshape(-1, 3).round(), axis=0)


def _slide(cloud: Array, turn: Array, face: KDTree, steps: int = 25) -> tuple[Array, Array, Array]:
    """Iterative closest points. Far ones, such as a headband's, count for little.

    Returns the scaled turn, the shift, and each marker's distance from the face.
    """
    matrix, shift = turn, face.data.mean(0) - cloud.mean(0) @ turn
    for reach in np.geomspace(30, 1.5 * ON_FACE, steps):
        apart, nearest = face.query(cloud @ matrix + shift)
        weights = (1 + (apart[:, None] / reach) ** 2) ** -2
        here, there = (np.average(each, 0, weights[:, 0]) for each in (cloud, face.data[nearest]))
        source, target = cloud - here, face.data[nearest] - there
        turn = best_turn(weights * source, target)
        scale = np.sum(weights * (source @ turn) * target) / np.sum(weights * source**2)
        matrix = turn * np.clip(scale, 0.87, 1.2)
        shift = there - here @ matrix
    return matrix, shift, apart


def _onto_average_face(held: Array) -> tuple[Array, Array]:
    """Upside down, a face has much the same shape, but its chin would keep still."""
    cloud, face = np.median(held, 0), KDTree(_average_skin())
    unrest = held.std(0).sum(1)
    unrest = (unrest - unrest.mean()) / (unrest.std() + 0.5)
    axes = np.linalg.svd(cloud - cloud.mean(0))[2][[1, 2, 0]].T  # the thinnest is the depth
    axes[:, 0] *= np.linalg.det(axes)
    angles = [(0, 360 * step / STARTS, back) for step in range(STARTS) for back in (0, 180)]
    starts = Rotation.from_euler("xyz", angles, True).as_matrix()
    fits = [_slide(cloud, axes @ turn, face) for turn in starts]

    def misfit(fit: tuple[Array, Array, Array]) -> float:
        matrix, shift, apart = fit
        is_jaw = ease((cloud @ matrix + shift)[:, 2], -45, -80)
        return float(apart.clip(0, 2 * ON_FACE).mean() - 6 * np.mean(unrest * is_jaw))

    best = min(fits, key=misfit)[0]
    matrix, shift, apart = _slide(cloud, best / np.linalg.norm(best[0]), face, 200)
    if np.median(apart) > 1.5 * ON_FACE:
        raise VisemoError("its markers do not have the shape of a face")
    return matrix, shift


def _lip_pair(points: Array) -> tuple[int, int] | None:
    """The markers on the middle of each lip: those near there that part most for their distance."""
    usual, lips = np.median(points, 0), np.insert(markers()["lips_meet"].at, 1, -20)
    (near,) = np.nonzero((np.abs(usual - lips) < MOUTH_REACH).all(1))
    scores = {}
    for upper, lower in ((a, b) for a in near for b in near if usual[a, 2] > usual[b, 2] + 3):
        apart = np.linalg.norm(points[:, upper] - points[:, lower], axis=1)
        if apart.std() > LIPS_MOVE:
            scores[upper, lower] = apart.std() / (apart.min() + 10)
    return max(scores, key=scores.__getitem__, default=None)


def _upright(matrix: Array, usual: Rotation) -> Rotation:
    """The turn from the face's axes to the stage's, whose vertical is truer than a fit."""
    left, _, up = usual.apply(matrix.T)
    vertical = np.eye(3)[np.abs(up).argmax()] * np.sign(up[np.abs(up).argmax()])
    up = vertical if vertical @ up > 0.9 * np.linalg.norm(up) else up
    return Rotation.align_vectors([up, left], [(0, 0, 1), (1, 0, 0)], [np.inf, 1])[0]


def _check_unit(path: Path, held: Array, stated: float, likely: float) -> None:
    """A file may state the wrong unit; or it may be a body, which that unit shrinks to a face."""
    usual = np.median(held, 0)
    width = np.ptp(usual, axis=0).max()
    size = f"by its own unit, its markers span {width * stated / likely:.4g} mm"
    spread = np.linalg.norm(usual - usual.mean(0), axis=1).mean()
    if stated > likely and np.median(held.std(0).sum(1)) > MOST_UNREST * spread:
        raise VisemoError(f"its markers are not on a face: {size}, and they move apart like limbs")
    warn(f"{path}: {size}; they were read as a face of {width:.0f} mm")


def read_markers(path: Path, moment: float | None) -> Measured:
    rate, points, stated = read_trajectories(path)
    times, places = np.arange(len(points)) / rate, {name: m.at for name, m in markers().items()}
    with blaming(path):
        held, vectors = clean(points, rate)
        if stated and stated != (likely := likely_unit(points)):
            _check_unit(path, held, stated, likely)
        matrix, shift = _onto_average_face(held)
        held = held @ matrix + shift
        pair = _lip_pair(held)
        apart = np.subtract(*held[:, pair, 2].T) if pair else np.zeros(len(held))
        resting = resting_frames(apart, times, moment)
    rest = np.median(held[resting], 0)
    if pair:
        drop = np.clip(rest[pair, 2].mean() - places["lips_meet"][1], -15, 15)
        places |= {name: places[name] + (0, drop) for name in MOUTH}
    face = Anatomy(places, average_points())
    gap = apart - np.median(apart[resting]) if pair else None
    shapes = retarget(face, rest, 1.0 * (face.below_seam(rest) > 0), held - rest, gap)
    turns = Rotation.from_rotvec(vectors)
    axes = _upright(matrix, turns.mean())
    turns = axes.inv() * turns * axes
    return Measured(times, shapes, head_angles(turns, turns if moment is None else turns[resting]))
