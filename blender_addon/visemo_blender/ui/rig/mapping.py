"""The Mapping panel: editing, saving and loading the table of controls."""

import bpy
from bpy.types import Context, UILayout

from visemo import VisemoError
from visemo.acting.puppetry import FLAP, POSTURE
from visemo.errors import warn
from visemo.faces.rigs.drawing_names import MOUTH
from visemo.faces.rigs.vocabularies import Control, read_vocabularies, vocabulary_text
from visemo.files import staged
from visemo.presets import own_folder

from ...character.kind import kind_of
from ...character.linked import remove_item
from ...character.mapping import match
from ...settings import Character, MappingRow, Settings, reload_presets
from ..active import shown_character
from ..base import CharacterOperator, CharacterPanel, FileOperator, file_filter
from ..icons import Icon
from .teaching import RigPanel

ICONS: dict[str, Icon] = {"shape": "SHAPEKEY_DATA", "drawing": "IMAGE_DATA", "action": "ACTION"}
ICONS |= {"controls": "ARMATURE_DATA", "expression": "SHAPEKEY_DATA"}


def _is_rig_bound(row: MappingRow) -> bool:
    """Whether a row was measured on this rig, so that another's like name would not do."""
    is_plain_mouth = row.slot in ("", MOUTH) and not row.mood and not row.name.isdecimal()
    is_measured = any(name in row.source for name in (FLAP, *POSTURE))
    if row.source.startswith("head"):  # a second such row makes up for a neck that it ignores
        alike = (e for e in row.id_data.visemo.mapping if (e.name, e.kind) == (row.name, row.kind))
        is_measured |= row != next(each for each in alike if each.source.startswith("head"))
    return row.kind in ("controls", "expression") or is_measured or not is_plain_mouth


class AddRow(CharacterOperator):
    """Add a row for a pose, a bone or a shape key"""

    bl_idname, bl_label = "visemo.add_row", "Add Row"

    def run(self, context: Context) -> list[Character]:
        character = shown_character(context)
        character.visemo.mapping.add().kind = "action" if character.pose else "shape"
        character.visemo.active_row = len(character.visemo.mapping) - 1
        return []


class RemoveRow(CharacterOperator):
    """Remove the row"""

    bl_idname, bl_label = "visemo.remove_row", "Remove Row"

    @classmethod
    def why_disabled(cls, context: Context) -> str | None:
        if reason := super().why_disabled(context):
            return reason
        settings = shown_character(context).visemo
        return None if settings.active_row < len(settings.mapping) else "No row is chosen"

    def run(self, context: Context) -> list[Character]:
        settings = shown_character(context).visemo
        remove_item(settings, "mapping", settings.active_row)
        settings.active_row = max(settings.active_row - 1, 0)
        return [settings.id_data]


class SaveMapping(FileOperator, CharacterOperator):
    """Save the mapping. In the folder offered, it is used for every rig with these names"""

    bl_idname, bl_label = "visemo.save_mapping", "Save Preset"
    bl_options = set()
    works_frozen = True
    filter_glob = file_filter(".toml")

    def default_path(self, context: Context) -> str:
        (own_folder() / "rigs").mkdir(parents=True, exist_ok=True)
        name = bpy.path.clean_name(shown_character(context).name)
        return str(own_folder() / "rigs" / f"{name}.toml")

    def run(self, context: Context) -> list[Character]:
        settings = shown_character(context).visemo
        if settings.failure:
            raise VisemoError(settings.failure)
        rows = (
            Control(
                row.name, "shape" if row.kind in ("action", "drawing") else row.kind, row.source
            )
            for row in settings.mapping
            if not _is_rig_bound(row)
        )
        if left := [row.name for row in settings.mapping if row.source and _is_rig_bound(row)]:
            warn(f"{len(left)} found or taught rows belong to this rig alone, and were left out")
        with staged(self.path.with_suffix(".toml")) as draft:
            draft.write_text(vocabulary_text(f"saved {self.path.stem}", rows), encoding="utf-8")
        reload_presets()
        return []


class LoadMapping(FileOperator, CharacterOperator):
    """Replace the mapping with a preset's"""

    bl_idname, bl_label = "visemo.load_mapping", "Load Preset"
    filter_glob = file_filter(".toml")

    def default_path(self, context: Context) -> str:
        return f"{own_folder() / 'rigs'}/"

    def run(self, context: Context) -> list[Character]:
        match(shown_character(context), read_vocabularies(self.path))
        return [shown_character(context)]


class RowList(bpy.types.UIList):
    bl_idname = "VISEMO_UL_mapping"

    def draw_item(  # type: ignore[override]
        self,
        _context: Context,
        layout: UILayout,
        _data: Settings,
        row: MappingRow,
        _icon: int,
        _active: Settings,
        _name: str,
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
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and kind_of(shown_character(context)).has_mapping

    def draw(self, context: Context) -> None:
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
            if row.kind == "drawing":
                fields.prop(row, "slot")
                fields.prop(row, "mood")
        presets = layout.row(align=True)
        presets.operator("visemo.load_mapping")
        presets.operator("visemo.save_mapping")
