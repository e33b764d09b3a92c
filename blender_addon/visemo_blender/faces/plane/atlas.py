"""Packs a region's tiles into one picture, and wires nodes that mix a few of them."""

import math
from collections.abc import Mapping
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Image, NodeSocket, NodeSocketFloat, NodeTree

from visemo.arrays import Array
from visemo.faces.photo.controls import SLOTS, Mix
from visemo.faces.photo.face_file import PhotoFace

from ..materials import packed_image, set_inputs

MAX_SIDE = 6144


def weight_path(name: str) -> str:
    return f'nodes["{name} weight"].outputs[0].default_value'


class Atlas(NamedTuple):
    part: str
    keyposes: list[int]  # in reading order, from the bottom
    columns: int

    @property
    def grid(self) -> Array:
        return np.array([self.columns, math.ceil(len(self.keyposes) / self.columns)])

    def tracks(self, mix: Mix) -> dict[str, Array]:
        """The (components, N) values of its nodes' sockets, by data path."""
        tiles = np.zeros(max(self.keyposes) + 1, int)
        tiles[self.keyposes] = np.arange(len(self.keyposes))
        tracks = {}
        for slot in range(SLOTS[self.part]):
            row, column = np.divmod(tiles[mix.keyposes[:, slot]], self.columns)
            place = np.array([column, row]) / self.grid[:, None]
            tracks[f'nodes["{self.part} {slot} tile"].inputs[2].default_value'] = place
            tracks[weight_path(f"{self.part} {slot}")] = mix.weights[None, :, slot]
        return tracks


def pack(face: PhotoFace, part: str) -> tuple[Atlas, Image]:
    keyposes = face.controls.looks if part == "face" else np.arange(len(face.keyposes))
    height, width = face.regions[part].mask.shape
    atlas = Atlas(part, keyposes.tolist(), math.ceil(math.sqrt(len(keyposes) * height / width)))
    shrink = math.ceil(max(atlas.grid * (width, height)) / MAX_SIDE)
    height, width = height // shrink, width // shrink
    sheet = np.zeros((atlas.grid.prod(), height, width, 3), np.float32)
    for start in range(0, len(keyposes), 64):
        tiles = face.tiles(part, keyposes[start : start + 64])
        tiles = tiles[:, : height * shrink, : width * shrink]
        small = tiles.reshape(-1, height, shrink, width, shrink, 3).mean((2, 4), np.float32)
        sheet[start : start + len(tiles)] = small[:, ::-1] / 255
    rows = sheet.reshape(-1, atlas.columns, height, width, 3).swapaxes(1, 2)
    return atlas, packed_image(f"{part} tiles", rows.reshape(-1, atlas.columns * width, 3))


class NodeBuilder:
    """Adds nodes to a tree, in columns."""

    def __init__(self, tree: NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str, inputs: Mapping[int, object], **settings: object) -> NodeSocket:
        added = self.tree.nodes.new(f"ShaderNode{kind}")
        column, row = divmod(len(self.tree.nodes), 6)
        added.location = 300 * column - 3000, -260 * row
        for name, value in settings.items():
            setattr(added, name, value)
        for index, value in inputs.items():
            if isinstance(value, NodeSocket):
                self.tree.links.new(value, added.inputs[index])
            else:
                set_inputs(added, {index: value})
        return added.outputs[0]

    def multiply_add(self, a: object, b: object, c: object, **settings: object) -> NodeSocket:
        return self.node("VectorMath", {0: a, 1: b, 2: c}, operation="MULTIPLY_ADD", **settings)

    def weight(self, name: str, value: float) -> NodeSocket:
        """Add a Value node, which is keyed at its `weight_path`."""
        socket = cast(NodeSocketFloat, self.node("Value", {}, name=f"{name} weight"))
        socket.default_value = value
        return socket

    def mixed(self, atlas: Atlas, image: Image, uv: NodeSocket) -> NodeSocket:
        total = None
        for slot in range(SLOTS[atlas.part]):
            name = f"{atlas.part} {slot}"
            place = self.multiply_add(uv, (*1 / atlas.grid, 0), (0, 0, 0), name=f"{name} tile")
            weight = self.weight(name, slot == 0)
            colour = self.node("TexImage", {0: place}, image=image, extension="EXTEND")
            total = self.multiply_add(colour, weight, total or (0, 0, 0))
        return total
