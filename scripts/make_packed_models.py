"""Remakes tests/blender_addon/faces/models, compressed by the `gltfpack` on the PATH."""

import subprocess
import tempfile
from pathlib import Path
from typing import cast

import bpy
import numpy as np
from bpy.types import ArmatureModifier, FloatColorAttribute, Mesh

FOLDER = Path(__file__).parent.parent / "tests/blender_addon/faces/models"
# Between them they use every kind of stream and filter.
PACKINGS = {"ext": ["-c"], "filtered": ["-cc", "-vpf"], "khr": ["-cz", "-vpf"]}


def build_scene() -> None:
    """A painted ball with a shape key and a loose edge, on a bone that turns."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    bone = rig.pose.bones[0]
    bone.name = "head"
    for frame, turn in {1: (1, 0, 0, 0), 5: (0.1, 0.7, -0.5, 0.5)}.items():
        bone.rotation_quaternion = turn
        bone.keyframe_insert("rotation_quaternion", frame=frame)
    bpy.ops.mesh.primitive_uv_sphere_add(segments=24, ring_count=12, location=(0, 0, 1))
    ball = bpy.context.object
    mesh = cast(Mesh, ball.data)
    mesh.shade_smooth()
    mesh.vertices.add(1)
    mesh.edges.add(1)
    mesh.edges[-1].vertices = 0, len(mesh.vertices) - 1
    points = np.array([vertex.co for vertex in mesh.vertices])
    paint = mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT")
    cast(FloatColorAttribute, paint).data.foreach_set(
        "color", np.insert(points / 2 + 0.5, 3, 1, 1).ravel()
    )
    mesh.color_attributes.active_color = paint
    ball.shape_key_add(name="Basis")
    points[:, 2] += 0.5 * points[:, 2].clip(max=0)
    jaw = ball.shape_key_add(name="jawOpen")
    jaw.data.foreach_set("co", points.ravel())
    jaw.value = 0
    ball.vertex_groups.new(name="head").add(range(len(points)), 1, "REPLACE")
    ball.parent = cast(ArmatureModifier, ball.modifiers.new("Armature", "ARMATURE")).object = rig
    bpy.context.scene.frame_set(1)


if __name__ == "__main__":
    build_scene()
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, "plain.glb")
        bpy.ops.export_scene.gltf(
            filepath=str(plain), use_mesh_edges=True, export_vertex_color="ACTIVE"
        )
        for name, flags in PACKINGS.items():
            packed = FOLDER / f"{name}.glb"
            subprocess.run(["gltfpack", "-i", plain, "-o", packed, "-kv", *flags], check=True)
