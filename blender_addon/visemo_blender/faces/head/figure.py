"""Sculpts the MakeHuman figure into our character, and tunes its face units for acting."""

from dataclasses import dataclass

import numpy as np

from visemo.arrays import Array, ease
from visemo.performance.arkit import SHAPES

from .geometry import Mesh, bump, floats, side_of, vectors
from .look import POSES, look
from .makehuman import read_figure

# Eyes a little larger than life read better at a distance.
EYE_SCALE = 1.2
# MakeHuman rests with parted lips and a stare.
AT_REST = {
    "mouthClose": 0.03,
    "eyeBlinkLeft": 0.08,
    "eyeBlinkRight": 0.08,
    "eyeSquintLeft": 0.15,
    "eyeSquintRight": 0.15,
}
SMILE_PRESS = 0.04  # of mouthClose, that each half of a smile brings and should not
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
    for eye in (centre, centre * floats(-1, 1, 1)):
        near = np.linalg.norm(poses[0] - eye, axis=-1) < 60
        offset = poses[:, near] - eye
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        warped[:, near] += offset * (EYE_SCALE - 1) * ease(distance, 42, 15)
    return warped


def _gain(name: str, rest: Array) -> Array | float:
    """The face units move less than an actor does, and keep the brows too level."""
    inner = ease(np.abs(rest[:, :1]), 42, 10)
    gains: dict[str, Array | float] = {
        "browInnerUp": 0.4 + 1.8 * inner,
        "browDown": 0.6 + 0.8 * inner,
        "browOuterUp": 1.3,
        "eyeWide": 1.15,
        "eyeSquint": 1.2,
        "cheekSquint": 1.2,
        "noseSneer": 1.5,
        "mouthUpperUp": 1.25,
        "mouthFrown": 1.2,
        "mouthSmile": floats(1.35, 1.1, 1),
    }
    return gains.get(name.removesuffix("Left").removesuffix("Right"), 1)


def _tune_face_units(bust: Mesh, lip_line: Array) -> Mesh:
    rest = bust.rest
    shifts = dict(zip(POSES, bust.poses - rest, strict=True))
    # The face units are lumpy on open skin; lids and lips must keep their exact paths.
    exact = bump(rest, (28, -10, 0), (20, 30, 13)) + bump(rest, lip_line, (32, 30, 13))
    open_skin = ease(exact, 0.6, 0.2)[:, None]
    for name, shift in shifts.items():
        if name.startswith(("mouthSmile", "cheek", "brow", "noseSneer")):
            shift += (bust.relax(shift, 5) - shift) * open_skin
        shift *= _gain(name, rest)
    worry = bump(rest, (9, -25, 24), (13, 25, 13))[:, None]
    shifts["browInnerUp"] += worry * vectors(-0.12 * rest[:, 0], 0, 3.5)
    for side in ("Left", "Right"):
        half = side_of(rest, side)
        shifts[f"browOuterUp{side}"][:, 2] += 4.5 * half * bump(rest, (28, -20, 26), (15, 25, 13))
        shifts[f"browInnerUp{side}"] = shifts["browInnerUp"] * half[:, None]
        smile = f"mouthSmile{side}"
        shifts[smile] -= SMILE_PRESS * shifts["mouthClose"]
        shifts[smile][:, 2] -= 1.1 * bump(rest, lip_line, (20, 30, 16))  # bares less gum
    settled = rest + sum(weight * shifts[name] for name, weight in AT_REST.items())
    for blink in ("eyeBlinkLeft", "eyeBlinkRight"):
        shifts[blink] *= 1 - AT_REST[blink]
    return bust.moved(settled + np.stack(list(shifts.values())))


def _retouch(bust: Mesh) -> Mesh:
    """Smooth the bags under the eyes, and lay the ears flat under the hair."""
    rest = bust.rest
    shift = (bust.relax(rest, 6) - rest) * bump(rest, (28, -15, -17), (22, 12, 7))[:, None]
    x, y, z = rest.T
    ears = ease(y, 40, 55) * ease(z, -55, -42) * ease(z, 35, 20)
    shift[:, 0] -= 0.55 * ears * np.sign(x) * np.maximum(np.abs(x) - 64 - 0.2 * z.clip(None, 0), 0)
    return bust.moved(bust.poses + shift)


def sculpt() -> Figure:
    whole, groups = read_figure(look().features, SHAPES)
    own_poses = whole.poses[:1].repeat(len(POSES) - len(whole.poses), 0)
    whole = whole.moved(np.concatenate([whole.poses, own_poses]))
    eye = whole.keep(groups["helper-l-eye"]).rest
    centre = whole.keep(groups["joint-l-eye"]).rest.mean(0)
    lip_line = whole.rest[[474, 493]].mean(0)
    corners = whole.rest[whole.quads[groups["body"]]]
    in_bust = corners[..., 2].min(1) > -BUST_DEPTH
    bust = _retouch(_tune_face_units(whole.keep(groups["body"][in_bust]), lip_line))
    return Figure(
        bust.moved(_enlarge_eyes(bust.poses, centre)),
        whole.keep(groups["helper-tongue"]),
        whole.keep(groups["helper-lower-teeth"]),
        centre,
        float(np.ptp(eye[:, 2])) / 2 * EYE_SCALE,
        lip_line,
    )
