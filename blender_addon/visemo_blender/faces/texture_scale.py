"""Moves a material's scaling of its textures into the UVs, as Workbench ignores that scaling.

A packed glTF stores its UVs in a corner of their range, and has each material enlarge them.
"""

from typing import Any

import numpy as np

from visemo.arrays import Array


def _scalings(material: Any) -> list[Any]:
    """Its Mapping nodes, if one still scale and shift serves all its textures."""
    if not (tree := material and material.node_tree) or tree.animation_data:
        return []
    sockets = [node.inputs["Vector"] for node in tree.nodes if node.type == "TEX_IMAGE"]
    nodes = [socket.links[0].from_node if socket.links else None for socket in sockets]
    if not all(node and node.type == "MAPPING" for node in nodes):
        return []
    values = np.array([_values(node) for node in nodes]).reshape(-1, 3, 3)
    return nodes if (values == values[:1]).all() and not values[:, 1].any() else []


def _values(node: Any) -> Array:
    return np.array([node.inputs[name].default_value for name in ("Location", "Rotation", "Scale")])


def _scale_uvs(mesh: Any, slot: int, shift: Array, scale: Array) -> None:
    slots, sizes = np.empty((2, len(mesh.polygons)), np.int32)
    mesh.polygons.foreach_get("material_index", slots)
    mesh.polygons.foreach_get("loop_total", sizes)
    is_own, uvs = np.repeat(slots == slot, sizes), np.empty((len(mesh.loops), 2), np.float32)
    for layer in mesh.uv_layers:
        layer.uv.foreach_get("vector", uvs.ravel())
        uvs[is_own] = uvs[is_own] * scale[:2] + shift[:2]
        layer.uv.foreach_set("vector", uvs.ravel())


def apply_texture_scale(objects: list[Any]) -> None:
    """The objects must be all the users of their materials, as those just imported are."""
    applied = []
    for mesh in {each.data for each in objects if each.type == "MESH"}:
        for slot, material in enumerate(mesh.materials):
            if nodes := _scalings(material):
                shift, _, scale = _values(nodes[0])
                _scale_uvs(mesh, slot, shift, scale)
                applied += nodes
    for node in applied:
        node.inputs["Location"].default_value = 0, 0, 0
        node.inputs["Scale"].default_value = 1, 1, 1
