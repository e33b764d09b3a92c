"""From a performance to a 2D face's shape keys and tiles. The morpher and Blender share it."""

import base64
import io
import json
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...acting.emotion.catalog import emotions
from ...acting.poses import held_poses
from ...arrays import Array, ease
from ...performance.arkit import ALL_SHAPES, arkit_weights, lip_gaps
from ...performance.curves import Performance, stacked
from ...performance.parameters import HEAD_FAPS, RADIANS_PER_UNIT
from ...performance.visemes import REST, inventory
from .layout import LIPS_APART

# How many tiles of each part can be mixed at once.
SLOTS = {"face": 3, "cheeks": 4, "inside": 4}
HEAD_KEYS = ("headPitch", "headYaw", "headRoll")
HEAD_KEY_DEGREES = 10
# The keys that reopen each hole, in the order of layout.HOLES, when other keys overshoot.
REOPENERS = ("eyeBlinkRight", "eyeBlinkLeft", "lipsApart")
# A filmed emotion stands in for one that looks this much like it.
LIKENESS = 0.8
# Eyes are always modulated, so that they can blink and look about in any emotion.
_IS_FILMED = np.array([not name.startswith("eye") for name in ALL_SHAPES])
_IS_SPOKEN = np.array([name.startswith(("mouth", "jaw")) for name in ALL_SHAPES])
_BARES_TEETH = np.array([name.startswith(("mouthSmile", "mouthUpperUp")) for name in ALL_SHAPES])

# Faint folds are not seen, so these shapes come on early, by this power. None parts the lips.
_FELT = ("brow", "cheekSquint", "noseSneer", "mouthSmile", "mouthFrown")
_IS_FELT, EAGERNESS = np.array([name.startswith(_FELT) for name in ALL_SHAPES]), 2
SMILES, MOST_KEPT_SMILE = ("mouthSmileLeft", "mouthSmileRight"), 0.3


class Mix(NamedTuple):
    keyposes: Array  # (N, slots)
    weights: Array  # (N, slots), summing to 1


class Score(NamedTuple):
    values: Array  # (N, keys)
    mixes: dict[str, Mix]
    filmed: Array  # (N,) how far the filmed inside of the mouth covers the painted one


class Films(NamedTuple):
    """What the real pictures show of a performance's emotions."""

    shares: Array  # (N, emotions)
    shapes: Array  # (N, ALL_SHAPES)
    unseen_teeth: Array  # (N,) how far the teeth are bared by emotions that were not filmed


def _strongest(weights: Array, slots: int) -> Mix:
    """Measured from the first that is left out, so that a tile enters and leaves at zero."""
    padded = np.pad(weights, [(0, 0), (0, max(slots + 1 - weights.shape[1], 0))])
    order = np.argsort(-padded, 1, kind="stable")[:, : slots + 1]
    ranked = np.take_along_axis(padded, order, 1)
    kept = ranked[:, :-1] - ranked[:, -1:]
    kept[:, 0] += 1e-6
    return Mix(np.where(kept > 0, order[:, :-1], order[:, :1]), kept / kept.sum(1, keepdims=True))


def _shapes_of(performance: Performance, faps: dict[int, Array]) -> Array:
    return stacked(arkit_weights(performance, faps), ALL_SHAPES, performance.frames)


def _stand_in(face: Array, films: Array) -> tuple[int, float]:
    """Which film looks most like an emotion, counting from 1, and how much of it to show."""
    size, sizes = np.linalg.norm(face) + 1e-6, np.linalg.norm(films, axis=1) + 1e-6
    likeness = films @ face / sizes / size
    if likeness.max(initial=0) <= LIKENESS:
        return 0, 0
    best = int(likeness.argmax())
    return 1 + best, min(likeness[best] * size / sizes[best], 1)


def _early(weights: Array) -> Array:
    return 1 - (1 - weights) ** EAGERNESS


def _eager(shapes: Array) -> Array:
    return np.where(_IS_FELT, _early(shapes), shapes)


@dataclass(frozen=True, eq=False)
class Controls:
    emotions: list[str]  # those filmed; the first stands for neutral
    visemes: list[str]
    names: list[str]  # of the keys; the keyposes' own come last
    shapes: Array  # (emotions, visemes, keypose keys)
    textures: Array  # (emotions, visemes, keyposes), the real keyposes that fill each
    looks: Array  # (emotions,) the keypose that shows each one's upper face
    gaps: Array  # (holes, 1 + keys): each hole's height at rest, and what each key adds
    mouth_gaps: Array  # (keyposes,) in millimetres
    smile: float = 0  # the share of a broad smile that it has at rest
    stills: bool = False  # whether no keypose speaks
    # For each emotion, how widely the actor opens beside our visemes; 0 if that was not measured.
    reach: Array | float = 0

    @property
    def has_tiles(self) -> bool:
        return len(self.mouth_gaps) > 1

    @property
    def speaks(self) -> bool:
        """Whether it has real visemes. If not, the modulator speaks too."""
        return self.has_tiles and not self.stills

    def dumps(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        lists = {name: values.pop(name) for name in ("emotions", "visemes", "names")}
        np.savez_compressed(packed := io.BytesIO(), **values)
        return json.dumps(lists | {"arrays": base64.b64encode(packed.getvalue()).decode()})

    @classmethod
    def loads(cls, text: str) -> Self:
        lists = json.loads(text)
        packed = io.BytesIO(base64.b64decode(lists.pop("arrays")))
        arrays = np.load(packed, allow_pickle=False)
        return cls(**lists, **{name: array[()] for name, array in arrays.items()})

    def _films(self, performance: Performance) -> Films:
        filmed = [name if name in emotions() else "neutral" for name in self.emotions[1:]]
        felt = list(performance.emotions)
        shares = np.zeros((performance.frames, len(self.emotions)), np.float32)
        shown = np.zeros((performance.frames, len(ALL_SHAPES)), np.float32)
        unseen_teeth = np.zeros(performance.frames, np.float32)
        if felt and self.has_tiles:
            held = held_poses(emotions=filmed + felt)
            films, faces = np.split(_shapes_of(held, held.faps) * _IS_FILMED, [len(filmed)])
            for name, face in zip(felt, faces, strict=True):
                best, strength = _stand_in(face, films)
                share = performance.shown_emotions[name]
                shares[:, best] += strength * (_early(share) if self.stills else share)
                baring = (1 - strength) * face[_BARES_TEETH].max()
                unseen_teeth += baring * performance.emotions[name]
            shares /= np.maximum(shares.sum(1, keepdims=True), 1)
            shown = shares[:, 1:] @ _eager(films)
        shares[:, 0] = (1 - shares.sum(1)).clip(0)
        return Films(shares, shown, unseen_teeth)

    def _viseme_weights(self, performance: Performance) -> Array:
        weights = np.zeros((performance.frames, len(self.visemes)), np.float32)
        for name, curve in performance.visemes.items():
            known = (name, inventory().fallbacks.get(name), REST)
            weights[:, self.visemes.index(next(n for n in known if n in self.visemes))] += curve
        return weights

    def _smiles(self, curves: dict[str, Array], own: Array) -> dict[str, Array]:
        """Less the picture's own. A little of that stays, until some feeling takes its place."""
        felt = np.max([curves[name] for name in np.array(ALL_SHAPES)[_IS_FELT]], 0)
        kept = min(self.smile, MOST_KEPT_SMILE) * (1 - felt)
        return {name: curves[name] + own * (kept - self.smile) for name in SMILES}

    def _open_lips(self, values: Array, wanted: Array) -> None:
        """Mixed keyposes open less than each does, so bring the gap to `wanted` millimetres."""
        gaps, jaw, lips = self.gaps[2], *map(self.names.index, ("jawOpen", "lipsApart"))
        lacking = wanted / LIPS_APART - (gaps[0] + values @ gaps[1:]) / gaps[1 + lips]
        by_jaw = 0.5 * self.speaks * lacking.clip(0)
        values[:, jaw] += by_jaw * gaps[1 + lips] / gaps[1 + jaw]
        values[:, lips] += lacking - by_jaw

    def play(self, performance: Performance) -> Score:
        shares, shown, unseen_teeth = self._films(performance)
        visemes = self._viseme_weights(performance)
        whole = _shapes_of(performance, performance.faps)
        shapes = _shapes_of(performance, performance.expression) if self.speaks else whole
        # Speech takes some of a still's smile away, as it does of any other.
        wanted = (_eager(shapes) - shown).clip(np.where(_IS_SPOKEN & self.stills, -1, 0))
        curves = dict(zip(ALL_SHAPES, wanted.T, strict=True))
        curves |= self._smiles(curves, shares[:, 0])
        angles = stacked(performance.faps, HEAD_FAPS, performance.frames) * RADIANS_PER_UNIT
        curves |= dict(zip(HEAD_KEYS, np.degrees(angles.T) / HEAD_KEY_DEGREES, strict=True))
        values = stacked(curves, self.names, performance.frames)
        textures = np.zeros((performance.frames, len(self.mouth_gaps)), np.float32)
        for emotion in np.flatnonzero(shares.any(0)):
            weights = shares[:, emotion, None] * visemes
            values[:, len(self.names) - self.shapes.shape[2] :] += weights @ self.shapes[emotion]
            textures += weights.clip(0) @ self.textures[emotion]
        if self.has_tiles and np.all(self.reach):
            self._open_lips(values, (shares * self.reach).sum(1) * (whole @ lip_gaps()).clip(0))
        for name, gaps in zip(REOPENERS, self.gaps, strict=True):
            key = self.names.index(name)
            values[:, key] -= (gaps[0] + values @ gaps[1:]).clip(None, 0) / gaps[1 + key]
        looks = _strongest(shares, SLOTS["face"])
        # Squared weights keep one set of teeth in front, and a shut mouth has none to show.
        teeth = textures**2 * (self.mouth_gaps.clip(0, 6) + 0.05)
        mixes = {
            "face": Mix(self.looks[looks.keyposes], looks.weights),
            "cheeks": _strongest(textures, SLOTS["cheeks"]),
            "inside": _strongest(teeth, SLOTS["inside"]),
        }
        return Score(values, mixes, self.speaks * ease(unseen_teeth, 0.2, 0.1))
