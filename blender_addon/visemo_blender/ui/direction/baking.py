"""Baking again, layering, and exporting the performance."""

from contextlib import ExitStack
from typing import Any

import bpy
from bpy.props import EnumProperty

from visemo import VisemoError
from visemo.exports import FORMATS, export
from visemo.files import staged

from ...baking.live_bake import performance_of
from ...character.keys.bake import driven_owners
from ...character.keys.layering import layer_on_top
from ...character.nla import our_strip
from ...character.parts import characters, parts_of
from ...faces.importers import cause_in
from ...gaze.eyeline import forget_eyelines
from ...settings import reload_presets
from ...timeline.cues import baked_frames
from ...timeline.dials import PREFIX
from ..base import (
    FILE_PATH,
    FROZEN,
    CharacterOperator,
    FileOperator,
    Operator,
    properties,
    shown_character,
)


class Update(Operator):
    """Bake every character again, such as after adding a mesh or changing a preset"""

    bl_idname, bl_label = "visemo.update", "Update"

    def run(self, context: Any) -> list[Any]:
        reload_presets()
        forget_eyelines()
        return characters(context.scene)


class LayerOnTop(CharacterOperator):
    """Let the performance and your own keys both play. An action over NLA strips is pushed down"""

    bl_idname, bl_label = "visemo.layer_on_top", "Layer on Top"

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        for owner in filter(our_strip, driven_owners(character)):
            layer_on_top(owner, baked_frames(context.scene, character), stays=PREFIX)
        return [character]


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
        if not (character := shown_character(context)):
            return "Select a character"
        return FROZEN if character.visemo.frozen else None  # its keyed dials are set aside

    def suggestion(self, context: Any) -> str:
        return bpy.path.clean_name(shown_character(context).name)

    def run(self, context: Any) -> list[Any]:
        frames = range(context.scene.frame_start, context.scene.frame_end + 1)
        path = self.path if self.path.suffix else self.path.with_suffix(FORMATS[self.format].suffix)
        export(performance_of(context.scene, shown_character(context), frames), path, self.format)
        return []


@properties(filepath=FILE_PATH)
class ExportClip(FileOperator, CharacterOperator):
    """Write the character as glTF, with its body, face and your corrections in one animation"""

    bl_idname, bl_label = "visemo.export_clip", "Export One Clip"
    bl_options = set[str]()
    works_frozen = True

    def suggestion(self, context: Any) -> str:
        return f"{bpy.path.clean_name(shown_character(context).name)}.glb"

    def run(self, context: Any) -> list[Any]:
        layer, parts = context.view_layer, parts_of(shown_character(context))
        with ExitStack() as restore, staged(self.path.with_suffix(".glb")) as draft:
            for each in layer.objects:
                restore.callback(each.select_set, each.select_get())
                each.select_set(each in parts)
            try:
                bpy.ops.export_scene.gltf(
                    filepath=str(draft),
                    use_selection=True,
                    export_animation_mode="SCENE",
                    export_anim_scene_split_object=False,
                )
            except RuntimeError as error:
                cause = cause_in(str(error))
                raise VisemoError(f"{self.path}: Blender cannot export it: {cause}") from None
        return []


CLASSES = (Update, LayerOnTop, ExportPerformance, ExportClip)
