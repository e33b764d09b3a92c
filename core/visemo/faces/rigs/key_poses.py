"""Picks the frames on which to key poses, for curves with Blender's auto-clamped handles."""

from collections.abc import Iterable

import numpy as np

from ...acting.emotion.catalog import emotions
from ...acting.twos import REACHED
from ...arrays import Array, blur
from ...performance.curves import stacked
from ...performance.visemes import inventory
from .sources import LIPS_APART, Sources, parse_source

PARTS = "Mouth", "Eyes", "Lids", "Brows", "Head", "Emotion"
MOUTH, EYES, LIDS, BROWS, HEAD, EMOTION = PARTS
# How the names of each part's sources start. The others are whole emotions, or the mouth's.
STARTS = {
    EYES: ("eyeLook", "eyeYaw", "eyePitch"),
    LIDS: ("eye", "cheekSquint"),
    BROWS: ("brow", "nose"),
    HEAD: ("head", "posture", "chest"),
}
SLACK = 0.5  # frames by which a move may pass early or late, unseen
EXACT, FLURRY = 0.3, 2.2  # times the error of a hold: on an accent, and among quick moves
VOWEL = 0.06  # of lipsApart, by which a peak stands above the dips beside it
DART = 1.2  # degrees a frame, by which the eyes' speed changes as a saccade starts or ends
HANDLE, LOPSIDED = 1 / 2.5614, 5  # Blender's: a handle's share of its span, and of the other span


def part_of(source: str) -> str:
    first = next(iter(parse_source(source)), "").partition("&")[0]
    parts = (part for part, starts in STARTS.items() if first.startswith(starts))
    return EMOTION if first in emotions() else next(parts, MOUTH)


def _peaks(curve: Array, rise: float) -> list[int]:
    """The frames of the peaks that stand `rise` above the dips to both sides."""
    peaks, low, top = [], np.inf, None
    for frame, value in enumerate(curve):
        if top is None:
            low = min(low, value)
            top = frame if value > low + rise else None
        elif value > curve[top]:
            top = frame
        elif value < curve[top] - rise:
            peaks.append(top)
            low, top = value, None
    return peaks


def accents(sources: Sources) -> dict[str, list[int]]:
    """For each part, the frames that must be exact: closures, vowels, blinks and saccades."""
    performance, known = sources.performance, inventory()
    names = LIPS_APART, "eyeBlink", "eyeYawLeft", "eyePitchLeft"
    apart, lids, *gaze = sources.blended(list(map(parse_source, names)))
    visemes = stacked(performance.visemes, known.names, performance.frames)
    shut = visemes @ known.is_contact
    closures = [*_peaks(shut, 0.5), *np.flatnonzero(shut > REACHED).tolist()]
    darts = 1 + np.flatnonzero(np.linalg.norm(np.diff(gaze, 2), axis=0) > DART)
    return {MOUTH: closures + _peaks(apart, VOWEL), LIDS: _peaks(lids, 0.4), EYES: darts.tolist()}


def auto_clamped(frames: Array, values: Array) -> Array:
    """Play (C, K) values, keyed on K rising frames, on each frame from the first to the last."""
    spans, rises = np.diff(frames).astype(float), np.diff(values)
    before, after = np.append(spans[0], spans), np.append(spans, spans[-1])
    back = HANDLE * np.minimum(before, LOPSIDED * after)
    ahead = HANDLE * np.minimum(after, LOPSIDED * before)
    came, goes = np.pad(rises, [(0, 0), (1, 0)]), np.pad(rises, [(0, 0), (0, 1)])
    steepest = np.minimum(np.abs(came) / back, np.abs(goes) / ahead)
    slopes = ((came / before + goes / after) / 2).clip(-steepest, steepest) * (came * goes > 0)

    def bezier(points: Iterable[Array], along: Array) -> Array:
        weights = (
            (1 - along) ** 3,
            3 * along * (1 - along) ** 2,
            3 * along**2 * (1 - along),
            along**3,
        )
        return np.sum([point * weight for point, weight in zip(points, weights, strict=True)], 0)

    wanted = np.arange(frames[0], frames[-1] + 1)
    at = np.searchsorted(frames, wanted, "right").clip(max=len(spans)) - 1
    times = frames[at], (frames + ahead)[at], (frames - back)[at + 1], frames[at + 1]
    along = (wanted - frames[at]) / spans[at]
    for _ in range(9):
        along = along + (wanted - bezier(times, along)) / spans[at]
    leaving, arriving = values + slopes * ahead, values - slopes * back
    return bezier((values[:, at], leaving[:, at], arriving[:, at + 1], values[:, at + 1]), along)


def _steps(curves: Array) -> tuple[Array, Array]:
    """The (C, N) steps that lead to each value of (C, N) curves, and those that lead from it."""
    steps = np.diff(curves, prepend=curves[:, :1], append=curves[:, -1:])
    return steps[:, :-1], steps[:, 1:]


def _speeds(curves: Array) -> Array:
    """(C, N) how fast each curve passes through each frame, which is 0 where it turns or stops."""
    before, after = _steps(curves)
    return np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)


def _allowed(curves: Array, exact: list[int]) -> Array:
    """(C, N) how far each curve may stray on each frame. In a hold, that is 1."""
    quickest = np.abs(np.gradient(curves, axis=1)).max(0)
    allowed = (1 + blur(quickest, 1.5)).clip(max=FLURRY) + SLACK * _speeds(curves)
    allowed[:, exact] = EXACT
    return allowed


def _misses(curves: Array, allowed: Array, keyed: Array) -> Array:
    """(N,) the worst error on each frame, as a share of what is allowed."""
    return (np.abs(auto_clamped(keyed, curves[:, keyed]) - curves) / allowed).max(0)


def needed_poses(curves: Array, keyed: Array, exact: list[int]) -> Array:
    """Drop the keyed frames that (C, N) curves can do without. The first and last are kept."""
    allowed, untried = _allowed(curves, exact), set(keyed[1:-1])
    while untried:
        # A key bends two spans to each side, so keys that are four apart can be tried at once.
        tried = list[int]()
        for at, frame in enumerate(keyed):
            if frame in untried and (not tried or at >= tried[-1] + 4):
                tried.append(at)
        error, ends = _misses(curves, allowed, np.delete(keyed, tried)), np.pad(keyed, 1, "edge")
        untried -= set(keyed[tried])
        keyed = np.delete(
            keyed, [at for at in tried if error[ends[at - 1] : ends[at + 3]].max() <= 1]
        )
    return keyed


def pose_frames(curves: Array, exact: list[int]) -> Array:
    """The frames on which to key all of (C, N) curves, which may stray by 1 in a hold."""
    keyed, allowed = np.unique([0, curves.shape[1] - 1, *exact]), _allowed(curves, exact)
    while (error := _misses(curves, allowed, keyed)).max() > 1:
        worst = np.pad(np.maximum.reduceat(error, keyed[:-1]), 1)
        # One at a time where they are neighbours, as a key may mend the next span too.
        due = np.flatnonzero((worst[1:-1] > 1) & (worst[1:-1] >= np.maximum(worst[:-2], worst[2:])))
        added = [keyed[at] + error[keyed[at] : keyed[at + 1]].argmax() for at in due]
        keyed = np.union1d(keyed, added)
    return needed_poses(curves, keyed, exact)


def are_extremes(curves: Array, keyed: Array) -> Array:
    """(K,) whether each pose is one at which most of the move turns or stops."""
    before, after = _steps(curves[:, keyed])
    sizes = np.linalg.norm(before, axis=0), np.linalg.norm(after, axis=0)
    return (before * after).sum(0) <= np.maximum(*sizes) ** 2 / 4
