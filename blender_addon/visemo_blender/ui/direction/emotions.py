"""Picking an emotion, and keeping a frame as one."""

from bpy.types import Context, Event, OperatorProperties, Scene

import visemo
from visemo.acting.emotion.catalog import emotions, find_emotion

from ...baking.baker import baker
from ...character.parts import characters
from ...props import BoolProperty, FloatProperty, StringProperty
from ...settings import Character, identifier, reload_presets, title
from ...timeline.dials import emotion_path, keyed_dials
from ...timeline.emotion_keys import (
    key_on_words,
    key_own_emotions,
    keyed_emotions,
    next_change,
    swap_emotion,
)
from ..active import shown_character
from ..base import CharacterOperator, DirectingOperator, OperatorResult
from ..selection import selected_frames


class PickEmotion(DirectingOperator):
    bl_idname, bl_label = "visemo.pick_emotion", "Pick Emotion"
    emotion = StringProperty()
    mix = BoolProperty(options={"SKIP_SAVE"})
    intensity = FloatProperty(default=1, min=0, max=1, options={"SKIP_SAVE"})
    start = FloatProperty(options={"SKIP_SAVE"})
    end = FloatProperty(options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        return f"{title(given.emotion)}, on the selected words if there are any.\nShift: mix it in"

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        self.mix |= event.shift
        character, now = shown_character(context), context.scene.frame_current
        if frames := selected_frames(character):
            self.start, self.end = frames
        elif context.tool_settings.use_keyframe_insert_auto:
            self.start, self.end = now, next_change(character, now, context.scene.frame_end)
        return self.execute(context)

    def _show(self, scene: Scene, character: Character, picked: str) -> None:
        if not self.mix:
            for line in character.visemo.lines:
                key_own_emotions(scene, line)
        keyed = {curve.data_path for curve, _ in keyed_dials(character)}
        swaps = keyed_emotions(character) and not self.mix
        for name in emotions():
            if emotion_path(name) not in keyed and (name == picked or not self.mix):
                is_shown = name == picked != "neutral" and not swaps
                setattr(character.visemo.emotions, identifier(name), is_shown * self.intensity)
        if swaps:
            swap_emotion(character, picked, scene.frame_current, self.intensity)
            return
        others = character.visemo.picked.split() if self.mix else []
        character.visemo.picked = " ".join(sorted({*others, identifier(picked)} - {"neutral"}))
        if emotion_path(picked) in keyed:
            self.report({"INFO"}, f"{picked} is keyed; select words to add it to them")

    def run(self, context: Context) -> list[Character]:
        character, picked = shown_character(context), find_emotion(self.emotion)
        if all(map(self.properties.is_property_set, ("start", "end"))):
            frames = min(self.start, self.end), max(self.start, self.end)
            key_on_words(context.scene, character, {picked: self.intensity}, frames, not self.mix)
        else:
            self._show(context.scene, character, picked)
        return [character]


class SaveEmotion(CharacterOperator):
    """Add the face on this frame to your emotions"""

    bl_idname, bl_label = "visemo.save_emotion", "Save Frame as Emotion"
    bl_options = set()
    name = StringProperty(name="Name")

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Context) -> list[Character]:
        now = context.scene.frame_current
        performance = baker.performance(
            context.scene, shown_character(context), range(now, now + 2)
        )
        self.report({"INFO"}, f"Wrote {visemo.save_emotion(performance, 0, self.properties.name)}")
        reload_presets()
        return characters(context.scene)
