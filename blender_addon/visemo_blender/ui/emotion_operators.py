"""Picking an emotion, and keeping a frame as one."""

from typing import Any

from bpy.props import BoolProperty, StringProperty

import visemo
from visemo.acting.emotion.catalog import emotions, find_emotion

from ..character.parts import characters
from ..timeline import live_bake
from ..timeline.dials import emotion_path, identifier, keyed_dials
from ..timeline.settings import reload_presets
from .base import CharacterOperator, properties, shown_character


@properties(emotion=StringProperty(), mix=BoolProperty(options={"SKIP_SAVE"}))
class PickEmotion(CharacterOperator):
    bl_idname, bl_label = "visemo.pick_emotion", "Pick Emotion"
    bl_options = {"UNDO"}

    @classmethod
    def description(cls, _: Any, given: Any) -> str:
        return f"Show {given.emotion}.\nShift: mix it with the others"

    def invoke(self, context: Any, event: Any) -> set[str]:
        self.mix |= event.shift
        return self.execute(context)

    def run(self, context: Any) -> list[Any]:
        character, picked = shown_character(context), find_emotion(self.emotion)
        keyed = {curve.data_path for curve, _ in keyed_dials(character)}
        for name in emotions():
            if emotion_path(name) not in keyed and (name == picked or not self.mix):
                setattr(character.visemo.emotions, identifier(name), name == picked != "neutral")
        others = character.visemo.picked.split() if self.mix else []
        character.visemo.picked = " ".join(sorted({*others, identifier(picked)} - {"neutral"}))
        if emotion_path(picked) in keyed:
            self.report({"INFO"}, f"{picked} is keyed; change its keys to change it")
        return [character]


@properties(name=StringProperty(name="Name"))
class SaveEmotion(CharacterOperator):
    """Add the face on this frame to your emotions"""

    bl_idname, bl_label = "visemo.save_emotion", "Save Frame as Emotion"
    bl_options = set[str]()

    def invoke(self, context: Any, _: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Any) -> list[Any]:
        now = context.scene.frame_current
        performance = live_bake.performance_of(
            context.scene, shown_character(context), range(now, now + 2)
        )
        self.report({"INFO"}, f"Wrote {visemo.save_emotion(performance, 0, self.properties.name)}")
        reload_presets()
        return characters(context.scene)


CLASSES = (PickEmotion, SaveEmotion)
