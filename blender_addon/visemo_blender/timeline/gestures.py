"""Stores a character's gestures, with the line that each falls in. Seconds count from frame 0."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from bpy.types import Scene

from visemo.acting.delivery.asked import asked_gestures, takes_gesture
from visemo.acting.directions import script_gestures, with_length
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.acting.tuning import tuning
from visemo.speech import line_edits
from visemo.speech.line_edits import BRIEF, LOOKS, VOICES, Gesture

from ..settings import Character, Line, Settings
from .cues import Cast, PlacedLine, cues_of, cues_of_line
from .sound_strips import frame_rate

SAME = 0.002  # seconds
LEAST_LEFT = 0.15  # seconds of a gesture that has been cut


class Store(NamedTuple):
    owner: Line | Settings
    field: str
    cue: Cue | None = None

    @property
    def start(self) -> float:
        """The moment from which its gestures count."""
        return self.cue.start if self.cue else 0

    def rewrite(self, change: Callable[[tuple[Gesture, ...]], tuple[Gesture, ...]]) -> bool:
        edits = line_edits.loads(getattr(self.owner, self.field))
        if (gestures := change(edits.gestures)) != edits.gestures:
            setattr(self.owner, self.field, line_edits.dumps(edits._replace(gestures=gestures)))
        return gestures != edits.gestures


@lru_cache(4)
def _asked(lines: tuple[PlacedLine, ...], own: str, rate: Fraction) -> list[Gesture]:
    style, gestures = style_from({}, np.zeros(1)), line_edits.loads(own).gestures
    return asked_gestures(
        Timeline(cues_of(lines, 0), Direction(), style, rate, 1, gestures=gestures)
    )


def asked(scene: Scene, character: Character) -> list[Gesture]:
    """List the animator's gestures and the scripts', each with its length."""
    return _asked(tuple(Cast(scene).lines(character)), character.visemo.gestures, frame_rate(scene))


def _is_scripted(cue: Cue, gesture: Gesture) -> bool:
    return any(
        own.kind == gesture.kind and abs(cue.start + own.seconds - gesture.seconds) <= SAME
        for own in script_gestures(cue)
    )


def _stores(scene: Scene, character: Character, gesture: Gesture) -> list[Store]:
    """List what may hold a gesture, best first. Only its own line can take a script's away."""
    ranked = []
    for line, placed in zip(character.visemo.lines, Cast(scene).lines(character), strict=True):
        for cue in (cues := cues_of_line(placed, 0)):
            seconds = gesture.seconds - cue.start
            removes = not gesture.is_wanted and _is_scripted(cue, gesture)
            if removes or takes_gesture(cue, seconds, cues):
                is_inside = cue.is_heard(np.array([seconds]))[0]
                ranked.append((2 * removes + is_inside, Store(line, "edits", cue)))
    ranked.sort(key=lambda each: -each[0])
    return [*(store for _, store in ranked), Store(character.visemo, "gestures")]


def _store(scene: Scene, character: Character, gesture: Gesture) -> None:
    store = _stores(scene, character, gesture)[0]
    seconds, length = round(gesture.seconds - store.start, 4), round(gesture.length, 4)
    store.rewrite(lambda others: (*others, gesture._replace(seconds=seconds, length=length)))


def forget(scene: Scene, character: Character, gesture: Gesture, reach: float = SAME) -> bool:
    """Drop what is stored of a gesture, or of its removal, and tell whether there was any."""

    def drop(store: Store) -> bool:
        def stays(each: Gesture) -> bool:
            is_near = abs(store.start + each.seconds - gesture.seconds) <= reach
            return not (
                is_near and (each.kind, each.is_wanted) == (gesture.kind, gesture.is_wanted)
            )

        return store.rewrite(lambda stored: tuple(filter(stays, stored)))

    return sum(map(drop, _stores(scene, character, gesture))) > 0


def take_away(scene: Scene, character: Character, gesture: Gesture) -> None:
    """One that is automatic, or a script's, is not stored. So its removal is."""
    if not forget(scene, character, gesture):
        _store(scene, character, Gesture(gesture.kind, gesture.seconds, is_wanted=False))


def overlaps(gesture: Gesture, first: float, last: float) -> bool:
    """Tell whether a gesture plays at a moment, or between two. A brief one need only be near."""
    if gesture.kind in BRIEF:
        return gesture.is_wanted and abs(gesture.seconds - first) <= tuning().asked.reach_seconds
    has_begun = gesture.seconds < max(last - SAME, first + SAME)
    return gesture.is_wanted and has_begun and gesture.seconds + gesture.length > first + SAME


def clear(
    scene: Scene, character: Character, kinds: tuple[str, ...], first: float, last: float
) -> None:
    """Take lasting gestures away. Given two moments, a voice or a look stays outside them."""
    for each in asked(scene, character):
        if each.kind in kinds and overlaps(each, first, last):
            take_away(scene, character, each)
            outside = (each.seconds, first), (last, each.seconds + each.length)
            for start, end in outside if last > first and each.kind in VOICES + LOOKS else ():
                if end - start >= LEAST_LEFT:
                    _store(scene, character, Gesture(each.kind, start, True, end - start))


def _length(scene: Scene, character: Character, gesture: Gesture) -> float:
    """Find how long a new gesture would last, which its line's sound may decide."""
    cue = _stores(scene, character, gesture)[0].cue
    own = gesture._replace(seconds=gesture.seconds - (cue.start if cue else 0))
    return with_length(own, cue).length


def put(scene: Scene, character: Character, gesture: Gesture) -> None:
    """Add a gesture, in place of any that cannot play together with it."""
    if gesture.kind in BRIEF:
        forget(scene, character, gesture, tuning().asked.reach_seconds)
    else:
        rivals = next((each for each in (VOICES, LOOKS) if gesture.kind in each), (gesture.kind,))
        end = gesture.seconds + _length(scene, character, gesture)
        clear(scene, character, rivals, gesture.seconds, end)
    _store(scene, character, gesture)


def set_brief(scene: Scene, character: Character, gesture: Gesture) -> None:
    """Put a blink, nod or glance in or take it out, whatever was asked for there before."""
    opposite = gesture._replace(is_wanted=not gesture.is_wanted)
    forget(scene, character, opposite, tuning().asked.reach_seconds)
    put(scene, character, gesture)
