"""From a performance to a 2D face's shape keys and tiles. The morpher and Blender share it."""

import base64
import io
import json
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np

from ...acting.emotion.catalog import emotions
from ...acting.poses import held_poses
from ...arrays import Array
from ...performance.arkit import ALL_SHAPES, arkit_weights
from ...performance.curves import Performance, stacked
from ...performance.parameters import HEAD_FAPS, RADIANS_PER_UNIT
from ...performance.visemes import REST, inventory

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

# Faint folds are not seen, so these shapes come on early, by this power. None parts the lips.
_FELT = ("brow", "cheekSquint", "noseSneer", "mouthSmile", "mouthFrown")
_IS_FELT, EAGERNESS = np.array([name.startswith(_FELT) for name in ALL_SHAPES]), 1.6
SMILES, MOST_KEPT_SMILE = ("mouthSmileLeft", "mouthSmileRight"), 0.3


class Mix(NamedTuple):
    keyposes: Array  # (N, slots)
    weights: Array  # (N, slots), summing to 1


class Score(NamedTuple):
    values: Array  # (N, keys)
    mixes: dict[str, Mix]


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

    @property
    def speaks(self) -> bool:
        """Whether it has real visemes. If not, the modulator speaks too."""
        return len(self.mouth_gaps) > 1

    def dumps(self) -> str:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        lists = {name: values.pop(name) for name in ("emotions", "visemes", "names")}
        np.savez_compressed(packed := io.BytesIO(), **values)
        return json.dumps(lists | {"arrays": base64.b64encode(packed.getvalue()).decode()})

    @classmethod
    def loads(cls, text: str) -> Self:
        lists = json.loads(text)
        packed = io.BytesIO(base64.b64decode(lists.pop("arrays")))
        return cls(**lists, **np.load(packed, allow_pickle=False))

    def _filmed_shares(self, performance: Performance) -> tuple[Array, Array]:
        """The (N, emotions) share of each film, and the (N, ALL_SHAPES) that the films show."""
        filmed = [name if name in emotions() else "neutral" for name in self.emotions[1:]]
        felt = list(performance.emotions)
        shares = np.zeros((performance.frames, len(self.emotions)), np.float32)
        shown = np.zeros((performance.frames, len(ALL_SHAPES)), np.float32)
        if filmed and felt:
            held = held_poses(emotions=filmed + felt)
            faces = _shapes_of(held, held.faps) * _IS_FILMED
            films, sizes = faces[: len(filmed)], np.linalg.norm(faces, axis=1) + 1e-6
            for name, face, size in zip(
                felt, faces[len(filmed) :], sizes[len(filmed) :], strict=True
            ):
                likeness = films @ face / sizes[: len(filmed)] / size
                best = int(likeness.argmax())
                if likeness[best] > LIKENESS:
                    strength = min(likeness[best] * size / sizes[best], 1)
                    shares[:, 1 + best] += strength * performance.shown_emotions[name]
            shares /= np.maximum(shares.sum(1, keepdims=True), 1)
            shown = shares[:, 1:] @ films
        shares[:, 0] = (1 - shares.sum(1)).clip(0)
        return shares, shown

    def _viseme_weights(self, performance: Performance) -> Array:
        weights = np.zeros((performance.frames, len(self.visemes)), np.float32)
        for name, curve in performance.visemes.items():
            known = (name, inventory().fallbacks.get(name), REST)
            weights[:, self.visemes.index(next(n for n in known if n in self.visemes))] += curve
        return weights

    def _smiles(self, curves: dict[str, Array]) -> dict[str, Array]:
        """Less the picture's own. A little of that stays, until some feeling takes its place."""
        felt = np.max([curves[name] for name in np.array(ALL_SHAPES)[_IS_FELT]], 0)
        kept = min(self.smile, MOST_KEPT_SMILE) * (1 - felt)
        return {name: curves[name] + kept - self.smile for name in SMILES}

    def play(self, performance: Performance) -> Score:
        shares, shown = self._filmed_shares(performance)
        visemes = self._viseme_weights(performance)
        faps = performance.expression if self.speaks else performance.faps
        wanted = (_shapes_of(performance, faps) - shown).clip(0)
        wanted = np.where(_IS_FELT, 1 - (1 - wanted) ** EAGERNESS, wanted)
        curves = dict(zip(ALL_SHAPES, wanted.T, strict=True))
        curves |= self._smiles(curves)
        angles = stacked(performance.faps, HEAD_FAPS, performance.frames) * RADIANS_PER_UNIT
        curves |= dict(zip(HEAD_KEYS, np.degrees(angles.T) / HEAD_KEY_DEGREES, strict=True))
        values = stacked(curves, self.names, performance.frames)
        textures = np.zeros((performance.frames, len(self.mouth_gaps)), np.float32)
        for emotion in np.flatnonzero(shares.any(0)):
            weights = shares[:, emotion, None] * visemes
            values[:, len(self.names) - self.shapes.shape[2] :] += weights @ self.shapes[emotion]
            textures += weights.clip(0) @ self.textures[emotion]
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
        return Score(values, mixes)
