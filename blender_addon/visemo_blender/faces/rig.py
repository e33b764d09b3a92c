"""A face whose controls the mapping drives. The other kinds change what they need of this one."""

from pathlib import Path
from typing import Any

from mathutils import Matrix

from visemo import Performance
from visemo.faces.face import Size
from visemo.faces.rigs.sources import Sources

from ..character.keys.bake import bake, clear
from ..character.keys.mapped_tracks import drive_by
from ..character.kind import FlatView, Frames
from .head_place import head_place
from .importers import IMPORTERS, import_character
from .muscles.marker_objects import frame_of, marked_face


class Rig:
    has_mapping = True
    shading = "lit"

    def is_named(self, name: str) -> bool:
        return Path(name).suffix.lower() in IMPORTERS

    def add(self, context: Any, name: str, transparent: bool) -> Any:
        return import_character(Path(name))

    def view(self, root: Any, name: str, size: Size) -> Matrix | FlatView:
        return self.locate(root)

    def marks(self, target: Any) -> bool:
        return False

    def locate(self, root: Any) -> Matrix:
        if root.type != "ARMATURE" and (frame := frame_of(root)):
            return marked_face(frame)
        return head_place(root)

    def keyed_materials(self, root: Any) -> list[Any]:
        return []

    def key(self, root: Any, performance: Performance, frames: Frames, hold: int) -> None:
        if any(row.source for row in root.visemo.mapping):
            bake(root, drive_by(Sources(performance), hold), frames)
        else:
            clear(root)
