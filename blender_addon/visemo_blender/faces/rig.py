"""A face whose controls the mapping drives. The other kinds change what they need of this one."""

from pathlib import Path

from bpy.types import Context, MaterialSlot, Object
from mathutils import Matrix

from visemo import Performance
from visemo.faces.face import Size
from visemo.faces.rigs.sources import Sources

from ..character.keys.bake import bake, clear
from ..character.keys.mapped_tracks import drive_by
from ..character.kind import FlatView, Frames
from ..character.spine import chest_share
from ..settings import Character
from .head_matrix import head_matrix
from .importers import IMPORTERS, import_character
from .muscles.marker_objects import face_matrix, marker_empty


class Rig:
    has_mapping = True
    shading = "lit"

    def is_named(self, name: str) -> bool:
        return Path(name).suffix.lower() in IMPORTERS

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        return import_character(Path(name))

    def view(self, root: Object, name: str, size: Size) -> Matrix | FlatView:
        return self.locate(root)

    def marks(self, obj: Object) -> bool:
        return False

    def locate(self, root: Object) -> Matrix:
        if root.type != "ARMATURE" and (empty := marker_empty(root)):
            return face_matrix(empty)
        return head_matrix(root)

    def keyed_materials(self, root: Object) -> list[MaterialSlot]:
        return []

    def key(self, root: Character, performance: Performance, frames: Frames, hold: int) -> None:
        if any(row.source for row in root.visemo.mapping):
            sources = Sources(performance, chest_share(root))
            bake(root, drive_by(sources, hold), frames, performance.hold > 1)
        else:
            clear(root)
