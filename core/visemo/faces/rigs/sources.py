"""What drives a control: a sum such as `mouthSmileLeft*0.8 cheekSquint*0.3`, or `p1 p2`.

Its terms are ARKit shapes, visemes, emotions, and angles in degrees. A shape named without its side
is the mean of both, and names joined by `&` are multiplied.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import combinations

import numpy as np

from ...acting.emotion.catalog import emotions
from ...acting.puppetry import BLINK, CHEST, FLAP, POSTURE
from ...acting.twos import SPARE, contact_ranks
from ...arrays import Array
from ...errors import VisemoError, unknown_name
from ...performance.arkit import ALL_SHAPES, arkit_weights, lip_gaps
from ...performance.curves import Performance, named, stacked
from ...performance.parameters import RADIANS_PER_UNIT
from ...performance.visemes import REST, Inventory, inventory

HEAD = {"headPitch": 48, "headYaw": 49, "headRoll": 50}
ANGLES = HEAD | {"eyeYawLeft": 23, "eyeYawRight": 24, "eyePitchLeft": 25, "eyePitchRight": 26}
LIPS_APART = "lipsApart"  # what all the shapes come to; 1 is as far as jawOpen parts them
LIPS_SHUT = "lipsShut"  # 1 on p, b and m
DEFAULT = "default"  # always 1. In a slot, the drawing that shows when no other is called for
MEASURES = (LIPS_APART, LIPS_SHUT, DEFAULT, FLAP, *POSTURE, *CHEST, *ANGLES)
# A rig's own visemes draw the lips back too. With all of a smile, they would go through the teeth.
PULLING, GIVEN_UP = ("mouthSmile", "mouthStretch", "mouthDimple"), 0.4
FULL_VISEME_SET = 8  # a handful of vowels speak worse than ARKit's jaw and lips
Terms = dict[str, float]


def source_names() -> list[str]:
    return [*inventory().names, *emotions(), *ALL_SHAPES, *MEASURES]


def parse_source(text: str) -> Terms:
    known, terms = inventory().names, Terms()
    for word in text.split():
        name, _, factor = word.partition("*")
        try:
            gain = float(factor or 1)
        except ValueError:
            gain = math.nan
        if not abs(gain) < 1e6:
            raise VisemoError(f"{word!r} is not of the form NAME or NAME*NUMBER")
        if name + "Left" in ALL_SHAPES:
            terms |= {name + side: gain / 2 for side in ("Left", "Right")}
        else:
            for part in () if name in known else name.split("&"):
                if not (part in ALL_SHAPES or part in MEASURES or part in emotions()):
                    raise unknown_name("source", part, source_names())
            terms[name] = gain
    return terms


@lru_cache(64)
def _blends(offered: tuple[int, ...], known: Inventory) -> Array:
    """(visemes, offered): each viseme as the closest blend of at most two offered ones."""
    poses = known.salient_poses
    usable = [at for at, viseme in enumerate(offered) if not known.contacts[viseme]]
    best, blends = np.square(poses).sum(1), np.zeros((len(poses), len(offered)))
    for pair in map(list, [*combinations(usable, 1), *combinations(usable, 2)]):
        basis = poses[[offered[at] for at in pair]]
        weights = (poses @ np.linalg.pinv(basis)).clip(0)
        weights /= np.maximum(weights.sum(1, keepdims=True), 1)
        error = np.square(weights @ basis - poses).sum(1)
        better = (error < best - 1e-3) & (known.contacts != "lips")
        best[better], blends[better] = error[better], 0
        blends[np.ix_(better, pair)] = weights[better]
    return blends


def _viseme_gains(sums: Sequence[Terms]) -> tuple[Array, list[int], list[int]]:
    """The (visemes, sums) gains, the sums that name a viseme, and the first that each names."""
    index = {name: at for at, name in enumerate(inventory().names)}
    gains, speaking, firsts = np.zeros((len(index), len(sums)), np.float32), [], []
    for column, terms in enumerate(sums):
        if rows := [index[name] for name in terms if name in index]:
            gains[rows, column] = [gain for name, gain in terms.items() if name in index]
            speaking.append(column)
            firsts.append(rows[0])
    return gains, speaking, firsts


def is_shut(terms: Terms) -> bool:
    """Whether a drawn mouth is one for rest, or for p, b and m."""
    return bool(terms.keys() & np.array(inventory().names)[_shut_visemes()].tolist())


def has_vowel(terms: Terms) -> bool:
    return bool(inventory().is_vowel[np.isin(inventory().names, list(terms))].any())


def _shut_visemes() -> Array:
    return (inventory().contacts == "lips") | np.equal(inventory().names, REST)


def _nearest_mouths(sums: Sequence[Terms]) -> Array:
    """(visemes,) the index of the drawn mouth that shows each."""
    known, (gains, _, firsts) = inventory(), _viseme_gains(sums)
    poses, shut = known.salient_poses, np.array(list(map(is_shut, sums)))
    distance = np.square(poses[:, None] - poses[firsts]).sum(-1)
    # With no round mouth to take, an o goes by its jaw, or it would be as small as a t.
    jaw, pout = (known.articulators[name].poses for name in ("jaw", "pout"))
    if not (is_round := known.is_vowel & (pout > 0))[firsts].any():
        distance[is_round] = np.square(jaw[is_round, None] - jaw[firsts])
    # The raised tongue of an l is not in the poses' distances, and suits no other sound.
    is_l = np.isin(known.names, list(known.in_context.get("l", {}).values()))
    distance += 1e3 * ((known.contacts[firsts] == "teeth") | (is_l[firsts] & ~is_l[:, None]))
    # What must be shut is, and a vowel is not. Only two mouths need consonants to make them flap.
    is_open = known.is_vowel if sum(~shut) < 2 else ~(_shut_visemes() | known.is_contact)
    distance += 1e4 * (np.outer(_shut_visemes(), ~shut) | np.outer(is_open, shut))
    # Of two that name a viseme, the one that names fewer others has it.
    return np.where(gains != 0, np.count_nonzero(gains, 0) - 1e6, distance).argmin(1)


def _held(values: Array, hold: int) -> Array:
    """From (N, C) to (N / hold, hold, C)."""
    padded = np.pad(values, [(0, -len(values) % hold), (0, 0)], "edge")
    return padded.reshape(-1, hold, values.shape[1])


def _turn_left(whole: Array, first: Array) -> Array:
    """The turn that completes `whole` after `first`. All are (N, 3) rotation vectors in degrees."""

    def quaternion(degrees: Array) -> tuple[Array, Array]:
        half = np.linalg.norm(np.radians(degrees), axis=1, keepdims=True) / 2
        return np.cos(half), np.radians(degrees) * np.sinc(half / np.pi) / 2

    (back, back_axis), (on, on_axis) = quaternion(-first), quaternion(whole)
    axis = back * on_axis + on * back_axis + np.cross(back_axis, on_axis)
    half = np.arcsin(np.linalg.norm(axis, axis=1, keepdims=True).clip(0, 1))
    return np.degrees(2 * axis / np.sinc(half / np.pi))


class Sources:
    """A performance as the curves that sums can name.

    Where a chest carries the head by `chest_share` of its turn, the head's angles are what is left.
    """

    def __init__(self, performance: Performance, chest_share: float = 0) -> None:
        self.performance, self._chest_share = performance, chest_share

    @cached_property
    def _visemes(self) -> Array:
        return stacked(self.performance.visemes, inventory().names, self.performance.frames)

    def _with_angles(self, faps: dict[int, Array]) -> dict[str, Array]:
        per_unit = math.degrees(RADIANS_PER_UNIT)
        angles = {name: faps[fap] * per_unit for name, fap in ANGLES.items() if fap in faps}
        if self._chest_share:
            frames = self.performance.frames
            chest = self._chest_share * stacked(self.performance.puppetry, CHEST, frames)
            angles |= named(HEAD, _turn_left(stacked(angles, HEAD, frames), chest))
        shapes = arkit_weights(self.performance, faps)
        gaps = lip_gaps() / lip_gaps().max()
        apart = sum(shapes[name] * gap for name, gap in zip(ALL_SHAPES, gaps, strict=True) if gap)
        shut = self._visemes[:, inventory().contacts == "lips"].sum(1).clip(0, 1)
        lips = {LIPS_APART: np.maximum(apart, 0), LIPS_SHUT: shut}
        others = {DEFAULT: np.ones(self.performance.frames), **self.performance.puppetry}
        return shapes | lips | angles | others | self.performance.shown_emotions

    @cached_property
    def _whole(self) -> dict[str, Array]:
        return self._with_angles(self.performance.faps)

    @cached_property
    def _unspoken(self) -> dict[str, Array]:
        return self._with_angles(self.performance.expression)

    def _add_up(self, sums: Sequence[Terms], curves: dict[str, Array]) -> Array:
        values = np.zeros((len(sums), self.performance.frames), np.float32)
        for row, terms in zip(values, sums, strict=True):
            for name, gain in terms.items():
                if all(part in curves for part in name.split("&")):
                    row += gain * math.prod(curves[part] for part in name.split("&"))
        return values

    def blended(self, sums: Sequence[Terms]) -> Array:
        """(sums, N) values for controls that work together, such as one mesh's shape keys.

        If any names a viseme, visemes do all the speaking, and stand in for those not named.
        """
        gains, speaking, firsts = _viseme_gains(sums)
        if not speaking:
            return self._add_up(sums, self._whole)
        unnamed = ~gains.any(1)
        stand_ins = _blends(tuple(firsts), inventory()) * gains[firsts, speaking]
        gains[np.ix_(unnamed, speaking)] = stand_ins[unnamed]
        curves = self._unspoken
        if len(speaking) >= FULL_VISEME_SET:
            room = 1 - GIVEN_UP * (1 - self._visemes[:, inventory().names.index(REST)]).clip(0, 1)
            curves = curves | {
                name: curves[name] * room for name in curves if name.startswith(PULLING)
            }
        return self._add_up(sums, curves) + (self._visemes @ gains).T

    @cached_property
    def _steady(self) -> dict[str, Array]:
        """Emotions as keyed, and blinks alone: what ebbs about a threshold would flicker."""
        blink = self.performance.puppetry.get(BLINK)
        lids = {} if blink is None else {"eyeBlinkLeft": blink, "eyeBlinkRight": blink}
        return self._unspoken | self.performance.emotions | lids

    def is_called(self, terms: Terms, hold: int) -> Array:
        """(N,) whether a drawing's source is over a half, on any frame for which it is held."""
        peaks = _held(self._add_up([terms], self._steady).T, hold).max((1, 2))
        return peaks.repeat(hold)[: self.performance.frames] > 0.5

    def mouths(self, sums: Sequence[Terms], hold: int) -> Array:
        """(N,) indices of drawn mouths, each held for `hold` frames. Each must name a viseme."""
        known, spare = inventory(), self.performance.puppetry.get(SPARE, np.zeros(1))
        held = _held(self._visemes * (1 - spare * (hold == 2))[:, None], hold)
        # A contact that is reached on any of the held frames takes them all.
        votes = held.mean(1) + 9 * contact_ranks(held.max(1))
        votes[:, known.names.index(REST)] *= 0.6  # quiet speech leans toward rest
        chosen = (votes @ np.eye(len(sums))[_nearest_mouths(sums)]).argmax(1)
        return chosen.repeat(hold)[: self.performance.frames]

    def drawn(self, sums: Sequence[Terms], hold: int) -> Array:
        """(sums, N) zeros and ones: one mouth at a time, and any others that are called for."""
        shown = np.array([self.is_called(terms, hold) for terms in sums], np.float32)
        if speaking := _viseme_gains(sums)[1]:
            chosen = self.mouths([sums[at] for at in speaking], hold)
            shown[speaking] = np.arange(len(speaking))[:, None] == chosen
        return shown
