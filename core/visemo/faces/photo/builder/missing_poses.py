"""Fills in the keyposes that were not filmed, and works out the face's keys."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ....acting.poses import held_poses
from ....arrays import Array, ease
from ....performance.arkit import arkit_weights
from ....performance.curves import stacked
from ....performance.visemes import REST, inventory
from ..controls import Controls
from ..face_keys import all_keys, fitted_modulator, hole_gaps
from ..layout import AT, EYES, LANDMARKS, MOUTH, POINTS, eye_line, millimetre
from ..modulator import smile_in
from .mesh import shut

MAX_KEYS, KEY_PRECISION = 48, 0.05  # pixels


def _nearest_blends(real: Sequence[int]) -> Array:
    """(visemes, real): each viseme between the two real ones that come closest to it."""
    known = inventory()
    poses = known.salient_poses
    # A contact looks different.
    apart = 6.0 * (known.contacts[:, None] != known.contacts[list(real)])
    best = np.linalg.norm(poses[:, None] - poses[list(real)], axis=-1) + apart
    blends, errors = np.eye(len(real))[best.argmin(1)], best.min(1)
    for one, other in combinations(range(len(real)), 2):
        line = poses[real[other]] - poses[real[one]]
        share = ((poses - poses[real[one]]) @ line / (line @ line + 1e-9)).clip(0, 1)
        error = np.linalg.norm(poses[real[one]] + share[:, None] * line - poses, axis=1)
        error += 0.5 + np.maximum(apart[:, one], apart[:, other])
        better = error < errors
        errors[better], blends[better] = error[better], 0
        blends[better, one], blends[better, other] = 1 - share[better], share[better]
    blends[list(real)] = np.eye(len(real))
    return blends


def _zones(shape: Array) -> tuple[Array, Array]:
    """How much of each point's filmed motion belongs to speech, and how much to the emotion."""
    origin, step = eye_line(shape)
    below = (shape - origin) @ [-step[1], step[0]] / (step @ step)
    speech = ease(below, 22, 55) * (np.arange(POINTS) < len(LANDMARKS))
    speech[AT["oval"]] *= ease(below[AT["oval"]], 50, 100)
    emotion = (1 - speech) * (np.arange(POINTS) < len(LANDMARKS))
    emotion[np.concatenate([AT["oval"], AT["irises"], *(eye.ring for eye in EYES.values())])] = 0
    return speech[:, None], emotion[:, None]


def _follow(offsets: Array) -> Array:
    """The neck gives way to the chin, and the lids' creases to the brows."""
    offsets[..., AT["hair"], :] = 0.45 * offsets[..., AT["oval"], :]
    for side in EYES:
        brow = AT[f"{side}_brow"][5:][:: 1 if side == "right" else -1]
        offsets[..., AT[f"{side}_crease"], :] = 0.45 * offsets[..., brow, :]
    return offsets


def are_stills(visemes: Sequence[str]) -> bool:
    return len(visemes) == 1 or set(visemes) == {REST}


def keys_and_controls(
    labels: Sequence[tuple[str, str]], shapes: Array, looks: dict[str, int], depth: Array | None
) -> tuple[Array, Array, Controls]:
    """The rest shape, the keys and their controls. The first of `looks` stands for neutral."""
    known, neutral = inventory(), shapes[next(iter(looks.values()))]
    rest, pixel = shut(neutral), millimetre(neutral)
    stills = are_stills([viseme for _, viseme in labels])
    moves = fitted_modulator(rest, depth, speaks=not stills)
    spoken = stacked(arkit_weights(held_poses(known.names)), moves, len(known.names))
    nominal = np.tensordot(spoken, np.array(list(moves.values())), 1)  # (visemes, POINTS, 2)
    speech, emotion = _zones(rest)
    # The modulator speaks as widely as this speaker does.
    expected = MOUTH.gap(nominal[[known.names.index(viseme) for _, viseme in labels]])
    gain = np.clip(MOUTH.gap(shapes) @ expected / (expected @ expected + 1e-9), 0.6, 1.2)
    nominal *= 0 if stills else gain  # stills are given their speech as they play
    textures = np.zeros((len(looks), len(known.names), len(labels)), np.float32)
    poses = np.zeros((*textures.shape[:2], POINTS, 2))
    for row, (name, look) in enumerate(looks.items()):
        own = [at for at, label in enumerate(labels) if label[0] == name]
        real = [known.names.index(labels[at][1]) for at in own]
        textures[row][:, own] = blends = _nearest_blends(real)
        if len(labels) > 1:
            filmed = _follow((shapes[own] - rest) * speech + (shapes[look] - rest) * emotion)
            poses[row] = nominal + np.tensordot(blends, filmed - nominal[real], 1)
        for column, viseme in enumerate(known.names):
            pose = rest + poses[row, column]
            is_shut = known.contacts[column] == "lips" or (viseme, row) == (REST, 0)
            if is_shut or MOUTH.gap(pose) < pixel / 2:
                poses[row, column] = shut(pose) - rest
    left, strengths, right = np.linalg.svd(poses.reshape(-1, 2 * POINTS), full_matrices=False)
    reach = np.abs(left * strengths).max(0)
    count = min(int((reach * np.abs(right).max(1) > KEY_PRECISION).sum()), MAX_KEYS)
    own_keys = (reach[:count, None] * right[:count]).reshape(count, POINTS, 2)
    keys = all_keys(moves, own_keys)
    key_values = (left * strengths)[:, :count] / reach[:count]
    controls = Controls(
        emotions=list(looks),
        visemes=list(known.names),
        names=[*moves, *(f"Keyposes {number + 1}" for number in range(count))],
        shapes=key_values.reshape(len(looks), len(known.names), count).astype(np.float32),
        textures=textures,
        looks=np.array(list(looks.values())),
        gaps=hole_gaps(rest, keys),
        mouth_gaps=MOUTH.gap(shapes) / pixel,
        smile=smile_in(rest),
        stills=stills,
    )
    return rest, keys, controls
