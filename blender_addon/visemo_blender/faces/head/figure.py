"""Sculpts the MakeHuman figure into our character, and tunes its face units for acting."""

from typing import NamedTuple

import numpy as np

from visemo.arrays import Array, ease
from visemo.performance.arkit import SHAPES

from .geometry import Mesh, bump, floats, side_of, vectors
from .likeness import Eye, reshaped, shift_near, sized_like
from .makehuman import read_figure
from .part import POSES
from .person import HangingHair, Person, plain_person
from .skin import NECK_CENTRE, above_neckline

# MakeHuman rests with parted lips and a stare.
AT_REST = {
    "mouthClose": 0.03,
    "eyeBlinkLeft": 0.08,
    "eyeBlinkRight": 0.08,
    "eyeSquintLeft": 0.15,
    "eyeSquintRight": 0.15,
}
SMILE_PRESS = 0.04  # of mouthClose, that each half of a smile brings and should not
LID_OVERLAP = 1.3  # millimetres that a shut lid comes forward
BUST_DEPTH = 260  # enough to find the neckline on
BITE = floats(0, 8, -2)  # from the lips to where the front teeth meet


class Figure(NamedTuple):
    bust: Mesh
    chart: Array  # the bust's vertices on the plain head, by which everything is placed
    tongue: Mesh
    lower_jaw: Mesh
    eye: Eye
    lip_line: Array  # where the lips meet, on the centre line, as the teeth have it
    plain_lip_line: Array
    neck: Array  # the neckline's centre


def _enlarge_eyes(poses: Array, centre: Array, scale: float) -> Array:
    """Warp space, not vertices, so that the lids still close on the eyeball in every pose."""
    warped = poses.copy()
    for eye in (centre, centre * floats(-1, 1, 1)):
        near = np.linalg.norm(poses[0] - eye, axis=-1) < 60
        offset = poses[:, near] - eye
        distance = np.linalg.norm(offset, axis=-1, keepdims=True)
        warped[:, near] += offset * (scale - 1) * ease(distance, 42, 15)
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


def _level_blink(shift: Array, rest: Array) -> Array:
    """MakeHuman's lid overshoots at the outer corner, and sinks its lashes in the lower lid."""
    shift = shift * (1 - 0.3 * ease(np.abs(rest[:, :1]), 32, 42))
    return shift + floats(0, -LID_OVERLAP, 0) * ease(-shift[:, 2:], 0, 8)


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
        shifts[blink] = _level_blink(shifts[blink] * (1 - AT_REST[blink]), rest)
    return bust.moved(settled + np.stack(list(shifts.values())))


def _retouch(bust: Mesh, ears_flattened: float) -> Mesh:
    """Smooth the bags under the eyes, and lay the ears flat under the hair."""
    rest = bust.rest
    shift = (bust.relax(rest, 6) - rest) * bump(rest, (28, -15, -17), (22, 12, 7))[:, None]
    x, y, z = rest.T
    ears = ease(y, 40, 55) * ease(z, -55, -42) * ease(z, 35, 20)
    standing_out = np.maximum(np.abs(x) - 64 - 0.2 * z.clip(None, 0), 0)
    shift[:, 0] -= ears_flattened * ears * np.sign(x) * standing_out
    return bust.moved(bust.poses + shift)


def _eye(whole: Mesh, groups: dict[str, Array]) -> Eye:
    ball = whole.keep(groups["helper-l-eye"]).rest
    return Eye(whole.keep(groups["joint-l-eye"]).rest.mean(0), float(np.ptp(ball[:, 2])) / 2)


def sculpt(person: Person) -> Figure:
    plain, groups = read_figure(plain_person().features, SHAPES)
    own_poses = plain.poses[:1].repeat(len(POSES) - len(plain.poses), 0)
    plain = plain.moved(np.concatenate([plain.poses, own_poses]))
    lip_line = plain.rest[[474, 493]].mean(0)
    corners = plain.rest[plain.quads[groups["body"]]]
    faces = groups["body"][corners[..., 2].min(1) > -BUST_DEPTH]
    bust = _tune_face_units(plain.keep(faces), lip_line)
    bust = _retouch(bust, 0.55 if isinstance(person.hair, HangingHair) else 0)
    eye = plain_eye = _eye(plain, groups)
    chart = _enlarge_eyes(bust.poses[:1], eye.centre, Person.eye_scale)[0]

    shift = np.zeros_like(chart)
    if person.features != plain_person().features:
        other, _ = read_figure(person.features)
        other = other.moved(sized_like(plain.rest, other.rest)[None])
        eye, shift = _eye(other, groups), other.keep(faces).rest - plain.keep(faces).rest
        bust = reshaped(bust, shift, lip_line, plain_eye, eye)
    mouth_shift = shift_near((lip_line + BITE)[None], chart, shift, 5)[0]
    neck_shift = shift[np.abs(above_neckline(chart)) < 8].mean(0) * floats(0, 1, 1)
    tongue, jaw = (plain.keep(groups[name]) for name in ("helper-tongue", "helper-lower-teeth"))
    return Figure(
        bust=bust.moved(_enlarge_eyes(bust.poses, eye.centre, person.eye_scale)),
        chart=chart,
        tongue=tongue.moved(tongue.poses + mouth_shift),
        lower_jaw=jaw.moved(jaw.poses + mouth_shift),
        eye=Eye(eye.centre, eye.radius * person.eye_scale),
        lip_line=lip_line + mouth_shift,
        plain_lip_line=lip_line,
        neck=NECK_CENTRE + neck_shift + floats(0, 0, person.collar_rise),
    )
