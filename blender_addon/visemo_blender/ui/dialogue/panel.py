"""The panel of the whole scene, which lists everybody's lines in order."""

from contextlib import suppress
from pathlib import Path

import bpy
from bpy.types import Context, UILayout, UIList, WindowManager

from visemo import VisemoError
from visemo.speech import stored_line
from visemo.speech.origin import digest_of

from ...character.parts import characters
from ...props import CollectionProperty, IntProperty
from ...settings import Line
from ...timeline import lines
from ...timeline.sound_strips import frame_rate
from ...timeline.speeches import in_order, record_of, speaker_of
from ...timeline.takes import said_frames_of
from ..active import active_line, chosen_speech, select_alone
from ..base import Panel
from ..icons import Icon
from ..screen import paragraph

# The lines are on many characters, so the list scrolls over blank rows of the window manager's.
ROWS, CHOSEN = "visemo_rows", "visemo_row"
SHOWN_WORDS = 14


def _chosen(_: WindowManager) -> int:
    own, line = in_order(bpy.context.scene), active_line(bpy.context)
    return own.index(line) if line in own else -1


def _choose(_: WindowManager, row: int) -> None:
    """Select the speaker, and go to the line."""
    context = bpy.context
    for line in in_order(context.scene)[row : row + 1] if row >= 0 else ():
        if (character := line.id_data).name in context.view_layer.objects:
            if character.hide_get():  # a voice-over's head
                character.hide_set(False)
            select_alone(context, character)
        if not character.library:
            character.visemo.active_line = list(character.visemo.lines).index(line)
        is_read = not (line.take or character.visemo.failure)
        rate = float(frame_rate(context.scene))
        context.scene.frame_current = (
            round(said_frames_of(line, rate)[0]) if is_read else line.frame
        )


def attach() -> None:
    setattr(WindowManager, ROWS, CollectionProperty(type=bpy.types.OperatorFileListElement))
    setattr(WindowManager, CHOSEN, IntProperty(name="Line", get=_chosen, set=_choose))


def detach() -> None:
    delattr(WindowManager, ROWS)
    delattr(WindowManager, CHOSEN)


def _label(line: Line) -> str:
    speech = None if line.take or line.id_data.visemo.failure else stored_line.loads(line.data)
    words = (speech.written or speech.words)[:SHOWN_WORDS] if speech and not line.speaker else ()
    who = line.name if line.part else speaker_of(line)
    said = " ".join(word.label for word in words)
    return f"{who}: {said or (line.script if line.part else line.name)}"


class SceneLineList(UIList):
    bl_idname = "VISEMO_UL_scene_lines"

    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: object,
        _item: object,
        _icon: int,
        _active: object,
        _name: str,
        index: int,
    ) -> None:
        for line in in_order(context.scene)[index : index + 1]:
            icon: Icon = "FONT_DATA" if line.scratch else "TRACKER" if line.take else "SOUND"
            layout.label(text=_label(line), icon=icon, translate=False)

    def draw_filter(self, _context: Context, _layout: UILayout) -> None:
        """The rows have no names to search or sort by."""


def _changed_file(line: Line) -> Path | None:
    own = record_of(line)
    for name, digest in ((own.script, own.script_digest), (own.mix, own.mix_digest)):
        with suppress(VisemoError):  # reading it again would say why
            if name and digest_of(path := lines.path_in(line, name)) not in ("", digest):
                return path
    return None


class ScenePanel(Panel):
    bl_idname, bl_label = "VISEMO_PT_scene", "Scene"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(characters(context.scene))

    def draw(self, context: Context) -> None:
        layout, manager = self.layout, context.window_manager
        rows, count = getattr(manager, ROWS), len(in_order(context.scene))
        if len(rows) != count:
            rows.clear()
            for _ in range(count):
                rows.add()
        if len(characters(context.scene)) > 1 and count:
            layout.template_list(
                SceneLineList.bl_idname, "", manager, ROWS, manager, CHOSEN, rows=5
            )
        if (line := chosen_speech(context)) and (changed := _changed_file(line)):
            paragraph(box := layout.box(), context, f"{changed.name} has changed.", "ERROR")
            box.operator("visemo.import_dialogue", text="Update the Scene", icon="FILE_REFRESH")
        row = layout.row(align=True)
        if line:
            row.operator("visemo.import_dialogue", text="", icon="COMMUNITY").asks = True
        row.operator("visemo.add_coverage", icon="CAMERA_DATA")
        row.operator("visemo.playblast", icon="RENDER_ANIMATION")
        row.operator("visemo.export_captions", text="", icon="TEXT")
