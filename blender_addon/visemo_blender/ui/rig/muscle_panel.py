"""The panel that rigs a bare mesh, and corrects its markers."""

from typing import Any

from ...faces.added_mouth.mouth_objects import added_parts
from ...faces.muscles import marker_objects
from ...faces.muscles.muscle_rig import is_rigged, meshes_of
from ..base import Panel, paragraph
from .muscle_operators import active_root, marked_root
from .panel import RigPanel


class MusclePanel(Panel):
    bl_idname, bl_label = "VISEMO_PT_muscles", "Muscles"
    bl_parent_id = RigPanel.bl_idname

    @classmethod
    def poll(cls, context: Any) -> bool:
        meshes = meshes_of(root) if (root := active_root(context)) else []
        is_bare = meshes and not any(each.data.shape_keys for each in meshes)
        return bool(is_bare or marked_root(context))

    def draw(self, context: Any) -> None:
        if not marked_root(context):
            self.layout.operator("visemo.rig_muscles")
            return
        is_shown = not marker_objects.frame_of(marked_root(context)).hide_viewport
        row = self.layout.row(align=True)
        row.operator("visemo.show_markers", depress=is_shown)
        row.operator("visemo.rig_muscles", text="Rig Again")
        if is_rigged(root := marked_root(context)):
            has_teeth = bool(added_parts(root))
            text = "Remove Teeth" if has_teeth else "Add Teeth"
            self.layout.operator("visemo.rig_muscles", text=text).teeth = not has_teeth
        if is_shown:
            paragraph(self.layout, context, "Move them in the front view, on the resting face.")


CLASSES = (MusclePanel,)
