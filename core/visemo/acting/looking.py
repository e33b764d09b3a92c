"""Turns the head and eyes to what is looked at.

A target has a row for each frame: its PITCH and YAW in degrees from the face at rest, and its
NEARNESS, which is 1 over its distance. A row of zeros is straight ahead. Lengths are metres on a
face of adult size.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, trailing
from ..performance.arkit import GAZE_DEGREES
from ..performance.parameters import (
    EYE_PITCH_FAPS,
    EYE_YAW_FAPS,
    HEAD_FAPS,
    LID_FAPS,
    LIDS_SHUT,
    PITCH,
    RADIANS_PER_UNIT,
    ROLL,
    YAW,
    fap_columns,
)
from .timeline import Looker
from .timing import followed
from .tuning import tuning

NEARNESS = 2
EYES_APART, NEAREST = 0.063, 0.1  # metres


class Life(NamedTuple):
    blink: Array  # (N,) from 0 to 1
    gaze: Array  # (N, 2) degrees from the viewer
    head: Array  # (N, 3) degrees
    vergence: Array | float = 0  # (N,) degrees that each eye turns towards the nose


def no_life(frames: int) -> Life:
    return Life(blink=np.zeros(frames), gaze=np.zeros((frames, 2)), head=np.zeros((frames, 3)))


def sight_of(places: Array) -> Array:
    """A target's (N, 3) columns, from places that are left of, behind and above the eyes."""
    left, back, up = places.T
    angles = np.degrees([np.arctan2(-up, np.hypot(left, back)), np.arctan2(left, -back)])
    return np.column_stack([*angles, 1 / np.linalg.norm(places, axis=1).clip(NEAREST)])


def _turned(vectors: Array, head: Array) -> Array:
    """(N, 3) vectors, turned as a head is by its (N, 3) degrees."""
    turn = np.radians([head[:, PITCH], -head[:, ROLL], head[:, YAW]]).T
    angle = np.linalg.norm(turn, axis=1, keepdims=True)
    axis = turn / angle.clip(1e-9)
    aside = np.cross(axis, vectors)
    return vectors + np.sin(angle) * aside + (1 - np.cos(angle)) * np.cross(axis, aside)


def eyes_carried(head: Array, looker: Looker) -> Array:
    """(N, 3) metres by which the head's turn moves the eyes."""
    pivot = np.array(looker.pivot, float)
    return pivot - _turned(pivot, head)


def _eye_reach(looker: Looker) -> Array:
    """Degrees of pitch and yaw that both eyes can turn either way."""
    up, down, inward, outward = looker.eye_gains
    return np.multiply(GAZE_DEGREES, [min(up, down), min(inward, outward)])


def _head_reach(looker: Looker) -> Array:
    tuned = tuning().looking
    reach = tuned.flat_head_reach_degrees if looker.is_flat else tuned.head_reach_degrees
    return np.multiply(reach, looker.head_gain)


def are_in_reach(target: Array, looker: Looker) -> Array:
    return (np.abs(target[:, [PITCH, YAW]]) <= _head_reach(looker) + _eye_reach(looker)).all(1)


def head_turn(target: Array, looker: Looker, fps: float) -> Array:
    """(N, 3) degrees. It goes part of the way, after the eyes, and along an arc."""
    tuned, wanted = tuning().looking, np.zeros((len(target), 3))
    angles = target[:, [PITCH, YAW]]
    past_ease = np.abs(angles) - tuned.easy_eye_share * _eye_reach(looker)
    size = np.maximum(tuned.head_share * np.abs(angles), past_ease)
    wanted[:, [PITCH, YAW]] = np.sign(angles) * np.minimum(size, _head_reach(looker))
    head = followed(wanted, fps)
    turned = head[:, YAW] - trailing(head[:, YAW], tuned.head_blur_seconds * fps)
    head[:, PITCH] += tuned.arc * (np.hypot(turned, 1) - 1)  # with no corner at 0
    head[:, ROLL] -= tuned.tilt * turned
    return head


def _from_sockets(sight: Array) -> Array:
    """The (N, 2) degrees of the one turn that points an eye along each vector."""
    left, back, up = sight.T
    aside = np.hypot(left, up)
    return np.degrees([-up, left] * np.arctan2(aside, -back) / aside.clip(1e-9)).T


def _asked(degrees: Array, gain_below: float, gain_above: float, most: float) -> Array:
    """What to ask of an eye for it to turn so far, within its reach."""
    return (degrees / np.where(degrees < 0, gain_below, gain_above)).clip(-most, most)


def looking_at(life: Life, target: Array, looker: Looker, posture: Array) -> Life:
    """Each eye is aimed from where all the head's motion leaves it. Life's gaze is added."""
    shown = (life.head + posture) * looker.head_gain
    pitch, yaw = np.radians(target[:, [PITCH, YAW]]).T
    nearness = target[:, [NEARNESS]] if target.shape[1] > NEARNESS else 0
    way = np.transpose([np.cos(pitch) * np.sin(yaw), -np.cos(pitch) * np.cos(yaw), -np.sin(pitch)])
    sight = _turned(way - nearness * eyes_carried(shown, looker), -shown)
    to_left_eye = nearness * np.array([EYES_APART / 2, 0, 0])
    left, right = (_from_sockets(sight - side * to_left_eye) + life.gaze for side in (1, -1))
    (up, down, inward, outward), (most_pitch, most_yaw) = looker.eye_gains, GAZE_DEGREES
    left_yaw = _asked(left[:, YAW], inward, outward, most_yaw)
    right_yaw = _asked(right[:, YAW], outward, inward, most_yaw)
    both_pitch = _asked((left + right)[:, PITCH] / 2, up, down, most_pitch)
    in_sockets = np.column_stack([both_pitch, (left_yaw + right_yaw) / 2])
    gaze = in_sockets + (life.head + posture)[:, [PITCH, YAW]]
    return life._replace(gaze=gaze, vergence=(right_yaw - left_yaw) / 2)


def add_life(faps: Array, life: Life) -> None:
    """Add to (N, FAPS) values in place. The eyes stay on their target as the head turns."""
    units_per_degree = np.radians(1) / RADIANS_PER_UNIT
    in_sockets = (life.gaze - life.head[:, [PITCH, YAW]]) * units_per_degree
    faps[:, fap_columns(EYE_PITCH_FAPS)] += in_sockets[:, [PITCH]]
    faps[:, fap_columns(EYE_YAW_FAPS)] += in_sockets[:, [YAW]]
    faps[:, fap_columns(EYE_YAW_FAPS)] += np.outer(life.vergence, (-1, 1)) * units_per_degree
    faps[:, fap_columns(HEAD_FAPS)] += life.head * units_per_degree
    lids = fap_columns(LID_FAPS)
    faps[:, lids] += (LIDS_SHUT - faps[:, lids]) * life.blink[:, None]
