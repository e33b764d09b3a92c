"""Exporting a performance, or a whole character."""

from contextlib import ExitStack

import bpy
from bpy.types import Context

from visemo import VisemoError
from visemo.exports import FORMATS, export
from visemo.files import staged

from ..baking.baker import baker
from ..character.parts import parts_of
from ..faces.importers import cause_in
from ..props import EnumProperty
from ..settings import Character
from .active import FROZEN, shown_character
from .base import CharacterOperator, FileOperator


class ExportPerformance(FileOperator):
    """Write the character's performance over the scene's frames, without your corrections"""

    bl_idname, bl_label = "visemo.export", "Export Performance"
    bl_options = set()
    format = EnumProperty(
        name="Format", items=[(name, name, each.description) for name, each in FORMATS.items()]
    )

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if not (character := shown_character(context)):
            return "Select a character"
        return FROZEN if character.visemo.frozen else None  # its keyed dials are set aside

    def default_path(self, context: Context) -> str:
        return bpy.path.clean_name(shown_character(context).name)

    def run(self, context: Context) -> list[Character]:
        frames = range(context.scene.frame_start, context.scene.frame_end + 1)
        path = self.path if self.path.suffix else self.path.with_suffix(FORMATS[self.format].suffix)
        export(
            baker.performance(context.scene, shown_character(context), frames), path, self.format
        )
        return []


class ExportClip(FileOperator, CharacterOperator):
    """Write the character as glTF, with its body, face and your corrections in one animation"""

    bl_idname, bl_label = "visemo.export_clip", "Export One Clip"
    bl_options = set()
    works_frozen = True

    def default_path(self, context: Context) -> str:
        return f"{bpy.path.clean_name(shown_character(context).name)}.glb"

    def run(self, context: Context) -> list[Character]:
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
