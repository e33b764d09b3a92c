"""Where each character looks on every frame, as the angles that acting needs."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from visemo import VisemoError
from visemo.acting.attention import are_noticed, watched
from visemo.acting.looking import NEARNESS, are_in_reach, eyes_carried, head_turn, sight_of
from visemo.acting.timeline import Looker
from visemo.acting.turns import heard_phrases
from visemo.arrays import Array

from ..character.parts import is_character
from ..timeline.cues import cues_of, partners_of, placed_lines
from ..timeline.dials import curve_state
from ..timeline.lines import frame_rate
from .eyes import eyes_of, forget_eyes
from .motion import Spot
from .motion_samples import forget_tracks, matrices_of, settled_motion
from .targets import (
    AHEAD,
    AUTOMATIC,
    CAMERA,
    cameras_of,
    look_curves,
    numbers_on,
    stored_target,
    used_numbers,
)

DECIMALS = 2  # so that rounding errors rewrite no keys
BRIEFLY = 1  # seconds for which a target may be out of reach without a word


class Eyeline(NamedTuple):
    target: Array | None
    looker: Looker
    faults: tuple[str, ...] = ()


class Stint(NamedTuple):
    spot: Spot
    when: Array  # (N,) whether it is looked at
    is_asked: bool  # else only if it is noticed


NO_EYELINE = Eyeline(None, Looker())

_eyelines: dict[int, tuple[tuple[object, ...], Eyeline]] = {}  # by the character's session_uid


def _is_face(spot: Spot) -> bool:
    return not spot.bone and is_character(spot.thing)


def _company(scene: Any, character: Any) -> list[Any]:
    """Those at whom it may look unasked."""
    partners = [] if character.visemo.look_at else partners_of(scene, character)
    return partners if any(each.visemo.lines for each in [character, *partners]) else []


def _spots_for(scene: Any, character: Any, number: int) -> list[Spot]:
    if number == CAMERA:
        return [Spot(camera) for _, camera in cameras_of(scene)]
    if spot := stored_target(character, number):
        return [spot]
    return list(map(Spot, _company(scene, character))) if number == AUTOMATIC else []


class _Stage:
    """The scene as it is now. Each thing in it is searched once."""

    def __init__(self, scene: Any) -> None:
        self.scene, self._motion, self._eyes = scene, cache(settled_motion), cache(eyes_of)
        self.spots = cache(self._spots)

    def _spots(self, character: Any) -> list[Spot]:
        numbers = used_numbers(character)
        return [spot for number in numbers for spot in _spots_for(self.scene, character, number)]

    def _carrier(self, spot: Spot) -> Spot:
        return Spot(spot.thing, self._eyes(spot.thing).bone) if _is_face(spot) else spot

    def lookers(self, character: Any) -> list[Any]:
        """It, and those it looks at, since their eyes move as they turn to look."""
        faces = (spot.thing for spot in self.spots(character) if _is_face(spot))
        return list(dict.fromkeys([character, *faces]))

    def _state_of(self, character: Any) -> object:
        spots, numbers = [Spot(character), *self.spots(character)], used_numbers(character)
        return [
            (numbers, bool(character.visemo.look_at), character.visemo.eyes[:]),
            [curve_state(*each) for each in look_curves(character)],
            [frame for frame, _ in cameras_of(self.scene)] if CAMERA in numbers else [],
            [self._motion(self._carrier(spot)).checksum for spot in spots],
            [len(spot.thing.visemo.lines) if _is_face(spot) else None for spot in spots],
        ]

    def state(self, character: Any) -> object:
        return list(map(self._state_of, self.lookers(character))) if self.spots(character) else None

    def unfollowed(self, character: Any) -> Iterator[str]:
        for spot in dict.fromkeys([Spot(character), *self.spots(character)]):
            if cause := self._motion(self._carrier(spot)).unfollowed:
                yield f"No gaze can follow {spot.thing.name}, which {cause} moves; key its motion"

    def placed(self, spot: Spot, frames: range) -> Array:
        """(N, 4, 4) or (1, 4, 4) to the world. For a character, from between its eyes."""
        carrier = self._carrier(spot)
        matrices = matrices_of(self.scene, carrier, self._motion(carrier), frames)
        return matrices @ self._eyes(spot.thing).place if _is_face(spot) else matrices


def _in_space_of(frame: Array, points: Array) -> Array:
    """(N, 3) points of the world, in (N, 4, 4) frames. Either N may be 1."""
    x, y, z, origin = np.moveaxis(frame[:, :3], 2, 0)
    rows = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], 1)
    volume = (rows[:, 0] * x).sum(1, keepdims=True)
    own = np.einsum("...ij,...j->...i", rows, points - origin)
    return np.divide(own, volume, out=np.zeros_like(own), where=volume != 0)  # scaled to nothing


class _Sights:
    """What everyone sees over some frames."""

    def __init__(self, stage: _Stage, frames: range) -> None:
        self.stage, self.frames, self.fps = stage, frames, float(frame_rate(stage.scene))
        self.stints, self._phrases = cache(self._stints), cache(self._phrases_of)
        self._placed = cache(lambda spot: stage.placed(spot, frames))

    def _phrases_of(self, character: Any) -> Array:
        with suppress(VisemoError):  # a line that cannot be read, which its own bake reports
            return heard_phrases(cues_of(placed_lines(self.stage.scene, character), self.frames[0]))
        return heard_phrases(())

    def _at_rest(self, spot: Spot) -> Array:
        return self._placed(spot)[:, :3, 3]

    def _sight(self, character: Any, points: Array) -> Array:
        sight = sight_of(_in_space_of(self._placed(Spot(character)), points))
        return np.broadcast_to(sight, (len(self.frames), sight.shape[1]))

    def _whom(self, character: Any, company: list[Spot]) -> Array:
        def presence(other: Spot) -> tuple[bool, float]:
            sight = self._sight(character, self._at_rest(other))[:1]
            return bool(are_noticed(sight, self.fps)[0]), sight[0, NEARNESS]

        nearest = company.index(max(company, key=presence)) if company[1:] else 0
        others = [self._phrases(each.thing) for each in company]
        times = np.arange(len(self.frames)) / self.fps
        return watched(self._phrases(character), others, times, nearest)

    def _stints(self, character: Any) -> list[Stint]:
        scene, numbers, stints = self.stage.scene, numbers_on(character, self.frames), list[Stint]()
        for number in used_numbers(character):
            spots = _spots_for(scene, character, number)
            is_asked = number != AUTOMATIC or bool(character.visemo.look_at)
            which = np.zeros(len(self.frames), int)
            if number == CAMERA:
                cuts = [frame for frame, _ in cameras_of(scene)][1:]
                which = np.searchsorted(cuts, np.array(self.frames), "right")
            elif spots and not is_asked:
                which = self._whom(character, spots)
            for at, spot in enumerate(spots):
                if (when := (numbers == number) & (which == at)).any():
                    stints.append(Stint(spot, when, is_asked))
        return stints

    def target(self, character: Any, allows_for_turns: bool) -> Array:
        target = np.zeros((len(self.frames), NEARNESS + 1))
        for spot, when, is_asked in self.stints(character):
            sight = self._sight(character, self._at_rest(spot))
            is_seen = when if is_asked else when & are_noticed(sight, self.fps)
            if allows_for_turns and _is_face(spot) and not spot.thing.visemo.frozen:
                sight = self._sight(character, self._turned_eyes(spot.thing))  # else it is keyed
            target[is_seen] = sight[is_seen]
        return target

    def _turned_eyes(self, character: Any) -> Array:
        """Its turn is foreseen and not read from its keys, or two would chase each other."""
        looker, placed = eyes_of(character).looker, self._placed(Spot(character))
        head = head_turn(self.target(character, allows_for_turns=False), looker, self.fps)
        carried = np.einsum("...ij,...j->...i", placed[:, :3, :3], eyes_carried(head, looker))
        return placed[:, :3, 3] + carried

    def out_of_reach(self, character: Any, target: Array) -> Iterator[str]:
        is_lost = ~are_in_reach(target, eyes_of(character).looker)
        for spot, when, is_asked in self.stints(character):
            if is_asked and len(lost := np.flatnonzero(is_lost & when)) > BRIEFLY * self.fps:
                name, first = spot.thing.name, self.frames[lost[0]]
                yield f"{name} is out of the eyes' reach on frame {first}; turn the body"


def eyeline_state(scene: Any, character: Any) -> object:
    """All that `eyeline_of` depends on, but for what the lines say and when."""
    return _Stage(scene).state(character)


def eyeline_of(scene: Any, character: Any, frames: range) -> Eyeline:
    stage = _Stage(scene)
    if (state := stage.state(character)) is None:
        _eyelines.pop(character.session_uid, None)
        return NO_EYELINE
    sights, looker = _Sights(stage, frames), eyes_of(character).looker
    stints = [stint for each in stage.lookers(character) for stint in sights.stints(each)]
    key = state, frames, sights.fps, looker, [zlib.crc32(each.when.tobytes()) for each in stints]
    was, eyeline = _eyelines.get(character.session_uid, ((), NO_EYELINE))
    if was != key:
        target = sights.target(character, allows_for_turns=True).round(DECIMALS)
        faults = (*stage.unfollowed(character), *sights.out_of_reach(character, target))
        eyeline = (
            Eyeline(target, looker, faults) if target.any() else Eyeline(None, Looker(), faults)
        )
        _eyelines[character.session_uid] = key, eyeline
    return eyeline


def eyeline_faults(scene: Any, character: Any) -> Iterator[str]:
    """For the panel, so nothing is sampled."""
    for number in used_numbers(character):
        is_asked = number != AHEAD and (number != AUTOMATIC or character.visemo.look_at)
        if is_asked and not _spots_for(scene, character, number):
            lack = "The scene has no camera" if number == CAMERA else "A target to look at is gone"
            is_own = number == AUTOMATIC and character.visemo.look_at.users_collection
            yield f"{'Look At is the character itself' if is_own else lack}, so it looks ahead"
    key, eyeline = _eyelines.get(character.session_uid, ((), NO_EYELINE))
    if eyeline.faults and key[0] == eyeline_state(scene, character):  # else it has been undone
        yield from eyeline.faults


def forget_eyelines() -> None:
    """For changes that no search finds, such as to the points of a mesh."""
    _eyelines.clear()
    forget_eyes()
    forget_tracks()
