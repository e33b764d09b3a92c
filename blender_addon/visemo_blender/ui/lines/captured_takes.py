"""Importing captured motion."""

import math
from dataclasses import replace
from pathlib import Path

from bpy.types import Context, Object

import visemo
from visemo.capture import stored_take
from visemo.capture.take import FACE_CAP, MARKER_FILES, TABLES
from visemo.files import VIDEOS
from visemo.speech.line import silence
from visemo.speech.timings import TIMINGS

from ...props import FloatProperty, StringProperty
from ...settings import Character
from ...timeline import lines
from ...timeline.sound_strips import add_sound, frame_rate
from ..active import selected_root, why_locked
from ..background_job import JobOperator
from ..base import FileHandler, FileOperator, file_filter
from ..new_characters import new_head, select_as_character

SUFFIXES = (*MARKER_FILES, *TABLES)


class ImportTake(JobOperator, FileOperator):
    """Play facial markers, a video, an ARKit CSV or a .fap on the selected character"""

    bl_idname, bl_label = "visemo.import_take", "Import Take"
    filter_glob = file_filter(*SUFFIXES, FACE_CAP, *VIDEOS)
    rest = FloatProperty(
        name="Rest",
        description="A second at which the face is at rest, or -1 for when its lips are first shut",
        default=-1,
        min=-1,
        options={"SKIP_SAVE"},
    )
    units = StringProperty(
        name="Units",
        description="Of a table's columns, where it does not say: such as ms, 30fps or degrees",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        return why_locked(selected_root(context))

    def arguments(self, context: Context) -> list[object]:
        # The selection and the frame may change while the command works.
        self.root = getattr(selected_root(context), "name", "")
        self.frame = context.scene.frame_current
        if self.path.suffix.lower() in (*TABLES, FACE_CAP):
            return []
        return ["read-take", self.path.absolute(), *([f"--rest={self.rest}"] * (self.rest >= 0))]

    def _take(self) -> visemo.Capture:
        if not self.job:
            return visemo.read_capture(self.path.absolute(), units=self.units)
        text, audio = self.job.answer()
        return replace(
            stored_take.loads(text), path=self.path.absolute(), audio=audio and Path(audio)
        )

    def run(self, context: Context) -> list[Character]:
        scene, take = context.scene, self._take()
        rig: Object | None = scene.objects.get(self.root)
        root = select_as_character(context, rig) if rig else new_head(context)
        is_voiced = any(line.sound and line.frame == self.frame for line in root.visemo.lines)
        sound = add_sound(scene, take.audio, self.frame) if take.audio and not is_voiced else None
        line = root.visemo.lines.add()
        line.frame, line.take = self.frame, stored_take.dumps(take)
        lines.fill(line, silence(take.path, take.duration), sound)
        root.visemo.active_line = len(root.visemo.lines) - 1
        lines.play_until(context, self.frame + math.ceil(take.duration * frame_rate(scene)) - 1)
        return [root]


class DropTake(FileHandler):
    bl_idname, bl_label, bl_import_operator = "VISEMO_FH_take", "Visemo Take", ImportTake.bl_idname
    # Blender asks which is meant if two claim a suffix. A line's import passes a take on to us.
    bl_file_extensions = ";".join(suffix for suffix in SUFFIXES if suffix not in TIMINGS)
    editors = ("VIEW_3D", "DOPESHEET_EDITOR")
