"""Editing, saving and loading the mapping."""

from typing import Any

import bpy
from bpy.props import StringProperty

from visemo import VisemoError
from visemo.errors import warn
from visemo.faces.rigs.vocabularies import Control, read_vocabularies, vocabulary_text
from visemo.files import staged
from visemo.presets import own_folder

from ...character.linked import remove_item
from ...character.mapping import match
from ...settings import reload_presets
from ..base import FILE_PATH, CharacterOperator, FileOperator, properties, shown_character

RIG_BOUND = ("controls", "expression")
PRESET_FILES = {
    "filepath": FILE_PATH,
    "filter_glob": StringProperty(default="*.toml", options={"HIDDEN"}),
}


class MatchAgain(CharacterOperator):
    """Replace the mapping with what the controls' names suggest, and what moving them shows"""

    bl_idname, bl_label = "visemo.match", "Match Again"

    def run(self, context: Any) -> list[Any]:
        reload_presets()
        match(shown_character(context))
        return [shown_character(context)]


class AddRow(CharacterOperator):
    """Add a row for a pose, a bone or a shape key"""

    bl_idname, bl_label = "visemo.add_row", "Add Row"

    def run(self, context: Any) -> list[Any]:
        character = shown_character(context)
        character.visemo.mapping.add().kind = "action" if character.pose else "shape"
        character.visemo.active_row = len(character.visemo.mapping) - 1
        return []


class RemoveRow(CharacterOperator):
    """Remove the row"""

    bl_idname, bl_label = "visemo.remove_row", "Remove Row"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if reason := super().obstacle(context):
            return reason
        settings = shown_character(context).visemo
        return None if settings.active_row < len(settings.mapping) else "No row is chosen"

    def run(self, context: Any) -> list[Any]:
        settings = shown_character(context).visemo
        remove_item(settings, "mapping", settings.active_row)
        settings.active_row = max(settings.active_row - 1, 0)
        return [settings.id_data]


@properties(**PRESET_FILES)
class SaveMapping(FileOperator, CharacterOperator):
    """Save the mapping. In the folder offered, it is used for every rig with these names"""

    bl_idname, bl_label = "visemo.save_mapping", "Save Preset"
    bl_options = set()
    works_frozen = True

    def suggestion(self, context: Any) -> str:
        (own_folder() / "rigs").mkdir(parents=True, exist_ok=True)
        name = bpy.path.clean_name(shown_character(context).name)
        return str(own_folder() / "rigs" / f"{name}.toml")

    def run(self, context: Any) -> list[Any]:
        settings = shown_character(context).visemo
        if settings.failure:
            raise VisemoError(settings.failure)
        rows = (
            Control(
                row.name, "shape" if row.kind in ("action", "drawing") else row.kind, row.source
            )
            for row in settings.mapping
            if row.kind not in RIG_BOUND
        )
        if left := [row.name for row in settings.mapping if row.kind in RIG_BOUND]:
            warn(f"{len(left)} found or taught rows belong to this rig alone, and were left out")
        with staged(self.path.with_suffix(".toml")) as draft:
            draft.write_text(vocabulary_text(f"saved {self.path.stem}", rows), encoding="utf-8")
        reload_presets()
        return []


@properties(**PRESET_FILES)
class LoadMapping(FileOperator, CharacterOperator):
    """Replace the mapping with a preset's"""

    bl_idname, bl_label = "visemo.load_mapping", "Load Preset"

    def suggestion(self, context: Any) -> str:
        return f"{own_folder() / 'rigs'}/"

    def run(self, context: Any) -> list[Any]:
        match(shown_character(context), read_vocabularies(self.path))
        return [shown_character(context)]


CLASSES = (MatchAgain, AddRow, RemoveRow, SaveMapping, LoadMapping)
