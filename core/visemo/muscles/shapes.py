"""ARKit's shapes for any points of a face: what the muscles, the jaw and the lids do to them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import Array, ease
from ..performance.arkit import ALL_SHAPES, GAZE_DEGREES, SIDES, lip_gaps
from .anatomy import Anatomy
from .sheets import Action, Musculature, muscles, through_skin

FLESH, TEETH, EYEBALL, STILL = range(4)
CHUNK = 2048  # points at a time
HINGE = np.array([0, 85, 22])  # from the lips; below the joint, as the jaw also slides forward
JAW_SHIFT = 8
JAW_NARROWS = 0.35  # of a pucker, as the cheeks are stretched
LOWER_LIP_SHARE = 0.75  # of a change of the gap that no muscle made
SEALING = Action("orbicularis_oris", forward=(-1, -1, -0.6), inward=(0, 0, 0))
# Shares of the eye's height by which the upper and the lower lid close.
LIDS = {"eyeBlink": (0.88, 0.22), "eyeSquint": (0.1, 0.26), "eyeWide": (-0.26, -0.05)}
LIDS |= {"cheekSquint": (0, 0.1), "eyeLookUp": (-0.14, 0.08), "eyeLookDown": (0.28, -0.1)}
LID_REACH = 13
LID_BULGE = 1.8  # forward, at most; a shape key's straight path would cut into the eyeball


class Tissue(NamedTuple):
    points: Array  # (V, 3)
    lower: Array  # (V,) 1 for the lower lip's side of the mouth, and 0 for the upper's
    kinds: Array  # (V,) such as FLESH


def _turn(offsets: Array, axis: int, angle: Array | float) -> Array:
    """How a turn about x or z moves points that are at `offsets` from its centre."""
    square = offsets * (np.arange(3) != axis)
    angle = np.reshape(angle, (-1, 1))
    return np.sin(angle) * np.cross(np.eye(3)[axis], square) + (np.cos(angle) - 1) * square


def _carried(body: Musculature, tissue: Tissue, pulls: Mapping[str, Array]) -> dict[str, Array]:
    """Each pull of the muscles, as a move of the flesh."""
    points, face = tissue.points, body.face
    # At the mouth's corners the lips are one.
    parted = np.maximum(face.arch(points), ease(np.abs(face.below_seam(points)), 1, 12))
    lower = 0.5 + (tissue.lower - 0.5) * parted
    loose = np.prod([ease(face.eye(side).distance(points), 0, 12) for side in SIDES], 0)
    wings = np.array([face.places[f"nose_wing.{side}"] for side in "LR"])
    on_nose = (points[:, ::2] - wings.mean(0) - (0, 4)) / (0.6 * np.ptp(wings[:, 0]), 19)
    loose *= 1 - 0.7 * ease(np.linalg.norm(on_nose, axis=1), 1.25, 0.5)  # it is gristle
    table = np.hstack(list(pulls.values()))
    moves = np.zeros((len(points), table.shape[1]), np.float32)
    for lip, share in {"upper": 1 - lower, "lower": lower}.items():
        (some,) = np.nonzero((share > 0) & (tissue.kinds <= TEETH))
        for at in np.split(some, range(CHUNK, len(some), CHUNK)):
            follows = body.attachment(points[at], body.sheets, lip, through_skin)
            moves[at] += (share * loose)[at, None] * (follows @ table)
    # Teeth only give way, to lips that would be drawn back through them.
    is_hard = tissue.kinds == TEETH
    moves[is_hard] = moves[is_hard].clip(0) * np.tile((0, 1, 0), len(pulls))
    return dict(zip(pulls, np.split(moves, len(pulls), 1), strict=True))


def _jaw(face: Anatomy, tissue: Tissue) -> dict[str, Array]:
    points, (_, depth, z) = tissue.points, (tissue.points - face.lips).T
    cheek = ease(face.below_seam(points), -30, 34)
    share = cheek + (tissue.lower - cheek) * face.arch(points)
    # The neck lets go behind the jaw, and below its lower edge, which rises toward the ear.
    edge = face.places["chin"][1] - face.lips[2] + 0.3 * (depth - 25).clip(0)
    share *= ease(depth, HINGE[1] + 20, HINGE[1] - 40) * ease(edge - z, 45, 0)
    share = np.where(tissue.kinds == TEETH, tissue.lower, share * (tissue.kinds == FLESH))[:, None]
    swing = np.cross((1, 0, 0), points - face.lips - HINGE) / HINGE[1] * (1, 0.7, 1)
    return {
        "jawOpen": share * swing * lip_gaps()[ALL_SHAPES.index("jawOpen")],
        "jawForward": share * (0, -JAW_SHIFT, 0),
        "jawLeft": share * (JAW_SHIFT, 0, 0),
        "jawRight": share * (-JAW_SHIFT, 0, 0),
    }


def _eye(face: Anatomy, tissue: Tissue, side: str, centre: Array) -> dict[str, Array]:
    """The lids slide round the eyeball, and it turns."""
    points, eye, offsets = tissue.points, face.eye(side), tissue.points - centre
    x, (pitch, yaw) = points[:, 0], np.radians(GAZE_DEGREES)
    arch = eye.arch(x)
    is_upper = points[:, 2] - eye.line(x) > arch * (eye.top - eye.bottom) / 2
    near = ease(eye.distance(points), np.where(is_upper, 1, 0.7) * LID_REACH, 1.5)
    near *= (tissue.kinds == FLESH) * ease(offsets[:, 1], 6, -2)
    # A lid is nearer to the eye's axis toward the corners, and must turn further there.
    reach = np.hypot(offsets[:, 1], offsets[:, 2]).clip(eye.top + eye.bottom)
    closing = near * arch * (eye.top + eye.bottom) / reach
    moves = {}
    for name, (upper, lower) in LIDS.items():
        angle = closing * np.where(is_upper, upper, -lower)
        moves[name] = _turn(offsets, 0, angle)
        moves[name][:, 1] = np.maximum(moves[name][:, 1] - angle**2, -LID_BULGE)
    is_ball = (tissue.kinds == EYEBALL) & (x * SIDES[side] > 0)
    out = SIDES[side] * yaw
    turns = {"Up": (0, -pitch), "Down": (0, pitch), "Out": (2, out), "In": (2, -out)}
    for way, turn in turns.items():
        name = f"eyeLook{way}"
        moves[name] = moves.get(name, 0) + is_ball[:, None] * _turn(offsets, *turn)
    return {name + side: move for name, move in moves.items()}


def muscle_shapes(
    face: Anatomy, tissue: Tissue, eyeballs: Mapping[str, Array] | None = None
) -> dict[str, Array]:
    """Each shape's (V, 3) offsets. `eyeballs` are their centres by side, where known."""
    # Two more points, one on each lip, tell what gap a shape makes.
    both_lips = [face.lips] * 2, [0, 1], [FLESH] * 2
    tissue = Tissue(*map(np.concatenate, zip(tissue, both_lips, strict=True)))
    body, (known, actions) = Musculature(face), muscles()
    pulls = {
        name + side: body.pull(action, side)
        for name, action in actions.items()
        for side in ([""] if known[action.muscle].single else SIDES)
    }
    shapes = _carried(body, tissue, pulls | {"mouthClose": body.pull(SEALING, "")})
    lips = shapes["mouthClose"][:, 1]
    lips = lips / lips[-2:].mean() * face.arch(tissue.points)
    parting = lips * (1 - LOWER_LIP_SHARE - tissue.lower)
    shapes |= _jaw(face, tissue) | {"mouthClose": np.zeros_like(tissue.points)}
    shapes["jawOpen"] += JAW_NARROWS * shapes["mouthPucker"] * (1, 0, 0)
    shapes["mouthClose"][:, 1] -= lips * tissue.lower * shapes["jawOpen"][-1, 1]
    for name, gap in zip(ALL_SHAPES, lip_gaps(), strict=True):
        if name.startswith(("mouth", "jaw", "nose")) and name in shapes:
            lacking = gap - (shapes[name][-2, 2] - shapes[name][-1, 2])
            shapes[name][:, 2] += parting * lacking / (parting[-2] - parting[-1])
    for side in SIDES:
        centre = (eyeballs or {}).get(side, face.eyeball(side))
        for name, move in _eye(face, tissue, side, centre).items():
            shapes[name] = shapes.get(name, 0) + move
    return {name: move[:-2] for name, move in shapes.items()}
