"""A 2D face as an image plane: shape keys carry its shapes, and its materials mix tiles."""

from pathlib import Path

import numpy as np
from bpy.types import Context, MaterialSlot, Object
from mathutils import Matrix

from visemo import Performance
from visemo.errors import warn
from visemo.faces.face import Size
from visemo.faces.photo import Photo
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.layout import AT
from visemo.faces.photo.placement import cover

from ...character.kind import FlatView, Frames
from ...settings import Character
from ..head_matrix import matrix_around, world_axes, world_points
from ..rig import Rig
from .plane_keys import bake_plane, mixing_slots
from .plane_mesh import CONTROLS, add_plane, pixel_size


class ImagePlane(Rig):
    has_mapping = False
    shading = "nodes"

    def is_named(self, name: str) -> bool:
        return Photo.is_named(name)

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        face = load_face(Path(name))
        if transparent and face.base[..., 3].min() == 255:
            warn(f"{name}: its backdrop was not plain, so it stays opaque")
        return add_plane(context.collection, face, Path(name).stem, transparent)

    def view(self, root: Object, name: str, size: Size) -> FlatView:
        """Frame the plane as the core's morpher does."""
        face = load_face(Path(name))
        (scale, shift), metres = cover(face, size), pixel_size(face)
        x, y = (np.divide(size, 2) - shift) / scale - np.divide(face.base.shape[1::-1], 2)
        return FlatView(centre=(x * metres, -y * metres), width=size[0] / scale * metres)

    def marks(self, obj: Object) -> bool:
        return obj.type == "MESH" and CONTROLS in obj.data  # type: ignore[operator]

    def locate(self, root: Object) -> Matrix:
        axes = world_axes(root)
        return matrix_around(world_points(root)[AT["hair"]] @ axes, axes)

    def keyed_materials(self, root: Object) -> list[MaterialSlot]:
        return mixing_slots(root)

    def key(self, root: Character, performance: Performance, frames: Frames, hold: int) -> None:
        bake_plane(root, performance, frames)
