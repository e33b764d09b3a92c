"""The blinks, nods and glances that come by themselves.

Finding them is too slow for a redraw. So a timer finds those in view once the animator pauses, and
the last that were found are shown until then.
"""

import math
from contextlib import suppress

import bpy

from visemo import VisemoError
from visemo.acting.performer import automatic_gestures
from visemo.acting.timeline import Timeline

from ...baking.baker import BETWEEN_PATCHES, IDLE, baker
from ...settings import Character
from ..active import shown_character
from ..screen import areas_of, redraw
from .items import Item

STRETCH = 480  # frames that are found at once
WIDEST = 2000  # frames in view, beyond which they would be a blur


def _version(character: Character) -> tuple[int, str]:
    return character.session_uid, character.visemo.baked


def _find(timeline: Timeline, stretch: int) -> list[Item]:
    first, rate = timeline.first_frame, float(timeline.fps)
    found = automatic_gestures(timeline, stretch * STRETCH - first, (stretch + 1) * STRETCH - first)
    frames = ((each.kind, first + each.seconds * rate) for each in found)
    return [Item("gesture", name, frame, frame, is_automatic=True) for name, frame in frames]


class AutomaticGestures:
    def __init__(self) -> None:
        self.timer = self._find_next  # Blender knows a timer by its identity
        self._found: dict[int, tuple[tuple[int, str], list[Item]]] = {}  # by stretch
        self._wanted: set[int] = set()

    def between(self, character: Character, first: float, last: float) -> list[Item]:
        """Return what is known of some frames, and have the rest found."""
        settings, version = character.visemo, _version(character)
        if last - first > WIDEST or settings.frozen or settings.failure or character.library:
            return []
        stretches = range(math.floor(first / STRETCH), math.floor(last / STRETCH) + 1)
        known = {at: self._found[at] for at in stretches if at in self._found}
        self._wanted |= {at for at in stretches if at not in known or known[at][0] != version}
        if self._wanted and not bpy.app.timers.is_registered(self.timer):
            bpy.app.timers.register(self.timer, first_interval=IDLE)
        return [item for (uid, _), items in known.values() if uid == version[0] for item in items]

    def drop(self, item: Item) -> None:
        """Stop showing one that has just been moved or deleted."""
        for _, items in self._found.values():
            items[:] = [each for each in items if each != item]

    def _find_next(self) -> float | None:
        if not (self._wanted and (character := shown_character(bpy.context))):
            self._wanted.clear()
            return None
        stretch, items = min(self._wanted), list[Item]()
        with suppress(VisemoError):  # which the panel explains
            if not (timeline := baker.settled_timeline(bpy.context.scene, character)):
                return IDLE
            items = _find(timeline, stretch)
        self._wanted.remove(stretch)
        self._found[stretch] = _version(character), items
        redraw(areas_of(bpy.context, "DOPESHEET_EDITOR"))
        return BETWEEN_PATCHES

    def stop(self) -> None:
        self._found.clear()
        if bpy.app.timers.is_registered(self.timer):
            bpy.app.timers.unregister(self.timer)


automatic = AutomaticGestures()
