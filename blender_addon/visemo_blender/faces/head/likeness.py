"""Moves the plain head's vertices to another person's, keeping her face units and contacts."""

from typing import NamedTuple

import numpy as np

from visemo.arrays import Array, ease

from .geometry import Mesh, bump, floats, folded, side_of
from .part import POSES

SIZE_KEPT = 0.35  # of the difference in size, so that every head fits one framing
NARROWING = ("browDown", "cheekSquint", "eyeSquint", "mouthSmile", "noseSneer")
SEAM_BLUR = 2.5  # millimetres


class Eye(NamedTuple):
    centre: Array  # of the left eye
    radius: float


def sized_like(plain: Array, other: Array) -> Array:
    """Scale the other figure's (V, 3) vertices about the eyes, toward the plain head's size."""
    head = plain[:, 2] > -110
    ratio = np.linalg.norm(plain[head].std(0)) / np.linalg.norm(other[head].std(0))
    return other * float(ratio ** (1 - SIZE_KEPT))


def shift_near(points: Array, rest: Array, shift: Array, reach: float) -> Array:
    """The mean shift of the vertices about each of (N, 3) points."""
    squares = ((points[:, None] - rest) ** 2).sum(-1)
    weights = np.exp((squares.min(1, keepdims=True) - squares) / reach**2)
    return weights @ shift / weights.sum(1, keepdims=True)


def _with_lips_together(rest: Array, shift: Array, lip_line: Array) -> Array:
    """Where the lips touch they must move as one, or they would part or cross."""
    seam = ease(bump(rest, lip_line + floats(0, 8, 0), (40, 25, 6)), 0.2, 0.7)
    near = seam > 0
    flat = rest * floats(1, 1, 0.5)  # reaches further across the seam than along it
    together = shift_near(flat[near], flat[near], shift[near], SEAM_BLUR)
    shift = shift.copy()
    shift[near] += (together - shift[near]) * seam[near, None]
    return shift


def reshaped(bust: Mesh, shift: Array, lip_line: Array, eye: Eye, new_eye: Eye) -> Mesh:
    """The bust with each vertex shifted in every pose."""
    poses = bust.poses + _with_lips_together(bust.rest, shift, lip_line)
    # However the lids rest, they shut as the plain head's do, on their own eyeball.
    lids = ease(np.linalg.norm(folded(bust.rest) - eye.centre, axis=1) - eye.radius, 9, 3)
    for name, sign in (("eyeBlinkLeft", 1), ("eyeBlinkRight", -1)):
        index, mirror = POSES.index(name), floats(sign, 1, 1)
        from_centre = (bust.poses[index] - eye.centre * mirror) * new_eye.radius / eye.radius
        shut = new_eye.centre * mirror + from_centre
        poses[index] += (shut - poses[index]) * (lids * side_of(bust.rest, name))[:, None]
    # A narrower eye narrows less, or a squint would shut it.
    share = min(1, _lid_travel(poses) / _lid_travel(bust.poses)) ** 2
    for pose, name in zip(poses, POSES, strict=True):
        if name.startswith(NARROWING):
            pose -= (pose - poses[0]) * ((1 - share) * lids)[:, None]
    return bust.moved(poses)


def _lid_travel(poses: Array) -> float:
    return float((poses[0] - poses[POSES.index("eyeBlinkLeft")])[:, 2].max())
