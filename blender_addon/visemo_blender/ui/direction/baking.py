"""Baking again, and layering the performance on the animator's own keys."""

from bpy.types import Context

from ...baking.baker import baker
from ...character.keys.bake import animated_owners
from ...character.keys.layering import layer_on_top
from ...character.nla import our_strip
from ...character.parts import characters
from ...gaze.eyeline import GazeCache
from ...settings import Character, reload_presets
from ...timeline.cues import Cast
from ...timeline.dials import PREFIX
from ..active import shown_character
from ..base import CharacterOperator, Operator


class Update(Operator):
    """Bake every character again, such as after adding a mesh or changing a preset"""

    bl_idname, bl_label = "visemo.update", "Update"

    def run(self, context: Context) -> list[Character]:
        reload_presets()
        baker.gaze = GazeCache()  # for changes that no search finds, such as to a mesh's points
        return characters(context.scene)


class LayerOnTop(CharacterOperator):
    """Let the performance and your own keys both play. An action over NLA strips is pushed down"""

    bl_idname, bl_label = "visemo.layer_on_top", "Layer on Top"

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        for owner in filter(our_strip, animated_owners(character)):
            layer_on_top(owner, Cast(context.scene).frames(character), stays=PREFIX)
        return [character]
