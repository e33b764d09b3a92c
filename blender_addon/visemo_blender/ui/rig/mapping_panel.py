"""The mapping table."""

from typing import Any

import bpy

from ...character.kind import kind_of
from ..base import CharacterPanel, shown_character
from .panel import RigPanel

ICONS = {"shape": "SHAPEKEY_DATA", "drawing": "IMAGE_DATA", "action": "ACTION"}
ICONS |= {"controls": "ARMATURE_DATA", "expression": "SHAPEKEY_DATA"}


class RowList(bpy.types.UIList):
    bl_idname = "VISEMO_UL_mapping"

    def draw_item(
        self, _context: Any, layout: Any, _data: Any, row: Any, _icon: int, _active: Any, _name: str
    ) -> None:
        halves = layout.split(factor=0.55)
        name = row.name if row.kind in ICONS else f"{row.name} {row.kind}"
        halves.label(text=name, icon=ICONS.get(row.kind, "BONE_DATA"), translate=False)
        halves.label(text=row.source or "not matched", translate=False)
        halves.active = bool(row.source)


class MappingPanel(CharacterPanel):
    bl_idname, bl_label = "VISEMO_PT_mapping", "Mapping"
    bl_parent_id = RigPanel.bl_idname
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and kind_of(shown_character(context)).has_mapping

    def draw(self, context: Any) -> None:
        layout, character = self.layout, shown_character(context)
        settings = character.visemo
        matched = sum(bool(row.source) for row in settings.mapping)
        layout.label(text=f"{matched} of {len(settings.mapping)} controls matched")
        table = layout.row()
        table.template_list(
            RowList.bl_idname, "", settings, "mapping", settings, "active_row", rows=7
        )
        buttons = table.column(align=True)
        buttons.operator("visemo.add_row", text="", icon="ADD")
        buttons.operator("visemo.remove_row", text="", icon="REMOVE")
        buttons.separator()
        buttons.prop(settings, "preview", text="", icon="HIDE_OFF")
        buttons.separator()
        buttons.operator("visemo.match", text="", icon="VIEWZOOM")
        buttons.operator("visemo.update", text="", icon="FILE_REFRESH")
        for row in settings.mapping[settings.active_row : settings.active_row + 1]:
            fields = layout.column()
            fields.use_property_split, fields.use_property_decorate = True, False
            fields.prop(row, "kind")
            if row.kind == "action":
                fields.prop(row, "action")
            elif row.kind in ICONS or not character.pose:
                fields.prop(row, "name")
            else:
                fields.prop_search(row, "name", character.pose, "bones")
            fields.prop(row, "source")
        presets = layout.row(align=True)
        presets.operator("visemo.load_mapping")
        presets.operator("visemo.save_mapping")


CLASSES = (RowList, MappingPanel)
