"""The markers: green dots under one frame, in whose front view only their x and z count."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Quaternion, Vector

from visemo import VisemoError
from visemo.arrays import Array
from visemo.muscles.anatomy import MarkerError, markers
from visemo.tracking.landmarks import EYE_SEPARATION

from ...character.skeleton import bone_for
from ..materials import flat_material

# On the frame it holds the format's version, and on each marker its name.
FRAME, MARKER = "visemo_markers", "visemo_marker"
VERSION = 1
SIZE = 0.002  # metres, on an adult face
VIEW_DROP, VIEW_DISTANCE = 0.03, 0.28  # likewise


def frame_of(root: Any) -> Any:
    """A frame whose markers were all deleted no longer counts."""
    return next((child for child in root.children if FRAME in child and child.children), None)


def holder_of(child: Any) -> Matrix:
    """The world matrix of its parent, or parent bone. A hidden object's own is not kept up."""
    root = child.parent
    if not (bone := child.parent_type == "BONE" and root.pose.bones.get(child.parent_bone)):
        return root.matrix_world
    return root.matrix_world @ bone.matrix @ Matrix.Translation((0, bone.length, 0))


def add_markers(root: Any, view: Matrix, places: Mapping[str, Array]) -> Any:
    """`places` are in the space of `view`, which is like the studio's."""

    def add(name: str, parent: Any, data: Any = None) -> Any:
        added = bpy.data.objects.new(name, data)
        added.parent, added.hide_render, added.empty_display_size = parent, True, SIZE
        root.users_collection[0].objects.link(added)
        return added

    dot = bpy.data.meshes.new("Marker")
    dot.from_pydata(
        SIZE * np.vstack([np.eye(3), -np.eye(3)]), [], list(product((0, 3), (1, 4), (2, 5)))
    )
    dot.materials.append(flat_material("Marker", (0.1, 1, 0.1)))
    frame = add("Face Markers", root)
    frame[FRAME], frame.hide_select = VERSION, True
    if head := root.type == "ARMATURE" and bone_for(root, "head"):
        frame.parent_type, frame.parent_bone = "BONE", head.name
    frame.matrix_parent_inverse, frame.matrix_basis = holder_of(frame).inverted(), view
    for name, place in places.items():
        marker = add(name, frame, dot)
        marker[MARKER], marker.location, marker.show_in_front = name, place, True
        marker.show_name = True
    return frame


def show_markers(frame: Any, shown: bool) -> None:
    for each in [frame, *frame.children]:
        each.hide_viewport = not shown
        each.show_name = MARKER in each  # older files' markers have no labels


def on_surface(meshes: list[Any], view: Matrix, places: Mapping[str, Array]) -> dict[str, Array]:
    """Give (x, z) places the depth of what is seen there, or else that of the others."""
    depths: dict[str, float] = {}
    for target in meshes:
        inward = target.matrix_world.inverted() @ view
        for name, (x, z) in places.items():
            start = inward @ Vector((x, -4, z))
            is_hit, hit, *_ = target.ray_cast(start, inward @ Vector((x, 0, z)) - start)
            if is_hit:
                depths[name] = min((inward.inverted() @ hit).y, depths.get(name, np.inf))
    usual = np.median(list(depths.values()) or 0)
    return {name: np.insert(place, 1, depths.get(name, usual)) for name, place in places.items()}


def rough_places(meshes: list[Any], view: Matrix) -> dict[str, Array]:
    """Those of an average face."""
    return on_surface(meshes, view, {name: each.at / 1000 for name, each in markers().items()})


def _view(frame: Any) -> Matrix:
    return holder_of(frame) @ frame.matrix_parent_inverse @ frame.matrix_basis


def marked_face(frame: Any) -> Matrix:
    """From the studio's space to the world."""
    depth = np.median([child.location.y for child in frame.children])
    return _view(frame) @ Matrix.Translation((0, depth, 0))


def look_at_markers(frame: Any) -> None:
    """Turn every viewport to the front view, in which they are placed."""
    face = marked_face(frame)
    for area in (area for screen in bpy.data.screens for area in screen.areas):
        if area.type == "VIEW_3D":
            view = area.spaces[0].region_3d
            view.view_perspective = "ORTHO"
            view.view_location = face @ Vector((0, 0, -VIEW_DROP))
            view.view_distance = VIEW_DISTANCE * face.to_scale().x
            view.view_rotation = face.to_quaternion() @ Quaternion((1, 0, 0), np.pi / 2)


def read_markers(root: Any) -> tuple[Array, dict[str, Array]]:
    """The matrix from the world to the face's own space, and each marker's x and z in that."""
    frame = frame_of(root)
    if frame[FRAME] > VERSION:
        raise VisemoError("a newer Visemo placed its markers")
    found = {
        child[MARKER]: np.array(child.matrix_basis.translation)
        for child in frame.children
        if MARKER in child
    }
    for name in sorted(markers().keys() - found.keys()):
        raise VisemoError(f"the marker {name} is gone; delete the others to start again")
    left, right = ((found[f"eye_inner.{side}"] + found[f"eye_outer.{side}"]) / 2 for side in "LR")
    if (left - right)[0] <= 0:
        raise MarkerError("the markers that end in .L belong on the face's own left")
    x, z = (left - right)[::2] / EYE_SEPARATION
    own = np.eye(4)
    own[:3] = np.column_stack([(x, 0, z), (0, np.hypot(x, z), 0), (-z, 0, x), (left + right) / 2])
    places = {name: np.linalg.solve(own, [*place, 1])[[0, 2]] for name, place in found.items()}
    return np.linalg.inv(np.array(_view(frame)) @ own), places
