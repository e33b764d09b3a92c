"""Putting a gesture on a frame or on words, and taking it away."""

from collections.abc import Iterable

from bpy.types import Context, Event, OperatorProperties, Scene, UILayout

from visemo import VisemoError
from visemo.speech.edits.edited_grid import edited_rows
from visemo.speech.line_edits import BRIEF, GESTURES, VOICES, Gesture

from ...props import BoolProperty, EnumProperty, FloatProperty
from ...settings import Character
from ...timeline import gestures
from ...timeline.cues import Cast, cues_of
from ...timeline.sound_strips import frame_rate
from ..active import shown_character
from ..base import UNSAVED, DirectingOperator, OperatorResult, enum_items
from ..selection import Span, selected_frames

PAUSE, NEAR = 0.15, 1  # seconds: between two phrases; from one that is still meant
NAMES = {"shake": "shake of the head"}


def _phrase_at(scene: Scene, character: Character, seconds: float) -> Span:
    """Return the seconds of the nearest words that have no pause between them."""
    spoken = sorted(
        (cue.start + row.start, cue.start + row.end)
        for cue in cues_of(Cast(scene).lines(character), 0)
        if (rows := cue.speech.words or [each for each in cue.speech.phones if each.is_spoken])
        for row in edited_rows(cue.speech, cue.edits, rows)
        if any(start <= (row.start + row.end) / 2 <= end for start, end in cue.spans)
    )
    phrases = spoken[:1]
    for start, end in spoken[1:]:
        phrases.append((phrases.pop()[0] if start - phrases[-1][1] < PAUSE else start, end))
    distances = {each: max(each[0] - seconds, seconds - each[1]) for each in phrases}
    if min(distances.values(), default=NEAR) >= NEAR:
        raise VisemoError(f"{character.name} says nothing here; select some words first")
    return min(distances, key=distances.__getitem__)


def _frames_for(context: Context, kind: str) -> Span:
    """A gesture that lasts covers the selection. Any other is at the playhead."""
    frames, now = selected_frames(shown_character(context)), context.scene.frame_current
    return frames if frames and kind not in BRIEF else (now, now)


class SetGesture(DirectingOperator):
    bl_idname, bl_label = "visemo.gesture", "Gesture"
    kind = EnumProperty(items=enum_items(GESTURES))
    remove = BoolProperty(options=UNSAVED)
    start = FloatProperty(options=UNSAVED)
    end = FloatProperty(options=UNSAVED)

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        name = NAMES.get(given.kind, given.kind)
        if given.remove:
            return f"Take this {name} away"
        if given.kind in BRIEF:
            return f"Put a {name} at this frame"
        elsewhere = "the phrase at this frame" if given.kind in VOICES else "from this frame"
        how = "To select words, click one on the timeline and Shift-click another"
        return f"{name.capitalize()}: on the selected words, or else {elsewhere}.\n{how}"

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if not self.properties.is_property_set("start"):
            self.start, self.end = _frames_for(context, self.kind)
        return self.execute(context)

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        is_given, rate = self.properties.is_property_set, float(frame_rate(scene))
        start = self.start if is_given("start") else scene.frame_current
        first, last = sorted((start / rate, (self.end if is_given("end") else start) / rate))
        if self.kind in BRIEF:
            gestures.set_brief(scene, character, Gesture(self.kind, first, not self.remove))
        elif self.remove:
            gestures.clear(scene, character, (self.kind,), first, last)
        else:
            if self.kind in VOICES and first == last:
                first, last = _phrase_at(scene, character, first)
            gestures.put(scene, character, Gesture(self.kind, first, True, last - first))
        return [character]


def are_playing(context: Context, kinds: Iterable[str], frames: Span | None) -> dict[str, bool]:
    """Tell whether each kind plays amid some frames, or else where its button would put it."""
    character, rate = shown_character(context), float(frame_rate(context.scene))
    asked = [] if character.visemo.failure else gestures.asked(context.scene, character)
    middles = {kind: sum(frames or _frames_for(context, kind)) / 2 / rate for kind in kinds}
    return {
        kind: any(gestures.overlaps(each, middle, middle) for each in asked if each.kind == kind)
        for kind, middle in middles.items()
    }


def draw_gestures(
    layout: UILayout, context: Context, kinds: Iterable[str], frames: Span | None = None
) -> None:
    """Draw a button for each kind. That of a gesture which is there takes it away."""
    layout.operator_context = "INVOKE_DEFAULT"
    for kind, is_there in are_playing(context, kinds, frames).items():
        button = layout.operator(SetGesture.bl_idname, text=kind.title(), depress=is_there)
        button.kind, button.remove = kind, is_there
        if frames:
            button.start, button.end = frames
