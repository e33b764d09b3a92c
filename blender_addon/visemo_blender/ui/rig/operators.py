"""Checking what a rig can do, and teaching it poses."""

from typing import Any

from bpy.props import EnumProperty

from visemo import VisemoError

from ...character import lessons
from ...character.keys.rest_values import forget_poses
from ...character.kind import kind_of
from ...character.mapping import find_controls
from ..base import CharacterOperator, properties, shown_character

STEPS = {
    "start": ("Teach Poses", "Pose a dozen shapes on the rig's own controls, one at a time"),
    "keep": ("Keep Pose", "Use the pose for this shape, and go on to the next"),
    "skip": ("Skip", "Leave this shape as it is mapped"),
    "back": ("Back", "Go to the shape before"),
    "finish": ("Finish", "Leave the remaining shapes as they are mapped"),
}


class CheckRig(CharacterOperator):
    """Find the controls behind driven shape keys, and measure what the face can do"""

    bl_idname, bl_label = "visemo.check_rig", "Check Rig"

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        find_controls(character)
        character.visemo.verdict = ""  # so that it is judged again
        return [character]


@properties(step=EnumProperty(items=[(key, *texts) for key, texts in STEPS.items()]))
class Teach(CharacterOperator):
    bl_idname, bl_label = "visemo.teach", "Teach Poses"
    bl_options = {"UNDO"}

    @classmethod
    def description(cls, _: Any, given: Any) -> str:
        return STEPS[given.step][1]

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if reason := super().obstacle(context):
            return reason
        return None if kind_of(shown_character(context)).has_mapping else "It has no controls"

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        if lessons.current_lesson(character) is None:
            if self.step != "start":
                raise VisemoError("Press Teach Poses first")
            lessons.begin(character)
        elif self.step != "start":
            if self.step == "keep":
                lessons.keep_pose(character)
            steps = {"back": -1, "finish": len(lessons.LESSONS)}.get(self.step, 1)
            lessons.go_on(character, steps)
        return [character]


class ForgetPose(CharacterOperator):
    """Have the bones that Visemo moves act from their rest, and not from how they were posed"""

    bl_idname, bl_label = "visemo.forget_pose", "Act from Rest"

    def run(self, context: Any) -> list[Any]:
        forget_poses(character := shown_character(context))
        return [character]


CLASSES = (CheckRig, Teach, ForgetPose)
