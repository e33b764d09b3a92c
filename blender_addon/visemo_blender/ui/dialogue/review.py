"""Covering a scene, and watching or reading it."""

from pathlib import Path

import bpy
from bpy.types import Context, Event

from visemo import VisemoError
from visemo.dialogue.captions import write_captions
from visemo.errors import listed, warn
from visemo.speech import stored_line

from ...baking.baker import baker
from ...character.parts import characters
from ...props import BoolProperty, StringProperty
from ...settings import Character
from ...studio.coverage import cover
from ...studio.playblast import playblast
from ...timeline.sound_strips import frame_rate
from ...timeline.speeches import captions_in, in_order
from ..base import FileOperator, Operator, OperatorResult, file_filter, is_from_button
from ..viewport import look_through


def _named_after_blend(ending: str) -> str:
    folder = Path(bpy.data.filepath).parent if bpy.data.is_saved else Path(bpy.app.tempdir)
    return str(folder / f"{Path(bpy.data.filepath).stem or 'untitled'}{ending}")


class SceneOperator(Operator):
    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return None if characters(context.scene) else "The scene has no character"


class AddCoverage(SceneOperator):
    """Add a wide shot, singles and over-the-shoulder pairs, and cut between them. Your own stay"""

    bl_idname, bl_label = "visemo.add_coverage", "Coverage"

    def run(self, context: Context) -> list[Character]:
        cover(context.scene)
        if context.scene.camera:
            look_through(context, context.scene.camera)
        return []


class Playblast(SceneOperator):
    """Write a quick video of the scene, with its sound"""

    bl_idname, bl_label = "visemo.playblast", "Playblast"
    bl_options = set()
    filepath = StringProperty(name="Video", subtype="FILE_PATH", options={"SKIP_SAVE"})
    frame_numbers = BoolProperty(name="Frame Numbers")
    dialogue = BoolProperty(name="Dialogue")

    def invoke(self, context: Context, _: Event) -> OperatorResult:
        self.filepath = self.filepath or _named_after_blend("_playblast.mp4")
        return context.window_manager.invoke_props_dialog(self, width=420, confirm_text="Playblast")

    def execute(self, context: Context) -> OperatorResult:
        baker.flush()
        return super().execute(context)

    def run(self, context: Context) -> list[Character]:
        path = Path(bpy.path.abspath(self.filepath or _named_after_blend("_playblast.mp4")))
        if path.suffix.lower() != ".mp4":
            path = path.with_name(f"{path.name}.mp4")
        playblast(context.scene, path.absolute(), self.frame_numbers, self.dialogue)
        self.report({"INFO"}, f"Wrote {path}")
        if is_from_button(self):
            bpy.ops.wm.path_open(filepath=str(path))
        return []


class ExportCaptions(SceneOperator, FileOperator):
    """Write what is said as an .srt, or as a .vtt if you name one"""

    bl_idname, bl_label = "visemo.export_captions", "Export Captions"
    bl_options = set()
    filter_glob = file_filter(".srt", ".vtt")

    def default_path(self, context: Context) -> str:
        return Path(_named_after_blend(".srt")).name

    def run(self, context: Context) -> list[Character]:
        scene, path = context.scene, self.path
        length = (scene.frame_end + 1 - scene.frame_start) / frame_rate(scene)
        if not (captions := [e for e in captions_in(scene) if e.end > 0 and e.start < length]):
            raise VisemoError("No words are said in the scene's frames")
        speeches = {line.name: stored_line.loads(line.data) for line in in_order(scene)}
        if unknown := [name for name, each in speeches.items() if each.phones and not each.words]:
            warn(f"These lines have no words, and so no captions: {listed(unknown)}")
        is_named = path.suffix.lower() in (".srt", ".vtt")
        write_captions(captions, path if is_named else path.with_name(f"{path.name}.srt"))
        return []
