"""Keeps a line's keyed dials on their words when its take changes."""

import numpy as np
from bpy.types import Scene

from visemo import Speech
from visemo.errors import warn
from visemo.speech.word_match import matching_words

from ..character.parts import owners_of
from ..compat import Animated, curves_of
from ..settings import Line
from .dials import keyed_dials
from .lines import frame_rate

SETTLING = 1  # seconds after the longer take, from which keys stay where they are


def _anchors(old: Speech, new: Speech, limit: float) -> list[tuple[float, float]]:
    """Pair seconds of the old take with the new's, both rising. Nothing moves from `limit` on."""
    pairs = [(old.words[a], new.words[b]) for a, b in matching_words(old.words, new.words).items()]
    anchors = [(0.0, 0.0)]
    for before, after in pairs:
        for was, now in ((before.start, after.start), (before.end, after.end)):
            if anchors[-1][0] < was < limit and anchors[-1][1] < now < limit:
                anchors.append((was, now))
    return [*anchors, (limit, limit)]


def has_corrections(owner: Animated) -> bool:
    return owner.id_type == "KEY" and bool(curves_of(owner.animation_data))


def retime_dials(scene: Scene, line: Line, old: Speech, new: Speech) -> None:
    rate, lines = float(frame_rate(scene)), line.id_data.visemo.lines
    starts = [(each.frame - line.frame) / rate for each in lines if each.frame > line.frame]
    limit = min([max(old.duration, new.duration) + SETTLING, *starts])
    was, now = line.frame + rate * np.array(_anchors(old, new, limit)).T
    if np.abs(now - was).max() >= 1 and any(map(has_corrections, owners_of(line.id_data))):
        warn(f"{line.name}: your own keys on its shape keys have not moved with the words")
    for curve, strip in keyed_dials(line.id_data):
        if strip or curve.id_data.library:  # their times are not the scene's, or not ours to move
            continue
        for key in curve.keyframe_points:
            for point in (key.co, key.handle_left, key.handle_right):
                point.x += float(np.interp(point.x, was, now - was))
        curve.update()
