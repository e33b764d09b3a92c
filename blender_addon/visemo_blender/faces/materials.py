"""Materials that look alike in Workbench, EEVEE and Cycles, and survive export."""

from collections.abc import Mapping
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Image, Material, Node, ShaderNodeBsdfPrincipled, ShaderNodeTexImage

from visemo.arrays import Array

from ..compat import ensure_nodes

UNLIT = {"Base Color": (0, 0, 0, 1), "Specular IOR Level": 0, "Emission Strength": 1}


def rgb(code: str) -> Array:
    if len(code) != 7 or code[0] != "#":
        raise ValueError(f"{code!r} is not a colour like '#dba585'")
    return np.array(list(bytes.fromhex(code[1:])), np.float32) / 255


def packed_image(name: str, pixels: Array) -> Image:
    """An image from (rows, columns, 3 or 4) sRGB values, bottom row first."""
    rows, columns, channels = pixels.shape
    image = bpy.data.images.new(name, columns, rows, alpha=channels == 4)
    whole = np.ones((rows, columns, 4), np.float32)
    whole[..., :channels] = pixels
    image.pixels.foreach_set(whole.clip(0, 1, out=whole).ravel())  # type: ignore[attr-defined]
    image.pack()
    return image


def shader_of(material: Material) -> ShaderNodeBsdfPrincipled:
    nodes = ensure_nodes(material).nodes
    return next(node for node in nodes if isinstance(node, ShaderNodeBsdfPrincipled))


def image_nodes(material: Material) -> list[ShaderNodeTexImage]:
    nodes = material.node_tree.nodes if material.node_tree else ()
    return [node for node in nodes if isinstance(node, ShaderNodeTexImage)]


def set_inputs(node: Node, values: Mapping[Any, object]) -> None:
    for name, value in values.items():
        node.inputs[name].default_value = value


def _material(image: Image, inputs: Mapping[str, object], links: Mapping[str, str]) -> Material:
    material = bpy.data.materials.new(image.name)
    shader, tree = shader_of(material), material.node_tree
    set_inputs(shader, inputs)
    texture = cast(ShaderNodeTexImage, tree.nodes.new("ShaderNodeTexImage"))
    texture.image, texture.extension = image, "EXTEND"
    texture.location = shader.location.x - 320, shader.location.y
    for output, socket in links.items():
        tree.links.new(texture.outputs[output], shader.inputs[socket])  # type: ignore[call-overload]
    tree.nodes.active = texture  # the one that Workbench shows
    return material


def textured_material(
    name: str, pixels: Array, roughness: float, inputs: Mapping[str, object]
) -> Material:
    image = packed_image(name, pixels)
    material = _material(image, {"Roughness": roughness, **inputs}, {"Color": "Base Color"})
    material.roughness, material.diffuse_color = roughness, (*pixels.mean((0, 1)) ** 2.2, 1)
    shader_of(material).subsurface_method = "BURLEY"  # random walk leaks through an open mesh
    return material


def flat_material(name: str, colour: tuple[float, ...]) -> Material:
    """A material that shows one colour, whatever the light."""
    material = bpy.data.materials.new(name)
    set_inputs(shader_of(material), UNLIT | {"Emission Color": (*colour, 1)})
    material.diffuse_color, material.roughness = (*colour, 1), 1
    material.cycles.emission_sampling = "NONE"
    return material


def picture_material(image: Image) -> Material:
    """A material that shows a picture as it is. It glows, but is not sampled as a light."""
    material = _material(image, UNLIT, {"Color": "Emission Color", "Alpha": "Alpha"})
    material.roughness, material.cycles.emission_sampling = 1, "NONE"
    return material
