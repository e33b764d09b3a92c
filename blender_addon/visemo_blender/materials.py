"""Materials that look alike in Workbench, EEVEE and Cycles, and survive export."""

from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from visemo.arrays import Array

from .compat import ensure_nodes

UNLIT = {"Base Color": (0, 0, 0, 1), "Specular IOR Level": 0, "Emission Strength": 1}


def packed_image(name: str, pixels: Array) -> Any:
    """An image from (rows, columns, 3) sRGB values, bottom row first."""
    rows, columns, _ = pixels.shape
    image = bpy.data.images.new(name, columns, rows)
    image.pixels.foreach_set(np.insert(pixels.astype(np.float32), 3, 1, -1).clip(0, 1).ravel())
    image.pack()
    return image


def textured_material(
    name: str,
    pixels: Array,
    roughness: float,
    inputs: Mapping[str, object],
    socket: str = "Base Color",
) -> Any:
    material = bpy.data.materials.new(name)
    material.roughness = roughness
    material.diffuse_color = (*pixels.mean((0, 1)) ** 2.2, 1)
    tree = ensure_nodes(material)
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.subsurface_method = "BURLEY"  # random walk leaks through an open mesh
    for key, value in {"Roughness": roughness, **inputs}.items():
        shader.inputs[key].default_value = value
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.extension = packed_image(name, pixels), "EXTEND"
    texture.location = shader.location.x - 320, shader.location.y
    tree.links.new(texture.outputs["Color"], shader.inputs[socket])
    tree.nodes.active = texture  # the one that Workbench shows
    return material


def picture_material(image: Any) -> Any:
    """Shows a picture as it is, unlit and with its transparency."""
    material = bpy.data.materials.new(image.name)
    material.roughness = 1
    tree = ensure_nodes(material)
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    for key, value in UNLIT.items():
        shader.inputs[key].default_value = value
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.extension = image, "EXTEND"
    texture.location = shader.location.x - 320, shader.location.y
    tree.links.new(texture.outputs["Color"], shader.inputs["Emission Color"])
    tree.links.new(texture.outputs["Alpha"], shader.inputs["Alpha"])
    tree.nodes.active = texture
    return material
