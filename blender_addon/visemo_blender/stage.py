"""A portrait studio round a head: camera, lights, backdrop and render settings."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils import Vector

from visemo.arrays import ease

from .compat import ensure_nodes
from .head.look import look
from .materials import textured_material


class Framing(NamedTuple):
    """In metres."""

    field: float  # across the picture's short side
    drop: float  # of the picture's centre below the eyes


PORTRAIT, FACE, MOUTH = Framing(0.32, 0.027), Framing(0.235, 0.02), Framing(0.115, 0.066)
CAMERA_DISTANCE, SENSOR = 0.95, 36
# Place relative to the eyes, size in metres, watts and colour.
LIGHTS = {
    "Key": ((-0.6, -1.1, 0.45), 0.5, 14, (1.0, 0.96, 0.92)),
    "Fill": ((0.9, -1.0, -0.1), 1.2, 4.5, (0.92, 0.96, 1.0)),
    "Rim": ((0.6, 0.7, 0.6), 0.6, 10, (1.0, 0.95, 0.88)),
}


def _add(scene: Any, name: str, data: Any, place: Vector, target: Vector) -> Any:
    added = bpy.data.objects.new(name, data)
    added.location = place
    added.rotation_euler = (target - place).to_track_quat("-Z", "Y").to_euler()
    scene.collection.objects.link(added)
    return added


def _add_backdrop(scene: Any, centre: Vector) -> None:
    mesh = bpy.data.meshes.new("Backdrop")
    mesh.from_pydata([(-2, -2, 0), (2, -2, 0), (2, 2, 0), (-2, 2, 0)], [], [(0, 1, 2, 3)])
    mesh.uv_layers.new()
    glow = ease(np.hypot(*np.mgrid[-2:2:512j, -2:2:512j]), 0.75, 0.1)
    pixels = look().colours["backdrop"] * (0.75 + 0.4 * glow[..., None])
    # It glows rather than reflects, so that Cycles draws it without shadows or noise.
    inputs = {"Base Color": (0, 0, 0, 1), "Specular IOR Level": 0, "Emission Strength": 1}
    material = textured_material("Backdrop", pixels, 1, inputs, "Emission Color")
    material.cycles.emission_sampling = "NONE"
    mesh.materials.append(material)
    _add(scene, "Backdrop", mesh, centre + Vector((0, 0.9, 0)), centre + Vector((0, 2, 0)))


def add_studio(scene: Any, eyes: Vector, framing: Framing) -> None:
    """Light a head that faces -y, and point a camera at it."""
    centre = eyes + Vector((0, 0, -framing.drop))
    camera = bpy.data.cameras.new("Camera")
    portrait = scene.render.resolution_x < scene.render.resolution_y
    camera.sensor_fit = "HORIZONTAL" if portrait else "VERTICAL"
    camera.sensor_width = camera.sensor_height = SENSOR
    camera.lens = SENSOR * CAMERA_DISTANCE / framing.field
    scene.camera = _add(
        scene, "Camera", camera, eyes + Vector((0, -CAMERA_DISTANCE, -0.01)), centre
    )
    for name, (place, size, watts, colour) in LIGHTS.items():
        light = bpy.data.lights.new(name, "AREA")
        light.shape, light.size, light.energy, light.color = "DISK", size, watts, colour
        _add(scene, name, light, eyes + Vector(place), centre)
    scene.world = bpy.data.worlds.new("Studio")
    sky = next(node for node in ensure_nodes(scene.world).nodes if node.type == "BACKGROUND")
    sky.inputs["Color"].default_value = (0.16, 0.16, 0.17, 1)
    _add_backdrop(scene, centre)


def set_quality(scene: Any, quality: str) -> None:
    """Choose the engine. Both are set up, so that a saved scene can switch."""
    scene.render.engine = "CYCLES" if quality == "final" else "BLENDER_WORKBENCH"
    scene.view_settings.view_transform = "Standard"
    # Workbench's own lights are dim.
    scene.view_settings.exposure = 0 if quality == "final" else 0.85
    scene.render.use_persistent_data = True
    shading = scene.display.shading
    shading.color_type = "TEXTURE"
    scene.display.render_aa = "8"
    cycles = scene.cycles
    cycles.samples, cycles.max_bounces = 24, 4
    cycles.caustics_reflective = cycles.caustics_refractive = False
