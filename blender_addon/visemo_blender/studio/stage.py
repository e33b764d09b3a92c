"""A portrait studio round a head: camera, lights, backdrop and render settings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import ID, AreaLight, Mesh, Object, Scene, View3DShading
from mathutils import Matrix, Vector

from visemo.arrays import ease

from ..character.appearance import shading_of
from ..character.kind import FlatView
from ..compat import ensure_nodes
from ..faces.head.person import plain_person
from ..faces.materials import packed_image, picture_material, set_inputs
from ..faces.meshes import add_object, new_mesh


class Framing(NamedTuple):
    field: float  # metres across the picture's short side
    drop: float  # metres, of the picture's centre below the eyes


PORTRAIT = Framing(0.32, 0.027)
FRAMINGS = {"portrait": PORTRAIT, "face": Framing(0.235, 0.02), "mouth": Framing(0.115, 0.066)}
DRAFT_EXPOSURE = 0.85  # Workbench's own lights are dim
DRAFT_SAMPLES = 4  # of Cycles, for a face that Workbench cannot show
ENGINES = {"draft": "BLENDER_WORKBENCH", "final": "CYCLES"}
FLAT_BACKDROP = "visemo_backdrop"  # on ours, which gives way to a set
SKY = 0.16, 0.16, 0.17
CAMERA_DISTANCE, SENSOR = 0.95, 36
# Place relative to the eyes, size in metres, watts and colour.
LIGHTS = {
    "Key": ((-0.6, -1.1, 0.45), 0.5, 14, (1.0, 0.96, 0.92)),
    "Fill": ((0.9, -1.0, -0.1), 1.2, 4.5, (0.92, 0.96, 1.0)),
    "Rim": ((0.6, 0.7, 0.6), 0.6, 10, (1.0, 0.95, 0.88)),
}


def _backdrop(scale: float) -> Mesh:
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    mesh = new_mesh("Backdrop", 2 * scale * corners, [[0, 1, 2, 3]], corners[:, :2] > 0)
    glow = ease(np.hypot(*np.mgrid[-2:2:512j, -2:2:512j]), 0.75, 0.1)
    pixels = plain_person().colours["backdrop"] * (0.75 + 0.4 * glow[..., None])
    # It glows rather than reflects, so that Cycles draws it without shadows or noise.
    mesh.materials.append(picture_material(packed_image("Backdrop", pixels)))
    return mesh


def add_studio(scene: Scene, face: Matrix, framing: Framing = PORTRAIT) -> Object:
    """Return a new camera on a face. A scene that has no lights also gets those and a backdrop."""
    scale, drop = face.to_scale().x, framing.drop

    def add(name: str, data: ID, place: Sequence[float], target: Sequence[float] = ()) -> Object:
        added = add_object(name, data, scene.collection)
        aim = (Vector(target or (0, 0, -drop)) - Vector(place)).to_track_quat("-Z", "Y")
        added.location = face @ Vector(place)
        added.rotation_euler = (face.to_quaternion() @ aim).to_euler()
        return added

    camera = bpy.data.cameras.new("Portrait")
    upright = scene.render.resolution_x < scene.render.resolution_y
    camera.sensor_fit = "HORIZONTAL" if upright else "VERTICAL"
    camera.sensor_width = camera.sensor_height = SENSOR
    camera.lens = SENSOR * CAMERA_DISTANCE / framing.field
    camera.clip_start, camera.clip_end = 0.1 * scale, 100 * scale
    portrait = add("Portrait", camera, (0, -CAMERA_DISTANCE, -0.01))
    if scene.display.shading.color_type == "MATERIAL":  # in which Workbench draws blank eyes
        scene.display.shading.color_type = "TEXTURE"
    if any(each.type == "LIGHT" for each in scene.objects):
        return portrait
    for name, (place, size, watts, colour) in LIGHTS.items():
        light = cast(AreaLight, bpy.data.lights.new(name, "AREA"))
        light.shape, light.size, light.color = "DISK", size * scale, colour
        light.energy = watts * scale**2
        light.cutoff_distance = 0.2 * scale  # unused, but the viewport draws a line so long
        add(name, light, place)
    if not scene.render.film_transparent:
        add("Backdrop", _backdrop(scale), (0, 0.9, -drop), (0, 2, -drop))[FLAT_BACKDROP] = True
    if not scene.world:
        add_world(scene, SKY)
    return portrait


def add_world(scene: Scene, colour: tuple[float, ...]) -> None:
    scene.world = bpy.data.worlds.new("Studio")
    sky = next(node for node in ensure_nodes(scene.world).nodes if node.type == "BACKGROUND")
    scene.world.color = colour
    set_inputs(sky, {"Color": (*colour, 1)})


def add_flat_camera(scene: Scene, view: FlatView, quality: str) -> None:
    """Look straight at a flat face."""
    camera, (x, z) = bpy.data.cameras.new("Portrait"), view.centre
    camera.type, camera.sensor_fit, camera.ortho_scale = "ORTHO", "HORIZONTAL", view.width
    scene.camera = add_object("Portrait", camera, scene.collection)
    scene.camera.location, scene.camera.rotation_euler = (x, -1, z), (np.pi / 2, 0, 0)
    set_quality(scene, quality, is_flat=True)
    # Nothing is lit, so samples only smooth edges; a narrow filter keeps the picture sharp.
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 8, False, 1
    scene.render.dither_intensity = 0
    if view.paper:
        add_world(scene, view.paper)


def set_viewport_shading(shading: View3DShading, character: Object) -> None:
    wanted = shading_of(character)
    if wanted == "nodes" and shading.type == "SOLID":
        shading.type = "MATERIAL"
    if wanted == "flat":  # outlines would show the patches that cover the eyes and teeth
        shading.light, shading.show_object_outline = "FLAT", False


@contextmanager
def isolated_scene(meshes: list[Object], side: int) -> Iterator[Scene]:
    """A temporary scene that shows the meshes alone to an orthographic camera, for one frame."""
    scene, camera = bpy.data.scenes.new("Isolated"), bpy.data.cameras.new("Isolated")
    scene.camera, camera.type = bpy.data.objects.new("Isolated", camera), "ORTHO"
    for each in [scene.camera, *meshes]:
        scene.collection.objects.link(each)
    scene.render.resolution_x = scene.render.resolution_y = side
    scene.frame_start = scene.frame_end = bpy.context.scene.frame_current
    set_quality(scene, "draft")
    scene.display.render_aa = "FXAA"  # one pass, as only the tracker sees it
    try:
        yield scene
    finally:
        bpy.data.batch_remove([scene.camera, camera, scene])


def set_quality(scene: Scene, quality: str, is_flat: bool = False) -> None:
    """Choose the engine. Both are set up, so that a saved scene can switch."""
    scene.render.engine = ENGINES[quality]  # type: ignore[assignment]
    scene.view_settings.view_transform = "Standard"  # type: ignore[assignment]
    scene.view_settings.exposure = 0 if quality == "final" or is_flat else DRAFT_EXPOSURE
    scene.render.use_persistent_data = True
    shading = scene.display.shading
    shading.color_type, shading.light = "TEXTURE", "FLAT" if is_flat else "STUDIO"
    scene.display.render_aa = "8"
    cycles = scene.cycles
    cycles.samples, cycles.max_bounces = 24, 4
    cycles.caustics_reflective = cycles.caustics_refractive = False
