"""The shape modulator of Costa 5.4: how each ARKit shape, and the head, moves a 2D face's points.

Lengths are millimetres, with x toward the face's left and y down. The smile is learned from
photographs. The rest is model-labelled, and keeps to the gaps between the lips in arkit.toml.
"""

import numpy as np

from ...arrays import Array, ease
from .head_turns import head_turns
from .layout import (
    AT,
    EYES,
    LANDMARKS,
    LIPS,
    LIPS_APART,
    MOUTH,
    POINTS,
    SPRITES,
    in_millimetres,
    to_pixels,
)
from .learned import learned

GAZE_REACH = 3.4  # of a gaze shape at full weight: the eyes turn only as far as the head does
JAW_DROP = 34.5
LEVEL_SMILE = 0.3  # the most of one that a mouth with level corners is taken to have
SMILE_WIDTH = 0.8  # the shapes that come with a smile widen it the rest of the way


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
    share[AT["lower_teeth"]] = 0.84
    # Seen from the front, the chin swings back as well as down.
    drop = JAW_DROP * share * (1 - 0.25 * ease(face.below, 12, 35))
    narrowing = -0.07 * face.across * face.around_mouth()
    tongue = np.isin(np.arange(POINTS), AT["inside"])
    return {
        "tongueUp": _move(0, -6 * tongue),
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
    pursed = 0.27 * inward + face.part(-0.3, -0.6) + border * face.part(1.4, 1.4)
    return {
        "lipsApart": LIPS_APART * face.part(0.3, 0.7),
        "mouthPucker": pursed + retreat,
        "mouthFunnel": 0.12 * inward + face.part(4.7, 9.3),
        "mouthRollLower": face.part(0, -3.8) + border * face.part(0, -2.2),
        "mouthRollUpper": face.part(-2.8, 0) + border * face.part(-1.8, 0),
        "mouthShrugLower": face.part(0, -4.9),
        "mouthShrugUpper": face.part(4.1, 0),
    }


def _smile(face: _Anatomy) -> Array:
    """The smile of both sides. The tracker's outline slides as a face smiles, so it only widens."""
    usual = learned()
    breadth = (2 * face.half_width / np.ptp(usual.average[MOUTH.upper, 0])) ** 0.5
    moves = np.zeros((POINTS, 2))
    moves[: len(LANDMARKS)] = usual.smile * breadth * (SMILE_WIDTH, 1)
    moves[AT["oval"], 1] = 0
    moves[MOUTH.lower] = moves[MOUTH.upper] = (moves[MOUTH.upper] + moves[MOUTH.lower]) / 2
    return moves * ease(face.y, 6, 20)[:, None]


def _mouth_side(face: _Anatomy, out: int) -> dict[str, Array]:
    half = ease(face.across * out, -face.half_width * 0.7, face.half_width * 0.7)[:, None]
    corner = face.near(face.points[MOUTH.upper[-1 if out > 0 else 0]] + (4 * out, 0), 20, 24)
    wing = face.near(face.points[AT["nose"][6 + (out > 0)]], 18, 18) * ease(face.x * out, -8, 8)
    snarl = face.part(4.8, 0, face.arch**0.4) * half
    return {
        "mouthSmile": _smile(face) * half,
        "mouthFrown": _move(0.5 * out * corner, 7.3 * corner),
        "mouthStretch": _move(3.3 * out * corner, 3 * corner),
        "mouthDimple": _move(1.2 * out * corner, -2 * corner),
        "mouthPress": _move(3 * out * corner, -corner) + face.part(-0.8, -2) * half,
        "mouthUpperUp": snarl,
        "mouthLowerDown": face.part(0, 3.8, face.arch**0.4) * half,
        "noseSneer": _move(1.5 * out * wing, -5.5 * wing) + face.part(2.2, -2.2) * half,
    }


def _brow(face: _Anatomy, side: str) -> dict[str, Array]:
    """A brow lifts and tilts in one piece, and the skin round it follows."""
    out, brow = (1 if side == "left" else -1), face.points[AT[f"{side}_brow"]]
    aside = face.x * out
    first, last = np.abs(brow[:, 0]).min(), np.abs(brow[:, 0]).max()
    outward = ((aside - first) / (last - first)).clip(0, 1)
    above = brow[:, 1].mean() - face.y
    reach = face.loose * ease(aside, -first, first) * ease(above, 55, 5) * ease(above, -26, -8)
    # The hairline gives way too, or a low forehead would fold under a raised brow.
    reach[AT["oval"]] *= np.where(above[AT["oval"]] > 5, 2.5, 1)
    reach[AT[f"{side}_brow"]], reach[AT["nose"][2:]] = 1, 0
    inner = reach * (1 - outward) ** 1.3
    room = min(np.ptp(face.points[[EYES[side].upper[4], AT[f"{side}_brow"][7]], 1]) * 0.52, 7.5)
    inward = -4.2 * out * reach * (1 - 0.6 * outward)
    return {
        "browInnerUp": _move(-0.5 * out * inner, -10.5 * inner),
        "browOuterUp": _move(0, -8.5 * reach * ease(outward, -0.35, 0.6)),
        "browDown": _move(inward, room * (0.25 * reach + 0.75 * inner)),
        "noseSneer": _move(-0.5 * out * inner, 0.3 * room * inner),
    }


def _eye(face: _Anatomy, side: str) -> dict[str, Array]:
    out, eye = (1 if side == "left" else -1), EYES[side]
    cheek = face.near(face.points[eye.ring].mean(0) + np.array([6 * out, 24]), 22, 16)
    aperture = face.points[eye.lower] - face.points[eye.upper]

    def lids(upper: float, lower: float) -> Array:
        """Close each lid by a share of the eye's height."""
        moves = np.zeros((POINTS, 2))
        moves[eye.upper], moves[eye.lower] = upper * aperture, -lower * aperture
        moves[AT[f"{side}_lashes"]] = moves[eye.ring]
        moves[AT[f"{side}_lashes"][[1, 7]]] *= 0.4  # or they would pass the eye's corners
        moves[AT[f"{side}_crease"]] = 0.4 * moves[eye.upper[[1, 3, 5, 7]]]
        return moves

    def gaze(x: float, y: float) -> Array:
        moves = lids(0.2 * y, 0)
        moves[AT[f"{side}_eye"]] = GAZE_REACH * x, 0.8 * GAZE_REACH * y
        return moves

    return {
        "cheekSquint": _move(0, -1.2 * cheek) + lids(0, 0.06),
        "eyeBlink": lids(0.93, 0.13),  # what overshoots is taken back in playing
        "eyeSquint": lids(0.06, 0.2),
        "eyeWide": lids(-0.4, -0.07),
        "eyeLookUp": gaze(0, -1),
        "eyeLookDown": gaze(0, 1),
        "eyeLookOut": gaze(out, 0),
        "eyeLookIn": gaze(-out, 0),
    }


def _one_side(face: _Anatomy, side: str) -> dict[str, Array]:
    mouth, brow = _mouth_side(face, 1 if side == "left" else -1), _brow(face, side)
    sneer = {"noseSneer": mouth["noseSneer"] + brow["noseSneer"]}
    moves = mouth | brow | sneer | _eye(face, side)
    return {name + side.title(): move for name, move in moves.items()}


def modulator(rest: Array, depth: Array | None = None) -> dict[str, Array]:
    """Each key's (POINTS, 2) offsets in pixels, for a shape whose lips are shut.

    `depth` is the (LANDMARKS,) millimetres from the viewer; by default, the average face's.
    """
    face = _Anatomy(in_millimetres(rest))
    moves = _jaw(face) | _lips(face) | _one_side(face, "left") | _one_side(face, "right")
    moves |= head_turns(face.points, learned().average[:, 2] if depth is None else depth)
    return {name: move @ to_pixels(rest) for name, move in moves.items()}


def smile_in(rest: Array) -> float:
    """The share of a broad smile that a shut face already has."""
    usual = learned()
    own = in_millimetres(rest)[: len(LANDMARKS)] - usual.average[:, :2]

    def lift(moves: Array) -> float:
        return float(moves[MOUTH.upper[4:7], 1].mean() - moves[MOUTH.upper[[0, -1]], 1].mean())

    # Some smiles are wide but level, and taking more away would turn the corners down.
    most = lift(own) / lift(usual.smile) + LEVEL_SMILE
    return float(np.clip(min((own * usual.meter).sum(), most), 0, 1))


def without_smile(rest: Array) -> Array:
    return rest - smile_in(rest) * _smile(_Anatomy(in_millimetres(rest))) @ to_pixels(rest)
