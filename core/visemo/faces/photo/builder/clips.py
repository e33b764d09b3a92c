"""Chooses a keypose for each emotion and viseme from filmed speech."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from ....acting.emotion.catalog import find_emotion
from ....acting.emotion.emotion_tier import tier_keys
from ....acting.keyed_curves import sampled
from ....acting.lips.utterance import line_sounds
from ....acting.lips.weights import viseme_weights
from ....arrays import Array
from ....errors import VisemoError
from ....files import find_beside
from ....performance.visemes import inventory
from ....speech.line import Speech
from ....speech.reader import read_lines
from ....tracking.pictures import read_video, upright
from ....tracking.tracker import NoUsableFaceError, check_face, find_face, follow
from ..layout import EYES, LIPS, MOUTH, millimetre
from .alignment import align_all
from .lip_opening import gaps_of, our_gaps, picture_lead, reach_of
from .mesh import kept_landmarks
from .model import Keypose, Progress, leave_out

# Frames this far into a pause are not looked at: one shows the mouth at rest as well as another.
REST_SECONDS = 0.45
WEIGHT_RATE = 200  # a second, at which the visemes are looked up
MIN_SHARE = 0.4  # of a viseme that a frame must show
MAX_MISSES = 8  # frames without a usable face before a clip is given up


class Sighting(NamedTuple):
    clip: Path
    number: int
    emotion: str
    visemes: Array
    gap: float  # millimetres between our lips at that moment
    landmarks: Array
    sharpness: float


def _folder_emotion(clip: Path, folder: Path) -> str:
    for name in reversed(clip.relative_to(folder).parts[:-1]):
        with suppress(VisemoError):
            return find_emotion(name)
    return "neutral"


def _sharpness(picture: Array, landmarks: Array) -> float:
    x, y, width, height = cv2.boundingRect(landmarks[:, :2].astype(np.int32))
    grey = cv2.cvtColor(picture[y : y + height, x : x + width], cv2.COLOR_RGB2GRAY)
    return float(np.log(cv2.Laplacian(grey, cv2.CV_32F).std() + 1e-3))


def _tracked(clip: Path, speech: Speech) -> Iterator[tuple[int, float, Array, float]]:
    """The number, time, landmarks and sharpness of each frame near the speech."""
    sounds = line_sounds(speech)
    landmarks, misses, found, cause = None, 0, 0, "has no frame during its TextGrid’s phones"
    for number, (time, frame, aspect) in enumerate(read_video(clip)):
        if np.maximum(sounds.starts - time, time - sounds.ends).min(initial=np.inf) > REST_SECONDS:
            continue
        picture = upright(frame, aspect)
        try:
            landmarks = None if landmarks is None else follow(picture, landmarks)
            landmarks = find_face(picture) if landmarks is None else landmarks
            check_face(landmarks, picture)
        except NoUsableFaceError as error:
            misses, cause = misses + 1, str(error)
            if misses >= MAX_MISSES and not found:
                break
            continue
        found += 1
        yield number, time, kept_landmarks(landmarks), _sharpness(picture, landmarks)
    if not found:
        raise VisemoError(f"{clip}: {cause}")


def _watch(clip: Path, grid: Path, default: str) -> Iterator[Sighting]:
    speech = read_lines(grid)[0]
    sounds, feelings = line_sounds(speech), tier_keys(speech)
    moments = np.arange(int((speech.duration + REST_SECONDS) * WEIGHT_RATE) + 1) / WEIGHT_RATE
    weights = viseme_weights(sounds, moments, WEIGHT_RATE)
    numbers, times, landmarks, sharpness = map(np.array, zip(*_tracked(clip, speech), strict=True))
    ours = our_gaps(speech, None if feelings else default)
    times += picture_lead(times, gaps_of(landmarks), ours)
    felt = {name: sampled(name, keys, times, 0, 1) for name, keys in feelings.items()}
    for at, time in enumerate(times):
        strongest = max(felt, key=lambda name: felt[name][at], default=None)
        yield Sighting(
            clip,
            int(numbers[at]),
            strongest if strongest and felt[strongest][at] >= 0.5 else default,
            weights[np.clip(round(time * WEIGHT_RATE), 0, len(weights) - 1)],
            float(ours(time)),
            landmarks[at],
            sharpness[at],
        )


def _choose(seen: Sequence[Sighting], shapes: Array) -> dict[str, int]:
    """For each viseme, a frame that is typical of it, sharp, open-eyed and in the usual pose."""
    pixel, weights = millimetre(shapes[0]), np.array([each.visemes for each in seen])
    width = np.ptp(shapes[:, LIPS.upper, 0], axis=1)
    mouths = np.column_stack([MOUTH.gap(shapes), LIPS.gap(shapes), width]) / pixel
    # Frames show mixtures, so what a viseme looks like alone is found by regression.
    usual = (weights.T**3 @ mouths) / ((weights**3).sum(0)[:, None] + 1e-9)
    ridge = weights.T @ weights + np.eye(weights.shape[1])
    typical = usual + np.linalg.solve(ridge, weights.T @ (mouths - weights @ usual))
    typical[inventory().contacts == "lips", 0] = 0
    lids = np.mean([eye.gap(shapes) for eye in EYES.values()], 0)
    tracked = np.array([each.landmarks for each in seen])
    sizes = np.array([[[millimetre(each)]] for each in tracked])
    poses = (tracked - tracked.mean(1, keepdims=True)) / sizes
    sharpness = np.array([each.sharpness for each in seen])
    flaws = 6 * (np.median(sharpness) - sharpness).clip(0)
    flaws += 8 * (0.85 - lids / np.median(lids)).clip(0)
    flaws += 0.3 * np.abs(poses - np.median(poses, 0))[..., 2].mean(1)
    chosen = {}
    for index, viseme in enumerate(inventory().names):
        (able,) = np.nonzero(weights[:, index] >= MIN_SHARE)
        if len(able):
            oddness = np.linalg.norm((mouths[able] - typical[index]) * [1, 0.5, 0.7], axis=1)
            chosen[viseme] = int(able[(oddness + flaws[able] - weights[able, index]).argmin()])
    return chosen


def _fetch(wanted: Sequence[Sighting], progress: Progress) -> dict[tuple[Path, int], Array]:
    """The chosen frames, packed as PNG so that hundreds fit in memory."""
    by_clip, packed = defaultdict(set), {}
    for each in wanted:
        by_clip[each.clip].add(each.number)
    for clip in progress(by_clip, len(by_clip), "Fetching"):
        for number, (_, frame, aspect) in enumerate(read_video(clip)):
            if number in by_clip[clip]:
                packed[clip, number] = cv2.imencode(".png", upright(frame, aspect))[1]
    return packed


def keyposes_from_clips(clips: list[Path], folder: Path, progress: Progress) -> list[Keypose]:
    seen, failures = list[Sighting](), []
    for clip in progress(clips, len(clips), "Tracking"):
        try:
            if not (grid := find_beside(clip, (".textgrid",))):
                raise VisemoError(f"{clip}: has no TextGrid beside it; `visemo align` makes one")
            seen += list(_watch(clip, grid, _folder_emotion(clip, folder)))
        except VisemoError as error:
            failures.append(error)
    leave_out(failures, is_any_left=bool(seen))
    tracked = np.array([each.landmarks for each in seen])
    shapes, picks = align_all(tracked, tracked[len(seen) // 2]), []
    ours, sources = np.array([each.gap for each in seen]), np.array([each.clip for each in seen])
    reaches = {}
    for emotion in dict.fromkeys(each.emotion for each in seen):
        own = [at for at, each in enumerate(seen) if each.emotion == emotion]
        chosen = _choose([seen[at] for at in own], shapes[own])
        reaches[emotion] = reach_of(gaps_of(tracked[own]), ours[own], sources[own])
        picks += [(viseme, seen[own[at]]) for viseme, at in chosen.items()]
    if not picks:
        raise VisemoError(f"{folder}: its clips are too short to show a viseme")
    packed = _fetch([each for _, each in picks], progress)
    return [
        Keypose(
            each.emotion,
            viseme,
            each.landmarks,
            partial(cv2.imdecode, packed[each.clip, each.number], cv2.IMREAD_COLOR),
            reaches[each.emotion],
        )
        for viseme, each in picks
    ]
