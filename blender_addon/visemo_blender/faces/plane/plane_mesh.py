"""Builds the plane's mesh and materials."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bpy.types import Collection, Material, Object

from visemo.arrays import Array
from visemo.faces.photo.face_file import PhotoFace
from visemo.faces.photo.layout import AT, HOLES, POINTS, SHADOW_COLOUR, Hole, millimetre
from visemo.faces.photo.learned import SHEET, learned

from ..materials import packed_image, picture_material, shader_of
from ..meshes import add_object, add_shape_key, new_mesh
from .atlas import Atlas, NodeBuilder, pack
from .fold_nodes import UV_MAP, shaded

# On the mesh: what turns a performance into its keys, and how its tiles are packed.
CONTROLS, ATLASES = "visemo_controls", "visemo_atlases"
FILM = "film"  # the weight of the filmed inside of the mouth, over the painted one
LAYER_GAP = 0.0004  # metres
KEY_RANGE = 10
# Within a sprite, from its top left. The mouth's lower corners would stick out past the chin.
WHOLE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
TAPERED = np.array([(0.05, 0), (0.95, 0), (0.95, 0.5), (0.72, 0.95), (0.28, 0.95), (0.05, 0.5)])


class Layer(NamedTuple):
    """Each vertex is a mixture of the face's points, plus a drop in pixels."""

    mixtures: Array  # (V, POINTS)
    drops: Array  # (V,)
    uvs: Array  # (V, 2) with v down
    faces: list[list[int]]
    depth: int
    material: Material


def pixel_size(face: PhotoFace) -> float:
    """The size of a pixel in metres, at which the face is life size."""
    return 0.001 / millimetre(face.mean)


def _picture(name: str, pixels: Array) -> Material:
    return picture_material(packed_image(name, pixels[::-1] / np.float32(255)))


def _skin(face: PhotoFace, transparent: bool, atlases: list[Atlas]) -> Layer:
    material, size = _picture("Skin", face.base[..., : 3 + transparent]), face.base.shape[1::-1]
    builder, socket = NodeBuilder(material.node_tree), shader_of(material).inputs["Emission Color"]
    colour = socket.links[0].from_socket
    base_node, uv = colour.node, builder.node("UVMap", {})
    tiled_parts = ["face", "cheeks"] if face.controls.has_tiles else []
    for part in tiled_parts:
        (atlas, image), region = pack(face, part), face.regions[part]
        (x, y), (height, width) = region.corner, region.mask.shape
        own = builder.multiply_add(
            uv, (size[0] / width, size[1] / height, 0), (-x / width, (y - size[1]) / height + 1, 0)
        )
        mask = packed_image(f"{part} mask", np.repeat(region.mask[::-1, :, None] / 255, 3, -1))
        mask.colorspace_settings.name = "Non-Color"  # type: ignore[assignment]
        share = builder.node("TexImage", {0: own}, image=mask, extension="CLIP")
        colour = builder.node("MixRGB", {0: share, 1: colour, 2: builder.mixed(atlas, image, own)})
        atlases.append(atlas)
    material.node_tree.links.new(shaded(builder, colour), socket)
    material.node_tree.nodes.active = base_node  # the one that Solid mode shows
    faces = face.triangles.tolist()
    return Layer(np.eye(POINTS), np.zeros(POINTS), face.mean / size, faces, 0, material)


def _film(face: PhotoFace, atlases: list[Atlas]) -> Material:
    widest = face.controls.mouth_gaps.argmax(keepdims=True)
    material = _picture("Inside", face.tiles("inside", widest)[0])
    tree, inputs = material.node_tree, shader_of(material).inputs
    (atlas, image), shown, builder = pack(face, "inside"), tree.nodes.active, NodeBuilder(tree)
    tree.links.new(builder.mixed(atlas, image, builder.node("UVMap", {})), inputs["Emission Color"])
    tree.links.new(builder.weight(FILM, 1), inputs["Alpha"])
    tree.nodes.active = shown
    atlases.append(atlas)
    return material


def _sprite(name: str, depth: int, material: Material) -> Layer:
    uvs = WHOLE if name.endswith("eye") else TAPERED
    u, v = uvs.T
    mixtures = np.zeros((len(uvs), POINTS))
    mixtures[:, AT[name]] = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], 1)
    return Layer(mixtures, np.zeros(len(uvs)), uvs, [list(range(len(uvs)))], depth, material)


def _shadows(hole: Hole, pixel: float) -> Iterator[Layer]:
    # Blender blends in linear light, and the morpher in sRGB.
    alpha = 1 - (1 - hole.shadow.darkness * np.linspace(1, 0, 32)) ** 2.2
    gradient = np.column_stack([np.tile(SHADOW_COLOUR, (32, 1)), 255 * alpha])
    material = _picture("Shadow", gradient[:, None])
    reaches = hole.shadow.top, -hole.shadow.bottom
    for depth, (edge, reach) in enumerate(zip(hole.opening, reaches, strict=True), 1):
        far = np.repeat([0, 1], len(edge))
        quads = [[at, at + 1, at + len(edge) + 1, at + len(edge)] for at in range(len(edge) - 1)]
        uvs = np.column_stack([np.full(len(far), 0.5), far])
        mixtures = np.eye(POINTS)[np.tile(edge, 2)]
        yield Layer(mixtures, far * reach * pixel, uvs, quads, depth, material)


def add_plane(collection: Collection, face: PhotoFace, name: str, transparent: bool) -> Object:
    """The picture stands upright, centred on the object's origin and facing -y."""
    atlases: list[Atlas] = []
    layers = [_skin(face, transparent, atlases)]
    for hole in HOLES:
        layers += _shadows(hole, millimetre(face.mean))
        for depth, sprite in enumerate(reversed(hole.sprites), 4):
            layers.append(_sprite(sprite, depth, _picture(sprite, face.sprites[sprite])))
    if face.controls.speaks:
        layers.append(_sprite("inside", 3, _film(face, atlases)))
    mixtures = np.concatenate([layer.mixtures for layer in layers])
    drops = np.concatenate([layer.drops for layer in layers])
    uvs = np.concatenate([layer.uvs for layer in layers])
    depths = np.concatenate([np.full(len(each.drops), each.depth * LAYER_GAP) for each in layers])

    def vertices(points: Array) -> Array:
        x, y = (mixtures @ points - np.divide(face.base.shape[1::-1], 2)).T
        return np.column_stack([x * pixel_size(face), depths, -(y + drops) * pixel_size(face)])

    starts = np.cumsum([0, *(len(each.drops) for each in layers)])
    # Reversed, as they run clockwise.
    faces = [
        [start + at for at in each[::-1]]
        for layer, start in zip(layers, starts, strict=False)
        for each in layer.faces
    ]
    own_uvs, fold_uvs = (
        (each * [1, -1] + [0, 1])[np.concatenate(faces)]
        for each in (uvs, mixtures @ learned().shape / SHEET)
    )
    mesh = new_mesh(name, vertices(face.rest), faces, own_uvs)
    mesh.uv_layers.new(name=UV_MAP).uv.foreach_set("vector", fold_uvs.ravel())
    materials = list(dict.fromkeys(layer.material for layer in layers))
    for material in materials:
        mesh.materials.append(material)
    slots = [materials.index(layer.material) for layer in layers for _ in layer.faces]
    mesh.polygons.foreach_set("material_index", slots)
    mesh[CONTROLS], mesh[ATLASES] = face.controls.dumps(), json.dumps(atlases)
    plane = add_object(name, mesh, collection)
    for key_name, offsets in zip(face.controls.names, face.keys, strict=True):
        key = add_shape_key(plane, key_name)
        key.data.foreach_set("co", vertices(face.rest + offsets).ravel())
        key.slider_min, key.slider_max = -KEY_RANGE, KEY_RANGE
    return plane
