"""Reads a head's meshes as they are posed, and writes the muscle rig's shapes on them."""

from contextlib import ExitStack
from typing import Any, NamedTuple

import bpy
import numpy as np

from visemo import VisemoError
from visemo.arrays import Array, best_turn
from visemo.faces.rigs.name_match import match_shapes
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.muscles.anatomy import Anatomy, MarkerError
from visemo.muscles.shapes import Tissue, muscle_shapes

from ...character.parts import coordinates, is_character, parts_of
from .dissection import OFF_THE_FACE, dissect
from .marker_objects import read_markers

# On a mesh's shape keys: the names of those that we made, and may replace.
OURS = "visemo_muscles"
# On an object that we put into the mouth: which part it is.
ADDED = "visemo_mouth_part"
MAX_VERTICES = 300_000  # in the head
HEAD = np.array([(-130, -150, -210), (130, 170, 140)])  # millimetres, in the face's own space
SMALLEST_MOVE = 0.05


class Part(NamedTuple):
    target: Any
    used: Array  # the vertices that are in the head
    points: Array  # theirs, in the face's space
    triangles: Array  # among those
    axes: Array  # the object's own, in the face's space


class Dissected(NamedTuple):
    parts: list[Part]
    triangles: Array  # of all the parts, as one mesh
    face: Anatomy
    tissue: Tissue


def meshes_of(root: Any) -> list[Any]:
    return [each for each in parts_of(root) if each.type == "MESH" and not each.hide_render]


def _our_keys(mesh: Any) -> list[Any]:
    names = mesh.shape_keys.get(OURS, "").split() if mesh.shape_keys else []
    return [
        mesh.shape_keys.key_blocks[name] for name in names if name in mesh.shape_keys.key_blocks
    ]


def is_rigged(root: Any) -> bool:
    return any(_our_keys(each.data) for each in meshes_of(root))


def check_bare(root: Any) -> None:
    """Shape keys that Visemo knows would be used in place of ours, or overwritten."""
    for target in meshes_of(root) + loose_parts(root):
        keys = target.data.shape_keys.key_blocks[1:] if target.data.shape_keys else ()
        ours = _our_keys(target.data)
        names = [key.name for key in keys if key not in ours]
        for control in match_shapes(names, vocabularies())[0][:1]:
            remedy = "it may act as it is, or else remove such keys"
            raise VisemoError(
                f"{target.name} already has a shape key called {control.name}; {remedy}"
            )


def check_meshes(targets: list[Any]) -> None:
    for target in targets:
        mesh = target.data
        if mesh.library or mesh.override_library:
            raise VisemoError(f"the mesh {mesh.name} is linked; make it local first")
        if any(each.type == "MIRROR" and each.show_render for each in target.modifiers):
            raise VisemoError(f"apply the Mirror modifier of {target.name} first")


def _posed(target: Any) -> Array:
    """The mesh's own vertices in the world: under its armature, but not our shape keys."""
    silenced = [(key, "mute", True) for key in _our_keys(target.data)]
    silenced += [
        (each, "show_viewport", False) for each in target.modifiers if each.type != "ARMATURE"
    ]
    with ExitStack() as restore:
        for holder, name, value in silenced:
            restore.callback(setattr, holder, name, getattr(holder, name))
            setattr(holder, name, value)
        evaluated = target.evaluated_get(bpy.context.evaluated_depsgraph_get())
        points = np.insert(coordinates(evaluated.data.vertices), 3, 1, 1)
        return points @ np.array(evaluated.matrix_world).T


def _read(target: Any, to_face: Array) -> Part:
    points = (_posed(target) @ to_face.T)[:, :3]
    triangles = np.empty((len(target.data.loop_triangles), 3), np.int32)
    target.data.loop_triangles.foreach_get("vertices", triangles.ravel())
    is_inside = ((HEAD[0] < points) & (points < HEAD[1])).all(1)
    used, own = np.unique(triangles[is_inside[triangles].any(1)], return_inverse=True)
    axes = (to_face @ np.array(target.matrix_world))[:3, :3].T
    return Part(target, used, points[used], own.reshape(-1, 3), axes)


def write_shapes(part: Part, shapes: dict[str, Array]) -> None:
    target = part.target
    shapes = {name: move for name, move in shapes.items() if np.abs(move).max() > SMALLEST_MOVE}
    for key in _our_keys(target.data):
        if key.name not in shapes:
            target.shape_key_remove(key)
    if not shapes:
        return
    if target.data.users - target.data.use_fake_user > 1:  # such as two eyes of one mesh
        target.data = target.data.copy()
    if not target.data.shape_keys:
        target.shape_key_add(name="Basis")
    keys = target.data.shape_keys
    rest = coordinates(keys.reference_key.data)
    # The head is rigid under its armature, so one turn and one scale undo the pose.
    is_head = part.points[:, 2] > np.median(part.points[:, 2]) - 60
    both = part.points[is_head], rest[part.used][is_head] @ part.axes
    posed, unposed = (each - each.mean(0) for each in both)
    back = best_turn(posed, unposed) @ np.linalg.pinv(part.axes)
    back *= np.linalg.norm(unposed) / np.linalg.norm(posed)
    for name, move in shapes.items():
        key = keys.key_blocks.get(name) or target.shape_key_add(name=name, from_mix=False)
        points = rest.copy()
        points[part.used] += move @ back
        key.data.foreach_set("co", points.ravel())
        key.value = 0
    keys[OURS] = " ".join(shapes)
    target.data.update()


def bounds(targets: list[Any]) -> Array:
    """The lowest and the highest corner, in the world."""
    corners = [np.insert(t.bound_box, 3, 1, 1) @ np.array(t.matrix_world)[:3].T for t in targets]
    return np.quantile(np.concatenate(corners), (0, 1), 0)


def loose_parts(root: Any) -> list[Any]:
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


def dissect_root(root: Any) -> tuple[list[Part], Array, tuple[Anatomy, Tissue, dict[str, Array]]]:
    """The head's parts, their triangles as one mesh, and what that is made of."""
    to_face, places = read_markers(root)
    modelled = [each for each in meshes_of(root) + loose_parts(root) if ADDED not in each]
    parts = [_read(each, to_face) for each in modelled]
    if not (parts := [part for part in parts if len(part.used)]):
        raise MarkerError(OFF_THE_FACE)
    check_meshes([part.target for part in parts])
    counts = [len(part.used) for part in parts]
    if sum(counts) > MAX_VERTICES:
        raise VisemoError(f"the head has {sum(counts):,} vertices; the limit is {MAX_VERTICES:,}")
    points = np.concatenate([part.points for part in parts])
    triangles = np.concatenate([part.triangles + sum(counts[:at]) for at, part in enumerate(parts)])
    owners = np.repeat(range(len(parts)), counts)
    return parts, triangles, dissect(points, triangles, owners, places)


def rig(root: Any) -> Dissected:
    """Give the root's meshes their shape keys, from its markers. A failure changes nothing."""
    check_bare(root)
    own, (parts, triangles, head) = meshes_of(root), dissect_root(root)
    shapes, start = muscle_shapes(*head), 0
    for part in parts:
        write_shapes(
            part, {name: move[start : start + len(part.used)] for name, move in shapes.items()}
        )
        start += len(part.used)
        if part.target not in own and part.target.data.shape_keys:
            part.target.parent = root
            part.target.matrix_parent_inverse = root.matrix_world.inverted()
    return Dissected(parts, triangles, *head[:2])
