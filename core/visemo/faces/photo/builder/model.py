"""Builds a face from keyposes, whatever they came from (Costa, chapter 4)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import cv2
import numpy as np

from ....arrays import Array, ease
from ....errors import VisemoError, warn
from ....performance.visemes import REST
from ....tracking.landmarks import EYE_SEPARATION
from ..face_file import REGIONS, PhotoFace
from ..generated_mouth import blank
from ..layout import (
    AT,
    EYES,
    LANDMARKS,
    LIPS,
    MOUTH,
    MOUTH_SPRITE,
    SPRITES,
    in_millimetres,
    millimetre,
)
from ..modulator import without_smile
from ..warps import affine, edges_of, resample, warp
from .alignment import align_all
from .backdrop import matte
from .components import analyse, component_counts
from .mesh import complete, shut, triangulate
from .missing_poses import are_stills, keys_and_controls
from .own_teeth import painted_mouth, without_teeth
from .regions import region_masks, within
from .sprites import cut_out, eyeball

# Textures are scaled for the eyes to be this many pixels apart, at least and at most.
MIN_DETAIL, MAX_DETAIL, MAX_PORTRAIT_DETAIL = 80, 160, 280
MAX_SIDE = 4096
MOST_RELIGHTING = 1.2


class Keypose(NamedTuple):
    emotion: str
    viseme: str
    landmarks: Array  # (LANDMARKS, 3) in its picture
    load: Callable[[], Array]
    reach: float = 0  # how widely its actor speaks in this emotion beside our visemes, if known


class Progress(Protocol):
    def __call__(self, items: Iterable[Any], total: int, task: str) -> Iterable[Any]: ...


def leave_out(failures: Sequence[VisemoError], is_any_left: bool) -> None:
    """Name the clips or stills that cannot be used, or refuse if that is all of them."""
    if not is_any_left:
        raise failures[0]
    for failure in failures:
        warn(f"{failure}; left out")


def _looks(keyposes: Sequence[Keypose], shapes: Array) -> dict[str, int]:
    """For each emotion, neutral first, a typical keypose with open eyes and a quiet mouth."""
    names = [each.emotion for each in keyposes]
    lids = EYES["left"].gap(shapes) + EYES["right"].gap(shapes)
    looks: dict[str, int] = {}
    by_count = sorted(dict.fromkeys(names), key=names.count, reverse=True)
    for name in sorted(by_count, key=lambda name: name != "neutral"):
        (own,) = np.nonzero(np.array(names) == name)
        oddness = np.abs(shapes[own] - np.median(shapes[own], 0)).mean((1, 2))
        squint = (np.percentile(lids[own], 75) - lids[own]).clip(0)
        oddness += 0.5 * squint + 0.2 * MOUTH.gap(shapes[own])
        # An actor is often not yet, or no longer, in character while silent.
        rest_first = millimetre(shapes[0]) * (-1 if looks else 1)
        oddness += rest_first * np.array([keyposes[at].viseme != REST for at in own])
        looks[name] = int(own[oddness.argmin()])
    return looks


class Samples(NamedTuple):
    """The keyposes on their mean shape."""

    size: tuple[int, int]
    base: Array
    mean: Array
    shapes: Array
    looks: dict[str, int]
    masks: dict[str, tuple[Array, Array]]
    pictures: dict[str, Array]  # (M, rows, columns, 3) for each region
    mouth: dict[str, Array]  # the painted sprites
    depth: Array | None  # (LANDMARKS,) millimetres, if the landmarks were tracked


def _behind_lips(seen: Sequence[tuple[Array, Array]], made: Mapping[str, Array]) -> Array:
    """Each keypose's mouth, completed beyond its lips by the painted one."""
    backing, teeth = made["inside"][..., :3].astype(np.float32), made["upper_teeth"]
    y = np.linspace(-MOUTH_SPRITE[1], MOUTH_SPRITE[2], len(teeth))[:, None, None]
    # Below the lip's edge the film has teeth of its own.
    backing += (teeth[..., :3] - backing) * (teeth[..., 3:] / 255) * ease(y, 1.5, 0.5)
    mouths = (backing + (own - backing) * (mask / 255) for own, mask in seen)
    return np.stack([mouth.round().astype(np.uint8) for mouth in mouths])


def warped_keyposes(keyposes: Sequence[Keypose], progress: Progress) -> Samples:
    """Even out pose and light, and warp every keypose to the mean shape."""
    tracked = np.array([each.landmarks for each in keyposes])
    looks = _looks(keyposes, align_all(tracked, tracked[0]))
    first = next(iter(looks.values()))
    picture, apart = keyposes[first].load(), millimetre(tracked[first]) * EYE_SEPARATION
    stills = are_stills([each.viseme for each in keyposes])
    most = MAX_PORTRAIT_DETAIL if stills else MAX_DETAIL
    scale = min(np.clip(apart, MIN_DETAIL, most) / apart, MAX_SIDE / max(picture.shape))
    size = round(picture.shape[1] * scale), round(picture.shape[0] * scale)
    landmarks = align_all(tracked, tracked[first] * scale)
    # The base frame keeps its own outline and eyes, which no other keypose replaces.
    kept = np.concatenate([AT["oval"], AT["irises"], *(eye.ring for eye in EYES.values())])
    average = landmarks.mean(0)
    average[kept] = landmarks[first, kept]
    mean = complete(average, size)
    shapes = np.array([complete(each, size) for each in landmarks])
    if stills:  # teeth are painted for lips at rest
        teeth = np.concatenate([AT[name] for name in SPRITES[2:]])
        mean[teeth] = complete(without_smile(shut(shapes[first]))[: len(LANDMARKS)], size)[teeth]
    shapes[:, AT["hair"][0] :] = mean[AT["hair"][0] :]
    edges, masks = edges_of(triangulate(mean)), region_masks(mean, size)
    origin, face_mask = masks["face"]
    window = blank(mean[AT["inside"]])
    upper_lip = np.concatenate([LIPS.upper, AT["nose"][2:8], AT["cheeks"]])

    def on_mean_shape(at: int, corner: Array, box: tuple[int, int], picture: Array) -> Array:
        """The keypose within a box of the base frame."""
        matrix = affine(tracked[at, :, :2], landmarks[at, :, :2] - corner)
        source = shapes[at] - corner
        source[: len(LANDMARKS)] = np.insert(tracked[at, :, :2] - 0.5, 2, 1, 1) @ matrix.T + 0.5
        evened = resample(picture, matrix, box)
        warped = warp(evened, source, mean - corner, edges, box)
        is_open = MOUTH.gap(shapes[at]) > 2 * millimetre(mean)
        return without_teeth(warped, mean - corner) if is_open else warped

    base = on_mean_shape(first, np.zeros(2), size, picture)
    is_above_lips = np.arange(len(face_mask))[:, None] < mean[AT["nose"][3], 1] - origin[1]
    skin = face_mask * is_above_lips / 255

    def light_of(face: Array) -> Array:
        return np.tensordot(skin, face, 2) + 1

    light = light_of(within(base, np.zeros(2, int), origin, face_mask))
    margin = len(face_mask) // 8
    faces = np.empty((len(keyposes), *face_mask.shape, 3), np.uint8)

    def take(at: int) -> tuple[Array, Array]:
        picture, box = keyposes[at].load(), np.add(face_mask.shape[::-1], 2 * margin)
        warped = on_mean_shape(at, origin - margin, (int(box[0]), int(box[1])), picture)
        face = warped[margin:-margin, margin:-margin]
        gain = light / light_of(face)
        if stills and np.abs(np.log(gain)).max() > np.log(MOST_RELIGHTING):
            emotion = keyposes[at].emotion
            warn(f"the picture of {emotion} is lit unlike the neutral one; it may show")
        faces[at] = cv2.transform(face, np.diag(gain))
        # Behind the lips nothing is warped: the teeth belong to the skull.
        to_picture = affine(landmarks[at, upper_lip, :2], tracked[at, upper_lip, :2])
        corners = np.insert(mean[AT["inside"]] - 0.5, 2, 1, 1) @ to_picture.T + 0.5
        outline = tracked[at, MOUTH.ring, :2]
        if not stills:  # the wet of the lower lip and the corners would show as a second mouth
            top = tracked[at, MOUTH.upper[5], :2]
            outline = top + (outline - top) * 0.8
        seen, mask = cut_out(picture, corners, outline, window, 0.5 * millimetre(mean))
        return (seen * gain).clip(0, 255).astype(np.uint8), (mask * 255).astype(np.uint8)

    with ThreadPoolExecutor(4) as pool:
        try:
            seen = list(progress(pool.map(take, range(len(keyposes))), len(keyposes), "Warping"))
        finally:
            pool.shutdown(cancel_futures=True)
    made = painted_mouth(base, mean, seen, stills)
    pictures = {name: within(faces, origin, *placed) for name, placed in masks.items()}
    painted = np.repeat(made["inside"][None, ..., :3], len(seen), 0)
    pictures["inside"] = painted if stills else _behind_lips(seen, made)
    masks["inside"] = np.zeros(2, int), np.full(window.shape[:2], 255, np.uint8)
    depth = in_millimetres(landmarks[first])[:, 2] if tracked[..., 2].any() else None
    own_size = picture.shape[1], picture.shape[0]
    return Samples(own_size, base, mean, shapes, looks, masks, pictures, made, depth)


def build_face(
    keyposes: Sequence[Keypose], components: Mapping[str, int], progress: Progress
) -> PhotoFace:
    samples = warped_keyposes(keyposes, progress)
    size, base, mean, shapes, looks, masks, pictures, mouth, depth = samples
    sizes = {name: each[0].size for name, each in pictures.items()}
    counts = component_counts(sizes, len(keyposes), components)
    regions = {
        name: analyse(pictures[name], shapes, *masks[name], counts[name])
        for name in progress(REGIONS, len(REGIONS), "Analysing")
    }
    sprites = {f"{side}_eye": eyeball(base, mean, side) for side in EYES}
    labels = [(each.emotion, each.viseme) for each in keyposes]
    rest, keys, controls = keys_and_controls(labels, shapes, looks, depth)
    reach = np.array([keyposes[at].reach for at in looks.values()])
    return PhotoFace(
        size=size,
        keyposes=labels,
        base=np.dstack([base, matte(base, mean)]),
        mean=mean,
        rest=rest,
        keys=keys,
        triangles=triangulate(mean),
        regions=regions,
        sprites=sprites | mouth,
        controls=replace(controls, reach=1 if controls.stills else reach),
    )
