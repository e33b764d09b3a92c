"""Adding faces, picking emotions and exporting."""

from functools import partial
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from visemo.acting.emotion.catalog import emotions, find_emotion
from visemo.exports import FORMATS, export
from visemo.faces.sketch.grammar import sample

from ..character.keys.bake import driven_owners
from ..character.keys.nla import layer_on_top
from ..character.parts import characters
from ..faces.drawings import PICTURES
from ..faces.importers import import_face
from ..faces.rig import locate_face
from ..faces.sketch_curves import add_sketch
from ..studio.stage import add_studio
from ..timeline.dials import emotion_path, identifier, keyed_dials
from ..timeline.live_bake import performance_of
from ..timeline.settings import reload_presets
from .base import (
    FILE_PATH,
    LINKED,
    CharacterOperator,
    FileOperator,
    Operator,
    properties,
    selected_root,
    shown_character,
)
from .viewport import adopt, new_head, show_face


class AddHead(Operator):
    """Add the built-in head at the 3D cursor"""

    bl_idname, bl_label = "visemo.add_head", "Add Head"

    def run(self, context: Any) -> list[Any]:
        return [new_head(context)]


@properties(seed=IntProperty(name="Seed", description="Each is another person", min=0))
class AddSketch(Operator):
    """Add a line-drawn character at the 3D cursor"""

    bl_idname, bl_label = "visemo.add_sketch", "Add Sketch"

    def run(self, context: Any) -> list[Any]:
        return [new_head(context, partial(add_sketch, sketch=sample(self.seed)))]


@properties(
    filepath=FILE_PATH,
    transparent=BoolProperty(name="Transparent", description="Key out a 2D face's plain backdrop"),
)
class ImportFace(FileOperator):
    """Add a .face, .vrm, .glb or .fbx character, or a folder of drawn mouths"""

    bl_idname, bl_label = "visemo.import_face", "Import Face"

    def run(self, context: Any) -> list[Any]:
        is_picture = self.path.suffix.lower() in PICTURES
        character = adopt(
            context,
            import_face(context, self.path.parent if is_picture else self.path, self.transparent),
        )
        show_face(context, character)
        return [character]


class MakeCharacter(Operator):
    """Give the selected rig emotions, without a line"""

    bl_idname, bl_label = "visemo.make_character", "Use Selected"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if not (root := selected_root(context)):
            return "Select something that has shape keys, bones or Grease Pencil layers"
        return LINKED if root.library else None

    def run(self, context: Any) -> list[Any]:
        return [adopt(context, selected_root(context))]


class AddStudio(CharacterOperator):
    """Put a portrait camera before the face, and lights if the scene has none"""

    bl_idname, bl_label = "visemo.add_studio", "Add Camera"

    def run(self, context: Any) -> list[Any]:
        add_studio(context.scene, locate_face(shown_character(context)))
        return []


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


class DropFace(bpy.types.FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_face", "Visemo Face", ImportFace.bl_idname
    bl_file_extensions = ".face"

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.area) and context.area.type == "VIEW_3D"


CLASSES = (
    DropFace,
    ExportPerformance,
    *(AddHead, AddSketch, ImportFace, MakeCharacter, AddStudio, PickEmotion, Update, LayerOnTop),
)
