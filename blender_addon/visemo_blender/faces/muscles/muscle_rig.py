"""Reads a head's meshes as they are posed, and writes the muscle rig's shapes on them."""

from contextlib import ExitStack
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object, ShapeKey, bpy_struct

from visemo import VisemoError
from visemo.arrays import Array, best_turn
from visemo.faces.rigs.name_match import match_shapes
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.muscles.anatomy import Anatomy, MarkerError
from visemo.muscles.shapes import Tissue, muscle_shapes

from ...character.parts import coordinates, is_character, parts_of
from ...compat import mesh_of, shape_keys_of
from ..meshes import add_shape_key
from .dissection import OFF_THE_FACE, dissect
from .marker_objects import read_markers

# On a mesh's shape keys: the names of those that we made, and may replace.
OURS = "visemo_muscles"
# On an object that we put into the mouth: which part it is.
ADDED = "visemo_mouth_part"
MAX_VERTICES = 300_000  # in the head
HEAD = np.array([(-130, -150, -210), (130, 170, 140)])  # millimetres, in the face's own space
SMALLEST_MOVE = 0.05


class HeadMesh(NamedTuple):
    obj: Object
    used: Array  # the vertices that are in the head
    points: Array  # theirs, in the face's space
    triangles: Array  # among those
    axes: Array  # the object's own, in the face's space


class Dissected(NamedTuple):
    parts: list[HeadMesh]
    triangles: Array  # of all the parts, as one mesh
    face: Anatomy
    tissue: Tissue
    eyeballs: dict[str, Array]  # the centres of those that were found, by side
    skin: Array  # its triangles, welded


def meshes_of(root: Object) -> list[Object]:
    return [each for each in parts_of(root) if each.type == "MESH" and not each.hide_render]


def _our_keys(obj: Object) -> list[ShapeKey]:
    if not (keys := shape_keys_of(obj)):
        return []
    return [key for key in keys.key_blocks if key.name in keys.get(OURS, "").split()]


def is_rigged(root: Object) -> bool:
    return any(_our_keys(each) for each in meshes_of(root))


def check_bare(root: Object) -> None:
    """Shape keys that Visemo knows would be used in place of ours, or overwritten."""
    for obj in meshes_of(root) + loose_parts(root):
        keys, ours = shape_keys_of(obj), _our_keys(obj)
        names = [key.name for key in keys.key_blocks[1:] if key not in ours] if keys else []
        if known := match_shapes(names, vocabularies())[0]:
            fault = f"{obj.name} already has a shape key called {known[0].name}"
            raise VisemoError(f"{fault}; it may act as it is, or else remove such keys")


def check_meshes(objects: list[Object]) -> None:
    for obj in objects:
        mesh = mesh_of(obj)
        if mesh.library or mesh.override_library:
            raise VisemoError(f"the mesh {mesh.name} is linked; make it local first")
        if any(each.type == "MIRROR" and each.show_render for each in obj.modifiers):
            raise VisemoError(f"apply the Mirror modifier of {obj.name} first")


def _posed(obj: Object) -> Array:
    """The mesh's own vertices in the world: under its armature, but not our shape keys."""
    silenced: list[tuple[bpy_struct, str, bool]] = [(key, "mute", True) for key in _our_keys(obj)]
    others = (each for each in obj.modifiers if each.type != "ARMATURE")
    silenced += [(each, "show_viewport", False) for each in others]
    with ExitStack() as restore:
        for holder, name, value in silenced:
            restore.callback(setattr, holder, name, getattr(holder, name))
            setattr(holder, name, value)
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        points = np.insert(coordinates(mesh_of(evaluated).vertices), 3, 1, 1)
        return points @ np.array(evaluated.matrix_world).T


def _read(obj: Object, to_face: Array) -> HeadMesh:
    points = (_posed(obj) @ to_face.T)[:, :3]
    triangles = np.empty((len(mesh_of(obj).loop_triangles), 3), np.int32)
    mesh_of(obj).loop_triangles.foreach_get("vertices", triangles.ravel())
    is_inside = ((HEAD[0] < points) & (points < HEAD[1])).all(1)
    used, own = np.unique(triangles[is_inside[triangles].any(1)], return_inverse=True)
    axes = (to_face @ np.array(obj.matrix_world))[:3, :3].T
    return HeadMesh(obj, used, points[used], own.reshape(-1, 3), axes)


def write_shapes(part: HeadMesh, shapes: dict[str, Array]) -> None:
    obj = part.obj
    shapes = {name: move for name, move in shapes.items() if np.abs(move).max() > SMALLEST_MOVE}
    for key in _our_keys(obj):
        if key.name not in shapes:
            obj.shape_key_remove(key)
    if not shapes:
        return
    if obj.data.users - obj.data.use_fake_user > 1:  # such as two eyes of one mesh
        obj.data = obj.data.copy()
    if not shape_keys_of(obj):
        obj.shape_key_add(name="Basis")
    keys = shape_keys_of(obj)
    rest = coordinates(keys.reference_key.data)
    # The head is rigid under its armature, so one turn and one scale undo the pose.
    is_head = part.points[:, 2] > np.median(part.points[:, 2]) - 60
    both = part.points[is_head], rest[part.used][is_head] @ part.axes
    posed, unposed = (each - each.mean(0) for each in both)
    back = best_turn(posed, unposed) @ np.linalg.pinv(part.axes)
    back *= np.linalg.norm(unposed) / np.linalg.norm(posed)
    for name, move in shapes.items():
        key = keys.key_blocks.get(name) or add_shape_key(obj, name)
        points = rest.copy()
        points[part.used] += move @ back
        key.data.foreach_set("co", points.ravel())
        key.value = 0
    keys[OURS] = " ".join(shapes)
    mesh_of(obj).update()


def bounds(objects: list[Object]) -> Array:
    """The lowest and the highest corner of the objects' bounds, in the world."""
    corners = [np.insert(t.bound_box, 3, 1, 1) @ np.array(t.matrix_world)[:3].T for t in objects]
    return np.quantile(np.concatenate(corners), (0, 1), 0)


def loose_parts(root: Object) -> list[Object]:
    """Meshes that touch the root's bounds and belong to nobody, as eyes and teeth often do."""
    own = meshes_of(root)
    low, high = bounds(own)
    return [
        each
        for each in bpy.context.view_layer.objects
        if each.type == "MESH"
        and not (each.parent or each in own or each.library or is_character(each))
        if ((low < (its := bounds([each]))[1]) & (its[0] < high)).all()
        if np.ptp(its, axis=0).max() < 2 * (high - low).max()
    ]


def dissect_root(root: Object) -> Dissected:
    to_face, places = read_markers(root)
    modelled = [each for each in meshes_of(root) + loose_parts(root) if not each.get(ADDED)]
    parts = [_read(each, to_face) for each in modelled]
    if not (parts := [part for part in parts if len(part.used)]):
        raise MarkerError(OFF_THE_FACE)
    check_meshes([part.obj for part in parts])
    counts = [len(part.used) for part in parts]
    if sum(counts) > MAX_VERTICES:
        raise VisemoError(f"the head has {sum(counts):,} vertices; the limit is {MAX_VERTICES:,}")
    points = np.concatenate([part.points for part in parts])
    triangles = np.concatenate([part.triangles + sum(counts[:at]) for at, part in enumerate(parts)])
    owners = np.repeat(range(len(parts)), counts)
    return Dissected(parts, triangles, *dissect(points, triangles, owners, places))


def rig(root: Object) -> Dissected:
    """Give the root's meshes their shape keys, from its markers. A failure changes nothing."""
    check_bare(root)
    own, head = meshes_of(root), dissect_root(root)
    shapes, end = muscle_shapes(head.face, head.tissue, head.eyeballs), 0
    for part in head.parts:
        start, end = end, end + len(part.used)
        write_shapes(part, {name: move[start:end] for name, move in shapes.items()})
        if part.obj not in own and shape_keys_of(part.obj):
            part.obj.parent = root
            part.obj.matrix_parent_inverse = root.matrix_world.inverted()
    return head
