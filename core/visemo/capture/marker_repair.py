"""Makes whole markers of raw trajectories, and takes out the head's motion (section 3.2).

Points are (N, markers, 3), with NaN where a marker was not seen.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from ..arrays import Array, best_turn
from ..errors import VisemoError

FEWEST_MARKERS = 12
UNITS = np.array([1, 10, 25.4, 1000])  # millimetres in each that a file may use
# Millimetres.
SPACING = 24  # from a face's marker to its third nearest, as a rule
HEAD_REACH = 200
SAME_MARKER, SAME_PLACE = 2, 25
LEAST_SEEN = 0.3  # of the frames, or it is a stray reflection
SMOOTHING = 2 / 120  # seconds: as wide as the paper's mean of 7 frames at 120 a second


def _is_seen(points: Array) -> Array:
    return ~np.isnan(points[..., 0])


def likely_unit(points: Array) -> float:
    """The millimetres in the unit that spaces the markers as a face's are."""
    fullest = points[_is_seen(points).sum(1).argmax()]
    fullest = fullest[_is_seen(fullest)]
    if len(fullest) < FEWEST_MARKERS:
        cause = f"shows {len(fullest)} markers at once, and a face needs {FEWEST_MARKERS}"
        raise VisemoError(cause)
    spacing = np.median(np.sort(np.linalg.norm(fullest[:, None] - fullest, axis=2))[:, 3])
    return float(UNITS[np.abs(np.log((spacing + 1e-9) * UNITS / SPACING)).argmin()])


def _on_the_head(points: Array) -> Array:
    """The head's markers alone, in millimetres whatever the file says."""
    points = points * likely_unit(points)
    (frames,) = np.nonzero(_is_seen(points).any(1))
    middle = np.full((len(points), 1, 3), np.nan)
    middle[frames] = np.nanmedian(points[frames], 1, keepdims=True)
    is_near = np.nanmedian(np.linalg.norm(points - middle, axis=2), 0) < HEAD_REACH
    near, shown = (_is_seen(each).sum(1).max() for each in (points[:, is_near], points))
    if 2 * near < shown:
        cause = f"only {near} of {shown} lie within a head's reach"
        raise VisemoError(f"its markers are not on a face: {cause}")
    return points[:, is_near]


def _without_duplicates(points: Array) -> Array:
    """Trajectories that run together are one marker."""
    kept: list[int] = []
    for column in np.argsort(-_is_seen(points).sum(0)):
        own = points[:, column]
        (frames,) = np.nonzero(_is_seen(own))
        some = frames[np.linspace(0, len(frames) - 1, 25).astype(int)]
        apart = np.linalg.norm(points[some][:, kept] - own[some, None], axis=2)
        together = (apart < SAME_MARKER).sum(0) - (apart >= SAME_MARKER).sum(0)
        if kept and together.max() > 0:
            twin = points[:, kept[together.argmax()]]
            twin[frames] = np.nanmean([twin[frames], own[frames]], 0)
        else:
            kept.append(column)
    # One that was lengthened may now reach another.
    return points if len(kept) == points.shape[1] else _without_duplicates(points[:, kept])


def _expected(markers: Array, marker: int, frame: int) -> Array:
    """Where a lost marker would be, had it moved with the head and with its neighbours."""
    (frames,) = np.nonzero(_is_seen(markers[:, marker]))
    then, now = markers[frames[np.abs(frames - frame).argmin()]], markers[frame]
    if (both := _is_seen(then) & _is_seen(now)).sum() < 4:
        return then[marker]
    origin, place = then[both].mean(0), now[both].mean(0)
    carried = (then - origin) @ best_turn(then[both] - origin, now[both] - place) + place
    # Not the nearest, which may be on the other lip: those that keep their distance from it.
    some = markers[frames[:: len(frames) // 100 + 1]]
    apart = np.linalg.norm(some[:, both] - some[:, [marker]], axis=2)
    usual = np.linalg.norm(then[both] - then[marker], axis=1)
    nearest = np.argsort(np.nan_to_num(np.abs(apart - usual)).mean(0) + 0.03 * usual)[:3]
    return carried[marker] + np.median((now - carried)[both][nearest], 0)


def _joined(points: Array) -> Array:
    """Hand each broken trajectory to a marker of the fullest frame, working outward from it."""
    seen = _is_seen(points)
    reference = seen.sum(1).argmax()
    markers = points[:, seen[reference]]
    distances = np.where(seen, np.abs(np.arange(len(seen)) - reference)[:, None], len(seen))
    for column in sorted(np.flatnonzero(~seen[reference]), key=distances.min(0).__getitem__):
        own, frame = seen[:, column], int(distances[:, column].argmin())
        free = np.flatnonzero(_is_seen(markers[own]).mean(0) < 0.1).tolist()
        apart = [np.linalg.norm(_expected(markers, m, frame) - points[frame, column]) for m in free]
        if apart and min(apart) < SAME_PLACE:
            markers[own, free[np.argmin(apart)]] = points[own, column]
        elif own.mean() > LEAST_SEEN:
            markers = np.concatenate([markers, points[:, [column]]], 1)
    return markers[:, _is_seen(markers).mean(0) > LEAST_SEEN]


def _without_spikes(points: Array) -> Array:
    middles = np.median([points[:-2], points[1:-1], points[2:]], 0)
    inner = np.where(np.isnan(middles), points[1:-1], middles)
    return np.concatenate([points[:1], inner, points[-1:]])


def held_still(points: Array, rest: Array, weights: Array) -> tuple[Array, Array]:
    """The points as if the head stayed at `rest`, and its (N, 3) rotation vectors."""
    shares = (weights * _is_seen(points) * _is_seen(rest))[..., None]
    is_lost = (shares > 0).sum((1, 2)) < 4
    shares = shares / (shares.sum(1, keepdims=True) + is_lost[:, None, None])
    known, usual = np.nan_to_num(points), np.nan_to_num(rest)
    here, there = (shares * known).sum(1, keepdims=True), (shares * usual).sum(1, keepdims=True)
    back = best_turn(shares * (known - here), usual - there)
    held, turns = (points - here) @ back + there, Rotation.from_matrix(back).as_rotvec()
    held[is_lost] = turns[is_lost] = np.nan
    return held, turns


def _stillest(points: Array) -> tuple[Array, Array]:
    """The usual face, and weights that favour a headband, or else what no expression moves."""
    points = points[:: len(points) // 1000 + 1]
    rest, weights = points[_is_seen(points).sum(1).argmax()], np.ones(points.shape[1])
    for _ in range(8):
        held = held_still(points, rest, weights)[0]
        seen = _is_seen(held).sum(0)[:, None] + 1e-9
        rest = np.nansum(held, 0) / seen
        unrest = np.nansum((held - rest) ** 2 / seen, (0, 2))
        weights = (unrest + 2 * np.sort(unrest)[3] + 1e-4) ** -2.0
    return rest, weights


def filled(curves: Array, rate: float, seconds: float = SMOOTHING) -> Array:
    """(N, ...) curves with straight lines across their gaps, and smoothed."""
    frames, columns = np.arange(len(curves)), curves.reshape(len(curves), -1).T
    whole = [np.interp(frames, frames[~np.isnan(c)], c[~np.isnan(c)]) for c in columns]
    return gaussian_filter1d(whole, seconds * rate, mode="nearest").T.reshape(curves.shape)


def clean(points: Array, rate: float) -> tuple[Array, Array]:
    """Whole, smooth markers in millimetres on a still head, and its (N, 3) rotation vectors."""
    markers = _joined(_without_duplicates(_on_the_head(points)))
    if markers.shape[1] < FEWEST_MARKERS or len(markers) < 3:
        raise VisemoError(f"fewer than {FEWEST_MARKERS} of its markers can be followed")
    if rate > 50:  # slower, a spike cannot be told from a p
        markers = _without_spikes(markers)
    held, turns = held_still(markers, *_stillest(markers))
    return filled(held[:, _is_seen(held).any(0)], rate), filled(turns, rate, 2 * SMOOTHING)
