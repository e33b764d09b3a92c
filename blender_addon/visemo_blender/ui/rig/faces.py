"""Adding faces, and a camera for them."""

from functools import partial
from pathlib import Path

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.faces.seeds import LAST_SEED
from visemo.faces.sketch.grammar import sketch_of
from visemo.files import PICTURES

from ...character.kind import kind_of, locate_face
from ...character.parts import characters, parts_of
from ...faces.head import add_head, unused_seed
from ...faces.sketch_curves import add_sketch
from ...processes.command import write_temp_blend
from ...props import BoolProperty, EnumProperty, IntProperty, StringProperty
from ...settings import Character
from ...studio.framing import Stage
from ...studio.sets import has_own
from ...studio.stage import add_studio
from ..active import LINKED, selected_root, shown_character
from ..background_job import JobOperator
from ..base import FILE_PATH, CharacterOperator, FileHandler, FileOperator, Operator, OperatorResult
from ..new_characters import add_face, new_head, select_as_character
from ..viewport import look_through


class AddHead(Operator):
    """Add a built-in head at the 3D cursor: someone who is not yet in the scene"""

    bl_idname, bl_label = "visemo.add_head", "Add Head"
    seed = IntProperty(
        name="Seed",
        description="Each is another person, and 0 is the plain head",
        min=0,
        max=LAST_SEED,
        options={"SKIP_SAVE"},
    )

    def run(self, context: Context) -> list[Character]:
        if not self.properties.is_property_set("seed"):
            self.seed = unused_seed(context.scene)
        return [new_head(context, partial(add_head, seed=self.seed))]


class AddSketch(Operator):
    """Add a line-drawn character at the 3D cursor"""

    bl_idname, bl_label = "visemo.add_sketch", "Add Sketch"
    seed = IntProperty(name="Seed", description="Each is another person", min=0)

    def run(self, context: Context) -> list[Character]:
        return [new_head(context, partial(add_sketch, sketch=sketch_of(self.seed)))]


class ImportFace(FileOperator):
    """Add a .face, .vrm, .glb or .fbx character, or a puppet from a folder of drawings"""

    bl_idname, bl_label = "visemo.import_face", "Import Face"
    transparent = BoolProperty(name="Transparent", description="Key out a 2D face's plain backdrop")

    def run(self, context: Context) -> list[Character]:
        is_picture = self.path.suffix.lower() in PICTURES
        return [add_face(context, self.path.parent if is_picture else self.path, self.transparent)]


class MakeCharacter(Operator):
    """Give the selected rig emotions, without a line"""

    bl_idname, bl_label = "visemo.make_character", "Use Selected"

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if not (root := selected_root(context)):
            return "Select something that has shape keys, bones or Grease Pencil layers"
        return LINKED if root.library else None

    def run(self, context: Context) -> list[Character]:
        return [select_as_character(context, selected_root(context))]


class AddStudio(CharacterOperator):
    """Put a portrait camera before the face, and lights if the scene has none"""

    bl_idname, bl_label = "visemo.add_studio", "Add Camera"
    works_frozen = True

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        others = [each for each in characters(scene) if each != character]
        keeps_camera = others and scene.camera and has_own(scene, "CAMERA")
        camera = add_studio(scene, locate_face(character))
        if others:  # a flat backdrop is behind only one of them
            camera.name = f"{character.name} Portrait"
            Stage(scene).dress()
        if keeps_camera:
            self.report(
                {"INFO"}, f"Added {camera.name}. The scene's camera is still {scene.camera.name}"
            )
        else:
            scene.camera = camera
        look_through(context, camera)
        return []


SOURCES = [
    ("portrait", "From a Portrait", "One photograph or painting"),
    ("folder", "From a Folder", "Stills named by emotion, or clips with TextGrids"),
    ("rig", "From This Character", "Render its keyposes once, in Cycles"),
]


class MakeFace(JobOperator):
    """Make a photo-real 2D face, and add it as an image plane"""

    bl_idname, bl_label = "visemo.make_face", "Make a 2D Face"
    source = EnumProperty(name="Source", items=SOURCES, options={"HIDDEN"})
    filepath = FILE_PATH
    output = StringProperty(
        name="Save As", description="Leave empty to save beside the source", options={"SKIP_SAVE"}
    )
    transparent = BoolProperty(name="Transparent", description="Key out a plain backdrop")

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        if self.properties.filepath:
            return self.execute(context)
        if self.source == "rig":
            self.properties.filepath = "character.face"  # the browser asks where to save it
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def arguments(self, context: Context) -> list[object]:
        given = Path(bpy.path.abspath(self.filepath)).absolute()
        if self.source == "folder" and given.is_file() and given.suffix.lower() != ".csv":
            given = given.parent
        self.target = (
            Path(bpy.path.abspath(self.output or str(given))).absolute().with_suffix(".face")
        )
        if self.source != "rig":
            if self.target.exists() and not self.output:
                raise VisemoError(f"{self.target}: exists; name it under Save As to replace it")
            command = "build" if self.source == "folder" else "from-portrait"
            return ["face", command, given, "-o", self.target]
        character = shown_character(context)
        if not character or not kind_of(character).has_mapping:
            raise VisemoError("Select a 3D character")
        return ["face", "from-rig", write_temp_blend(parts_of(character)), "-o", self.target]

    def run(self, context: Context) -> list[Character]:
        self.report({"INFO"}, self.job.result())
        return [add_face(context, self.target, self.transparent)]


class DropFace(FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_face", "Visemo Face", ImportFace.bl_idname
    bl_file_extensions = ".face"
    editors = ("VIEW_3D",)
