"""Holding a pose of the face controls."""

from bpy.types import Context, Event

from visemo.acting.posing import INFLUENCE, controls, spares

from ...props import FloatProperty
from ...settings import Character
from ...timeline.dial_keys import hold, own_curve
from ...timeline.dials import dial_paths
from ...timeline.sound_strips import frame_rate
from ..active import shown_character
from ..base import UNSAVED, DirectingOperator, OperatorResult
from ..selection import Span, selected_frames

POSE_FADE = 0.15  # seconds


def _hold_control(character: Character, name: str, frames: Span, fade: int) -> None:
    path = dial_paths()["pose"][name]
    level, is_keyed = character.path_resolve(path), own_curve(character, path)
    if level or is_keyed:
        if not is_keyed:  # it was set for here alone
            setattr(character.visemo.pose, path.rpartition(".")[2], 0)
        hold(character, path, level, frames, (fade, fade))


def frames_to_pose(context: Context) -> Span | None:
    """Return the selected frames, unless the playhead has left them."""
    frames = selected_frames(shown_character(context))
    is_there = frames and round(frames[0]) <= context.scene.frame_current <= round(frames[1])
    return frames if is_there else None


class KeyPose(DirectingOperator):
    """Key the face controls on the selected words or this frame, with a way in and out"""

    bl_idname, bl_label = "visemo.key_pose", "Key the Pose Here"
    start = FloatProperty(options=UNSAVED)
    end = FloatProperty(options=UNSAVED)

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if frames := frames_to_pose(context):
            self.start, self.end = frames
        return self.execute(context)

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        is_given, now = self.properties.is_property_set, scene.frame_current
        ends = (getattr(self, name) if is_given(name) else now for name in ("start", "end"))
        first, last = sorted(ends)
        fade = round(POSE_FADE * frame_rate(scene))
        for name in (*controls().helps, INFLUENCE):
            _hold_control(character, name, (first, last), fade)
        for name in map(spares, controls().regions):  # a switch cannot fade
            _hold_control(character, name, (first - fade, last + fade), 1)
        return [character]
