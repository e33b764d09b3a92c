"""The added parts of a mouth as objects, which ride on the skull and have their own shape keys."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from visemo.arrays import Array
from visemo.muscles.shapes import TEETH, muscle_shapes

from ...character.parts import parts_of
from ..materials import textured_material
from ..muscles.marker_objects import holder_of, read_markers
from ..muscles.muscle_rig import ADDED, Dissected, Part, write_shapes
from .mouth_parts import MouthPart

METRES = 0.001
# Roughness, and the shader's other inputs. A white sheen would turn the dark parts grey.
GLOSSY, MATT = (0.3, {"Specular IOR Level": 0.5}), (1, {"Specular IOR Level": 0.0})
BRIDGE_OF_NOSE = (0, -15, 0)  # millimetres; no jaw or eye bone moves the skin there


def added_parts(root: Any) -> dict[str, Any]:
    return {each[ADDED]: each for each in parts_of(root) if ADDED in each}


def remove_part(target: Any) -> None:
    mesh = target.data
    bpy.data.objects.remove(target)
    _drop_unused(mesh)


def _drop_unused(mesh: Any) -> None:
    materials = set(filter(None, mesh.materials))
    if not mesh.users:
        bpy.data.meshes.remove(mesh)
    for material in (each for each in materials if not each.users):
        nodes = material.node_tree.nodes if material.node_tree else ()
        images = {node.image for node in nodes if getattr(node, "image", None)}
        bpy.data.materials.remove(material)
        bpy.data.batch_remove([image for image in images if not image.users])


def _skull(head: Dissected, skin_points: Array) -> tuple[Any, str]:
    """The skin's object, and the bone that carries the face if one does."""
    distances = np.linalg.norm(head.tissue.points[skin_points] - BRIDGE_OF_NOSE, axis=1)
    nearest = skin_points[distances.argmin()]
    for part in head.parts:
        if nearest < len(part.used):
            break
        nearest -= len(part.used)
    skin, armature = part.target, part.target.find_armature()
    bones = armature.data.bones if armature else ()
    groups = skin.data.vertices[part.used[nearest]].groups
    weights = {skin.vertex_groups[each.group].name: each.weight for each in groups}
    carriers = [name for name in weights if name in bones and bones[name].use_deform]
    return skin, max(carriers, key=weights.__getitem__, default="")


def _mesh(part: MouthPart) -> Any:
    mesh = bpy.data.meshes.new(part.name)
    mesh.from_pydata((part.tissue.points * METRES).tolist(), [], part.faces)
    mesh.uv_layers.new().uv.foreach_set("vector", part.uvs.astype(np.float32).ravel())
    mesh.shade_smooth()
    return mesh


def _new_object(part: MouthPart, skin: Any, bone: str) -> Any:
    target = bpy.data.objects.new(part.name, _mesh(part))
    material = textured_material(part.name, part.texture, *(GLOSSY if part.is_glossy else MATT))
    material.metallic = not part.is_glossy  # Workbench then tints its highlights
    target.data.materials.append(material)
    target[ADDED], target.parent = part.name, skin.find_armature() if bone else skin
    if bone:
        target.parent_type, target.parent_bone = "BONE", bone
    skin.users_collection[0].objects.link(target)
    return target


def _refit(target: Any, part: MouthPart) -> None:
    """The object stays, with its materials and any nudge that it was given."""
    old, target.data = target.data, _mesh(part)
    for material in old.materials:
        target.data.materials.append(material)
    _drop_unused(old)
    target.data.name = part.name


def _shapes(head: Dissected, part: MouthPart) -> dict[str, Array]:
    shapes = muscle_shapes(head.face, part.tissue)
    if part.tissue.kinds[0] != TEETH:
        return shapes
    # The lips may press teeth back, but only the jaw moves them any other way.
    return {
        name: move if name.startswith("jaw") else move * (0, 1, 0) for name, move in shapes.items()
    }


def place_parts(root: Any, head: Dissected, skin_points: Array, parts: list[MouthPart]) -> None:
    to_world = Matrix(np.linalg.inv(read_markers(root)[0]).tolist()) @ Matrix.Scale(1 / METRES, 4)
    (skin, bone), before = _skull(head, skin_points), added_parts(root)
    bpy.context.view_layer.update()
    for part in parts:
        if target := before.get(part.name):
            _refit(target, part)
        else:
            target = _new_object(part, skin, bone)
        target.matrix_parent_inverse = holder_of(target).inverted() @ to_world
        points = part.tissue.points
        whole = Part(target, np.arange(len(points)), points, np.empty((0, 3)), np.eye(3) / METRES)
        write_shapes(whole, _shapes(head, part))
