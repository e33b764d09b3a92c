"""Makes Blender's meshes, objects, shape keys and BVH trees from arrays."""

import bpy
import numpy as np
from bpy.types import ID, Collection, Mesh, Object, ShapeKey
from mathutils.bvhtree import BVHTree

from visemo.arrays import Array

from ..compat import shape_keys_of

METRES = 0.001  # in a millimetre


def new_mesh(name: str, points: Array, faces: list[list[int]], uvs: Array) -> Mesh:
    """Make a mesh from (V, 3) points, with a UV for each corner of each face."""
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(points.tolist(), [], faces)
    mesh.uv_layers.new().uv.foreach_set("vector", uvs.astype(np.float32).ravel())
    return mesh


def add_object(name: str, data: ID | None, collection: Collection) -> Object:
    collection.objects.link(obj := bpy.data.objects.new(name, data))
    return obj


def add_shape_key(obj: Object, name: str) -> ShapeKey:
    """Add a shape key that is turned off, and the basis if the object has none."""
    if not shape_keys_of(obj):
        obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name=name, from_mix=False)
    key.value = 0
    return key


def bvh_tree(points: Array, triangles: Array) -> BVHTree:
    return BVHTree.FromPolygons(points.tolist(), triangles.tolist())
