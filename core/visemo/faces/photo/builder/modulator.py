"""The shape modulator of Costa 5.4: how each ARKit shape, and the head, moves a 2D face's points.

Lengths are millimetres, with x toward the face's left and y down. They are model-labelled, and keep
to the gaps between the lips in arkit.toml.
"""

import numpy as np

from ....arrays import Array, ease
from ..controls import HEAD_KEY_DEGREES
from ..layout import AT, EYES, LIPS, MOUTH, POINTS, SPRITES, eye_line

# A picture bears only part of a real head's turn, and the eyes turn back by as much.
HEAD_SHARE = {"headPitch": 0.35, "headYaw": 0.35, "headRoll": 0.45}
GAZE_REACH = 2.2  # of a gaze shape at full weight
JAW_DROP = 34.5


def _move(x: Array | float, y: Array | float) -> Array:
    return np.stack(np.broadcast_arrays(x, y, np.zeros(POINTS))[:2], -1)


class _Anatomy:
    def __init__(self, shape: Array) -> None:
        self.points = shape
        self.x, self.y = shape.T
        self.skin = np.ones(POINTS)
        self.skin[np.concatenate([AT[name] for name in ("still", "corners", *SPRITES)])] = 0
        self.face = self.skin.copy()
        self.face[AT["hair"]], self.face[AT["oval"]] = 0, 0.25
        # What the lids leave to other muscles.
        self.loose = self.face.copy()
        for side, eye in EYES.items():
            self.loose[eye.ring] = self.loose[AT[f"{side}_lashes"]] = 0
            self.loose[AT[f"{side}_crease"]] = 0.45
        seam = shape[MOUTH.upper]
        self.across = self.x - seam[[0, -1], 0].mean()
        self.half_width = np.ptp(seam[:, 0]) / 2
        self.below = self.y - np.interp(self.x, *seam.T)
        self.is_lower = self.below > 0
        self.is_lower[[*MOUTH.upper, *LIPS.upper]] = False
        self.is_lower[[*MOUTH.lower[1:-1], *LIPS.lower[1:-1]]] = True
        # A lip moves as one; the skin beyond it less and less.
        self.off_lip = np.maximum(np.abs(self.below) - np.where(self.is_lower, 10, 7), 0)
        self.off_lip[LIPS.ring] = 0
        self.arch = (1 - (self.across / self.half_width) ** 2).clip(0) ** 0.75

    def near(self, centre: Array, width: float, height: float) -> Array:
        return self.loose * np.exp(-(((self.points - centre) / (width, height)) ** 2).sum(1))

    def part(self, upper: float, lower: float, arch: Array | None = None) -> Array:
        """Raise the upper lip and drop the lower, leaving the corners."""
        reach = np.where(self.is_lower, lower, -upper) * np.exp(-((self.off_lip / 11) ** 2))
        return _move(0, self.face * reach * (self.arch if arch is None else arch))

    def around_mouth(self) -> Array:
        beside = np.maximum(np.abs(self.across) - self.half_width, 0)
        return self.loose * np.exp(-((beside / 16) ** 2) - (self.off_lip / 14) ** 2)


def _jaw(face: _Anatomy) -> dict[str, Array]:
    parted = np.maximum(face.arch, ease(np.abs(face.below), 2, 32))
    share = 0.4 + np.where(face.is_lower, 0.6, -0.4) * parted
    share *= face.skin * ease(np.abs(face.across), 85, 22) * np.where(face.y > 20, 1, 0)
    share[AT["hair"]] *= 0.45
    share[AT["lower_teeth"]] = 0.92
    # Seen from the front, the chin swings back as well as down.
    drop = JAW_DROP * share * (1 - 0.25 * ease(face.below, 12, 35))
    narrowing = -0.07 * face.across * face.around_mouth()
    return {
        "jawOpen": _move(narrowing, drop),
        "mouthClose": face.part(-0.15 * JAW_DROP, -0.85 * JAW_DROP) - _move(narrowing, 0),
        "jawLeft": _move(6 * share, 0),
        "jawRight": _move(-6 * share, 0),
    }


def _lips(face: _Anatomy) -> dict[str, Array]:
    inward = _move(-face.across * face.around_mouth(), 0)
    border = np.isin(np.arange(POINTS), LIPS.ring)[:, None]
    retreat = np.zeros((POINTS, 2))
    retreat[AT["upper_teeth"], 1] = -2.5  # rounded lips leave the teeth in shadow
    return {
        "lipsApart": face.part(0.3, 0.7),
        "mouthPucker": 0.27 * inward
        + face.part(-0.3, -0.6)
        + border * face.part(1.4, 1.4)
        + retreat,
        "mouthFunnel": 0.12 * inward + face.part(4.7, 9.3),
        "mouthRollLower": face.part(0, -3.8) + border * face.part(0, -2.2),
        "mouthRollUpper": face.part(-2.8, 0) + border * face.part(-1.8, 0),
        "mouthShrugLower": face.part(0, -4.9),
        "mouthShrugUpper": face.part(4.1, 0),
    }


def _one_side(face: _Anatomy, side: str) -> dict[str, Array]:
    out, points = (1 if side == "left" else -1), face.points
    half = ease(face.across * out, -face.half_width * 0.7, face.half_width * 0.7)
    corner = face.near(points[MOUTH.upper[-1 if out > 0 else 0]] + (4 * out, 0), 20, 24)
    eye, brow = EYES[side], points[AT[f"{side}_brow"]]
    middle = points[eye.ring].mean(0)
    cheek = face.near(middle + np.array([6 * out, 26]), 22, 16)
    inner = face.near(brow[[4, 8]].mean(0), 17, 16)
    outer = face.near(brow[[1, 2, 5, 6]].mean(0), 20, 16)
    own = ease(face.x * out, -5, 5)
    room = min(np.ptp(points[[eye.upper[4], AT[f"{side}_brow"][6]], 1]) * 0.42, 5.5)
    aperture = points[eye.lower] - points[eye.upper]

    def lids(upper: float, lower: float) -> Array:
        """Close each lid by a share of the eye's height."""
        moves = np.zeros((POINTS, 2))
        moves[eye.upper], moves[eye.lower] = upper * aperture, -lower * aperture
        moves[AT[f"{side}_lashes"]] = moves[eye.ring]
        moves[AT[f"{side}_lashes"][[1, 7]]] *= 0.4  # or they would pass the eye's corners
        moves[AT[f"{side}_crease"]] = 0.4 * moves[eye.upper[[1, 3, 5, 7]]]
        return moves

    def gaze(x: float, y: float) -> Array:
        moves = lids(0.12 * y, 0)
        moves[AT[f"{side}_eye"]] = GAZE_REACH * x, 0.8 * GAZE_REACH * y
        return moves

    moves = {
        "mouthSmile": _move(7.5 * out * corner + out * cheek, -10 * corner - 2.5 * cheek),
        "mouthFrown": _move(0.5 * out * corner, 5.5 * corner),
        "mouthStretch": _move(5 * out * corner, 2.5 * corner),
        "mouthDimple": _move(4.5 * out * corner, -2.5 * corner),
        "mouthPress": _move(3 * out * corner, -corner) + face.part(-0.8, -2) * half[:, None],
        "mouthUpperUp": face.part(4.8, 0, face.arch**0.5) * half[:, None],
        "mouthLowerDown": face.part(0, 3.8, face.arch**0.5) * half[:, None],
        "noseSneer": _move(
            0, -3.5 * own * face.near(points[AT["nose"][6 + (out > 0)]], 15, 16) + own * inner
        ),
        "cheekSquint": _move(0, -2.2 * cheek) + lids(0, 0.08),
        "browInnerUp": _move(-out * own * inner, -6.5 * own * inner),
        "browOuterUp": _move(0, -6 * outer),
        "browDown": _move(-2.5 * out * own * inner, room * (own * inner + 0.25 * outer)),
        "eyeBlink": lids(0.93, 0.13),  # what overshoots is taken back in playing
        "eyeSquint": lids(0.08, 0.2),
        "eyeWide": lids(-0.2, -0.04),
        "eyeLookUp": gaze(0, -1),
        "eyeLookDown": gaze(0, 1),
        "eyeLookOut": gaze(out, 0),
        "eyeLookIn": gaze(-out, 0),
    }
    return {name + side.title(): move for name, move in moves.items()}


def _head(face: _Anatomy) -> dict[str, Array]:
    """The face is a dome in front of the neck's joint, and the shoulders stay."""
    oval = face.points[AT["oval"]]
    middle, radius = (oval.min(0) + oval.max(0)) / 2, np.ptp(oval, axis=0) / 2
    dome = (1 - (((face.points - middle) / radius) ** 2).sum(1)).clip(0) ** 0.7
    for name, at in {"right_eye": EYES["right"], "left_eye": EYES["left"]}.items():
        dome[AT[name]] = dome[at.ring].mean()
    dome[np.concatenate([AT[name] for name in SPRITES[2:]])] = 0.9 * dome[MOUTH.upper].mean()
    moving = np.ones(POINTS)
    moving[AT["still"]] = moving[AT["corners"]] = 0
    # The hair's ring follows less where it is on the neck, or short of room.
    room = np.linalg.norm(face.points[AT["still"]] - face.points[AT["hair"]], axis=1)
    moving[AT["hair"]] = ease(face.y[AT["hair"]], 140, 50) * ease(room, 0, 25)
    moving[AT["oval"]] = ease(room, -3, 12)
    depth = 35 + 50 * dome
    turns = {
        "headPitch": _move(0, depth),
        "headYaw": _move(depth, 0),
        "headRoll": _move(face.y - 85, -face.x),
    }
    angle = np.radians(HEAD_KEY_DEGREES) * moving[:, None]
    return {name: HEAD_SHARE[name] * angle * turn for name, turn in turns.items()}


def modulator(rest: Array) -> dict[str, Array]:
    """Each key's (POINTS, 2) offsets in pixels, for a shape whose lips are shut."""
    origin, (x, y) = eye_line(rest)
    to_pixels = np.array([(x, y), (-y, x)])
    face = _Anatomy((rest - origin) @ np.linalg.inv(to_pixels))
    moves = (
        _jaw(face) | _lips(face) | _one_side(face, "left") | _one_side(face, "right") | _head(face)
    )
    return {name: move @ to_pixels for name, move in moves.items()}
