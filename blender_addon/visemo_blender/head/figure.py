"""Sculpts the MakeHuman figure into our character, and tunes its face units for acting."""

from dataclasses import dataclass

import numpy as np

from visemo.arkit import SHAPES
from visemo.arrays import Array, ease

from .geometry import Mesh, bump
from .look import POSES, look
from .makehuman import read_figure

# Eyes a little larger than life read better at a distance.
EYE_SCALE = 1.2
# The brows of the face units move about half as far as an actor's.
GAINS = {"browInnerUp": 1.9, "browOuterUp": 1.2, "browDown": 1.1, "noseSneer": 1.5, "mouthUpperUp": 1.25, "eyeWide": 1.25, "mouthFrown": 1.3}
# MakeHuman rests with parted lips and a stare.
AT_REST = {"mouthClose": 0.045, "eyeBlinkLeft": 0.08, "eyeBlinkRight": 0.08, "eyeSquintLeft": 0.15, "eyeSquintRight": 0.15}
BUST_DEPTH = 430


@dataclass(frozen=True)
class Figure:
    bust: Mesh
    tongue: Mesh
    lower_jaw: Mesh
    eye_centre: Array  # of the left eye
    eye_radius: float
    lip_line: Array  # where the lips meet, on the centre line


def _enlarge_eyes(poses: Array, centre: Array) -> Array:
    """Warp space, not vertices, so that the lids still close on the eyeball in every pose."""
    warped = poses.copy()
    for eye in (centre, centre * np.float32([-1, 1, 1])):
        near = np.linalg.norm(poses[0] - eye, axis=-1) < 60
        offset = poses[:, near] - eye
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        warped[:, near] += offset * (EYE_SCALE - 1) * ease(distance, 42, 15)
    return warped


def _tune_face_units(bust: Mesh, lip_line: Array) -> Mesh:
    rest, poses = bust.rest, bust.poses.copy()
    # The face units are lumpy on open skin; lids and lips must keep their exact paths.
    exact = bump(rest, (28, -10, 0), (20, 30, 13)) + bump(rest, lip_line, (32, 30, 13))
    open_skin = ease(exact, 0.6, 0.2)[:, None]
    for pose, name in zip(poses, POSES, strict=True):
        shift = pose - rest
        if name.startswith(("mouthSmile", "cheek", "brow", "noseSneer")):
            shift += (bust.relax(shift, 5) - shift) * open_skin
        shift *= GAINS.get(name.removesuffix("Left").removesuffix("Right"), 1)
        pose[:] = rest + shift
    under_eyes = bump(rest, (28, -15, -17), (22, 12, 7))[:, None]
    poses += (bust.relax(rest, 6) - rest) * under_eyes
    # The ears lie flat under the hair.
    x, y, z = rest.T
    cheek = 64 + 0.2 * np.minimum(z, 0)
    ears = ease(y, 40, 55) * ease(z, -55, -42) * ease(z, 35, 20)
    poses[..., 0] -= 0.55 * ears * np.sign(x) * np.maximum(np.abs(x) - cheek, 0)
    settled = sum(weight * (poses[POSES.index(name)] - rest) for name, weight in AT_REST.items())
    poses += settled
    for blink in ("eyeBlinkLeft", "eyeBlinkRight"):
        poses[POSES.index(blink)] -= AT_REST[blink] * (bust.poses[POSES.index(blink)] - rest)
    return bust.moved(poses)


def sculpt() -> Figure:
    whole, groups = read_figure(look().features, SHAPES)
    own_poses = whole.poses[:1].repeat(len(POSES) - len(whole.poses), 0)
    whole = whole.moved(np.concatenate([whole.poses, own_poses]))
    eye = whole.keep(groups["helper-l-eye"]).rest
    centre = whole.keep(groups["joint-l-eye"]).rest.mean(0)
    lip_line = whole.rest[[474, 493]].mean(0)
    corners = whole.rest[whole.quads[groups["body"]]]
    in_bust = corners[..., 2].min(1) > -BUST_DEPTH
    bust = _tune_face_units(whole.keep(groups["body"][in_bust]), lip_line)
    return Figure(
        bust.moved(_enlarge_eyes(bust.poses, centre)),
        whole.keep(groups["helper-tongue"]),
        whole.keep(groups["helper-lower-teeth"]),
        centre,
        float(np.ptp(eye[:, 2])) / 2 * EYE_SCALE,
        lip_line,
    )
