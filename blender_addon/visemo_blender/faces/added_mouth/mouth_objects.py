"""The added parts of a mouth as objects, which ride on the skull and have their own shape keys."""

import bpy
import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from visemo.arrays import Array
from visemo.muscles.shapes import TEETH, muscle_shapes

from ...character.parts import parts_of
from ...compat import bones_of, mesh_of
from ..materials import image_nodes, textured_material
from ..meshes import METRES, add_object, new_mesh
from ..muscles.marker_objects import parent_matrix, read_markers
from ..muscles.muscle_rig import ADDED, Dissected, HeadMesh, write_shapes
from .mouth_parts import MouthPart

# Roughness, and the shader's other inputs. A white sheen would turn the dark parts grey.
GLOSSY, MATT = (0.3, {"Specular IOR Level": 0.5}), (1, {"Specular IOR Level": 0.0})
BRIDGE_OF_NOSE = (0, -15, 0)  # millimetres; no jaw or eye bone moves the skin there


def added_parts(root: Object) -> dict[str, Object]:
    return {each[ADDED]: each for each in parts_of(root) if each.get(ADDED)}


def remove_part(obj: Object) -> None:
    mesh = mesh_of(obj)
    bpy.data.objects.remove(obj)
    _drop_unused(mesh)


def _drop_unused(mesh: Mesh) -> None:
    materials = set(filter(None, mesh.materials))
    if not mesh.users:
        bpy.data.meshes.remove(mesh)
    for material in (each for each in materials if not each.users):
        images = {node.image for node in image_nodes(material) if node.image}
        bpy.data.materials.remove(material)
        bpy.data.batch_remove([image for image in images if not image.users])


def _skull(head: Dissected) -> tuple[Object, str]:
    """The skin's object, and the bone that carries the face if one does."""
    skin_points = head.skin.ravel()
    distances = np.linalg.norm(head.tissue.points[skin_points] - BRIDGE_OF_NOSE, axis=1)
    nearest = skin_points[distances.argmin()]
    for part in head.parts:
        if nearest < len(part.used):
            break
        nearest -= len(part.used)
    skin, armature = part.obj, part.obj.find_armature()
    deforming = {bone.name for bone in bones_of(armature) if bone.use_deform} if armature else ()
    groups = mesh_of(skin).vertices[part.used[nearest]].groups
    weights = {skin.vertex_groups[each.group].name: each.weight for each in groups}
    carriers = [name for name in weights if name in deforming]
    return skin, max(carriers, key=weights.__getitem__, default="")


def _mesh(part: MouthPart) -> Mesh:
    mesh = new_mesh(part.name, part.tissue.points * METRES, part.faces, part.uvs)
    mesh.shade_smooth()
    return mesh


def _new_object(part: MouthPart, skin: Object, bone: str) -> Object:
    obj = add_object(part.name, _mesh(part), skin.users_collection[0])
    material = textured_material(part.name, part.texture, *(GLOSSY if part.is_glossy else MATT))
    material.metallic = not part.is_glossy  # Workbench then tints its highlights
    mesh_of(obj).materials.append(material)
    obj[ADDED], obj.parent = part.name, skin.find_armature() if bone else skin
    if bone:
        obj.parent_type, obj.parent_bone = "BONE", bone
    return obj


def _refit(obj: Object, part: MouthPart) -> None:
    """The object stays, with its materials and any nudge that it was given."""
    old, obj.data = mesh_of(obj), _mesh(part)
    for material in old.materials:
        mesh_of(obj).materials.append(material)
    _drop_unused(old)
    obj.data.name = part.name


def _shapes(head: Dissected, part: MouthPart) -> dict[str, Array]:
    shapes = muscle_shapes(head.face, part.tissue)
    if part.tissue.kinds[0] != TEETH:
        return shapes
    # The lips may press teeth back, but only the jaw moves them any other way.
    return {
        name: move if name.startswith("jaw") else move * (0, 1, 0) for name, move in shapes.items()
    }


def place_parts(root: Object, head: Dissected, parts: list[MouthPart]) -> None:
    to_world = Matrix(np.linalg.inv(read_markers(root)[0]).tolist()) @ Matrix.Scale(1 / METRES, 4)
    (skin, bone), before = _skull(head), added_parts(root)
    bpy.context.view_layer.update()
    for part in parts:
        if obj := before.get(part.name):
            _refit(obj, part)
        else:
            obj = _new_object(part, skin, bone)
        obj.matrix_parent_inverse = parent_matrix(obj).inverted() @ to_world
        points = part.tissue.points
        whole = HeadMesh(obj, np.arange(len(points)), points, np.empty((0, 3)), np.eye(3) / METRES)
        write_shapes(whole, _shapes(head, part))
