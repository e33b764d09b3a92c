"""Baking again, layering, and exporting the performance."""

from typing import Any

import bpy
from bpy.props import EnumProperty

from visemo.exports import FORMATS, export

from ..character.keys.bake import driven_owners
from ..character.keys.nla import layer_on_top
from ..character.parts import characters
from ..timeline.live_bake import performance_of
from ..timeline.settings import reload_presets
from .base import FILE_PATH, CharacterOperator, FileOperator, Operator, properties, shown_character


class Update(Operator):
    """Bake every character again, such as after adding a mesh or changing a preset"""

    bl_idname, bl_label = "visemo.update", "Update"

    def run(self, context: Any) -> list[Any]:
        reload_presets()
        return characters(context.scene)


class LayerOnTop(CharacterOperator):
    """Make your own action add to the performance rather than replace it"""

    bl_idname, bl_label = "visemo.layer_on_top", "Layer on Top"

    def run(self, context: Any) -> list[Any]:
        for owner in driven_owners(shown_character(context)):
            if owner.animation_data:
                layer_on_top(owner)
        return [shown_character(context)]


@properties(
    filepath=FILE_PATH,
    format=EnumProperty(
        name="Format", items=[(name, name, each.description) for name, each in FORMATS.items()]
    ),
)
class ExportPerformance(FileOperator):
    """Write the character's performance over the scene's frames, without your corrections"""

    bl_idname, bl_label = "visemo.export", "Export Performance"
    bl_options = set[str]()

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if shown_character(context) else "Select a character"

    def suggestion(self, context: Any) -> str:
        return bpy.path.clean_name(shown_character(context).name)

    def run(self, context: Any) -> list[Any]:
        frames = range(context.scene.frame_start, context.scene.frame_end + 1)
        path = self.path if self.path.suffix else self.path.with_suffix(FORMATS[self.format].suffix)
        export(performance_of(context.scene, shown_character(context), frames), path, self.format)
        return []


CLASSES = (Update, LayerOnTop, ExportPerformance)
