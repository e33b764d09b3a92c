"""A 2D face as an image plane: shape keys carry its shapes, and its materials mix tiles."""

from pathlib import Path
from typing import Any

import numpy as np
from mathutils import Matrix

from visemo import Performance
from visemo.errors import warn
from visemo.faces.face import Size
from visemo.faces.photo import Photo
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.layout import AT
from visemo.faces.photo.placement import cover

from ...character.kind import FlatView, Frames
from ..head_place import own_axes, place_around, world_points
from ..rig import Rig
from .plane_keys import bake_plane, mixing_slots
from .plane_mesh import CONTROLS, add_plane, pixel_size


class ImagePlane(Rig):
    has_mapping = False
    shading = "nodes"

    def is_named(self, name: str) -> bool:
        return Photo.is_named(name)

    def add(self, context: Any, name: str, transparent: bool) -> Any:
        face = load_face(Path(name))
        if transparent and face.base[..., 3].min() == 255:
            warn(f"{name}: its backdrop was not plain, so it stays opaque")
        return add_plane(context.collection, face, Path(name).stem, transparent)

    def view(self, root: Any, name: str, size: Size) -> FlatView:
        """As the morpher frames it."""
        face = load_face(Path(name))
        (scale, shift), metres = cover(face, size), pixel_size(face)
        x, y = (np.divide(size, 2) - shift) / scale - np.divide(face.base.shape[1::-1], 2)
        return FlatView(centre=(x * metres, -y * metres), width=size[0] / scale * metres)

    def marks(self, target: Any) -> bool:
        return target.type == "MESH" and CONTROLS in target.data

    def locate(self, root: Any) -> Matrix:
        axes = own_axes(root)
        return place_around(world_points(root)[AT["hair"]] @ axes, axes)

    def keyed_materials(self, root: Any) -> list[Any]:
        return mixing_slots(root)

    def key(self, root: Any, performance: Performance, frames: Frames, hold: int) -> None:
        bake_plane(root, performance, frames)
