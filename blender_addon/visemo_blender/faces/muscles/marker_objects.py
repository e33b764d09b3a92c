"""The markers: green dots under one empty, in whose front view only their x and z count."""

from collections.abc import Iterable, Mapping
from itertools import product

import bpy
import numpy as np
from bpy.types import Mesh, Object, SpaceView3D
from mathutils import Matrix, Quaternion, Vector

from visemo import VisemoError
from visemo.arrays import Array
from visemo.muscles.anatomy import MarkerError, markers
from visemo.tracking.landmarks import EYE_SEPARATION

from ...character.skeleton import bone_for
from ..materials import flat_material
from ..meshes import add_object

# On the empty it holds the format's version, and on each marker its name.
EMPTY, MARKER = "visemo_markers", "visemo_marker"
VERSION = 1
SIZE = 0.002  # metres, on an adult face
VIEW_DROP, VIEW_DISTANCE = 0.03, 0.28  # likewise


def marker_empty(root: Object) -> Object | None:
    """The empty that holds the root's markers, unless they were all deleted."""
    return next((child for child in root.children if child.get(EMPTY) and child.children), None)


def parent_matrix(child: Object) -> Matrix:
    """The world matrix of an object's parent or parent bone. A hidden object's own is stale."""
    root = child.parent
    if not (bone := child.parent_type == "BONE" and root.pose.bones.get(child.parent_bone)):
        return root.matrix_world
    return root.matrix_world @ bone.matrix @ Matrix.Translation((0, bone.length, 0))


def add_markers(root: Object, view: Matrix, places: Mapping[str, Iterable[float]]) -> Object:
    """`places` are in the space of `view`, which is like the studio's."""

    def add(name: str, parent: Object, data: Mesh | None = None) -> Object:
        added = add_object(name, data, root.users_collection[0])
        added.parent, added.hide_render, added.empty_display_size = parent, True, SIZE
        return added

    dot = bpy.data.meshes.new("Marker")
    corners = SIZE * np.vstack([np.eye(3), -np.eye(3)])
    dot.from_pydata(corners.tolist(), [], list(product((0, 3), (1, 4), (2, 5))))
    dot.materials.append(flat_material("Marker", (0.1, 1, 0.1)))
    empty = add("Face Markers", root)
    empty[EMPTY], empty.hide_select = VERSION, True
    if head := root.type == "ARMATURE" and bone_for(root, "head"):
        empty.parent_type, empty.parent_bone = "BONE", head.name
    empty.matrix_parent_inverse, empty.matrix_basis = parent_matrix(empty).inverted(), view
    for name, place in places.items():
        marker = add(name, empty, dot)
        marker[MARKER], marker.location, marker.show_in_front = name, tuple(place), True
        marker.show_name = True
    return empty


def show_markers(empty: Object, shown: bool) -> None:
    for each in [empty, *empty.children]:
        each.hide_viewport = not shown
        each.show_name = bool(each.get(MARKER))  # older files' markers have no labels


def on_surface(meshes: list[Object], view: Matrix, places: Mapping[str, Array]) -> dict[str, Array]:
    """Give (x, z) places the depth of what is seen there, or else that of the others."""
    depths: dict[str, float] = {}
    for obj in meshes:
        inward = obj.matrix_world.inverted() @ view
        for name, (x, z) in places.items():
            start = inward @ Vector((x, -4, z))
            is_hit, hit, *_ = obj.ray_cast(start, inward @ Vector((x, 0, z)) - start)
            if is_hit:
                depths[name] = min((inward.inverted() @ hit).y, depths.get(name, np.inf))
    usual = np.median(list(depths.values()) or 0)
    return {name: np.insert(place, 1, depths.get(name, usual)) for name, place in places.items()}


def rough_places(meshes: list[Object], view: Matrix) -> dict[str, Array]:
    """The places of an average face's markers, on the meshes."""
    return on_surface(meshes, view, {name: each.at / 1000 for name, each in markers().items()})


def _view(empty: Object) -> Matrix:
    return parent_matrix(empty) @ empty.matrix_parent_inverse @ empty.matrix_basis


def face_matrix(empty: Object) -> Matrix:
    """The matrix from the studio's space to the world, as the markers give it."""
    depth = float(np.median([child.location.y for child in empty.children]))
    return _view(empty) @ Matrix.Translation((0, depth, 0))


def look_at_markers(empty: Object) -> None:
    """Turn every viewport to the front view, in which markers are placed."""
    face = face_matrix(empty)
    for space in (area.spaces.active for screen in bpy.data.screens for area in screen.areas):
        if isinstance(space, SpaceView3D):
            view = space.region_3d
            view.view_perspective = "ORTHO"
            view.view_location = face @ Vector((0, 0, -VIEW_DROP))
            view.view_distance = VIEW_DISTANCE * face.to_scale().x
            view.view_rotation = face.to_quaternion() @ Quaternion((1, 0, 0), np.pi / 2)


def read_markers(root: Object) -> tuple[Array, dict[str, Array]]:
    """The matrix from the world to the face's own space, and each marker's x and z in that."""
    empty = marker_empty(root)
    if empty[EMPTY] > VERSION:
        raise VisemoError("a newer Visemo placed its markers")
    dots = (child for child in empty.children if child.get(MARKER))
    found = {dot[MARKER]: np.array(dot.matrix_basis.translation) for dot in dots}
    if gone := markers().keys() - found.keys():
        raise VisemoError(f"the marker {min(gone)} is gone; delete the others to start again")
    left, right = ((found[f"eye_inner.{side}"] + found[f"eye_outer.{side}"]) / 2 for side in "LR")
    if (left - right)[0] <= 0:
        raise MarkerError("the markers that end in .L belong on the face's own left")
    x, z = (left - right)[::2] / EYE_SEPARATION
    own = np.eye(4)
    own[:3] = np.column_stack([(x, 0, z), (0, np.hypot(x, z), 0), (-z, 0, x), (left + right) / 2])
    places = {name: np.linalg.solve(own, [*place, 1])[[0, 2]] for name, place in found.items()}
    return np.linalg.inv(np.array(_view(empty)) @ own), places
