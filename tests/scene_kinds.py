"""Small scenes, each of which the farm could get wrong in its own way.

A kind is a function of the scene and of a folder for its files.
"""

import os
import struct

import bpy
import numpy as np
from PIL import Image

from support import is_windows
from visemo.os_compat import lacks_opengl_driver
from visemo_blender.compat import set_picture_format, strips

FRAMES = 6
KINDS = {}
HANDLER = "import bpy, os, time\n@bpy.app.handlers.render_pre.append\ndef _(scene, *_):\n    {}\n"


def kind(build):
    KINDS[build.__name__] = build
    return build


def small_scene(frames=4):
    """A cube that moves."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene, cube = bpy.context.scene, bpy.data.objects["Cube"]
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 32, 24, frames
    for frame in (1, frames):
        cube.location.z = frame / frames
        cube.keyframe_insert("location", frame=frame)
    return scene


def scripted_scene(frames=4, each_frame=None):
    """`each_frame` is a line of Python for a script in the file."""
    scene = small_scene(frames)
    if each_frame:
        script = bpy.data.texts.new("script.py")
        script.use_module = True
        script.write(HANDLER.format(each_frame))
    return scene


def saved(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


def picture(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(np.random.default_rng(seed).integers(0, 255, (4, 4, 3), "uint8")).save(path)
    return str(path)


def textured(path, source="FILE"):
    tree = bpy.data.materials["Material"].node_tree
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.load(path)
    node.image.source = source
    tree.links.new(node.outputs[0], tree.nodes["Material Output"].inputs[0])
    return node


def compositor(scene):
    """Its tree, and its Render Layers node."""
    if bpy.app.version < (5, 0):
        scene.use_nodes = True
        return scene.node_tree, scene.node_tree.nodes["Render Layers"]
    tree = scene.compositing_node_group = bpy.data.node_groups.new("Tree", "CompositorNodeTree")
    tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    layers = tree.nodes.new("CompositorNodeRLayers")
    tree.links.new(layers.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    return tree, layers


def file_output(scene, folder, name, item):
    tree, layers = compositor(scene)
    node = tree.nodes.new("CompositorNodeOutputFile")
    if bpy.app.version >= (5, 0):
        node.directory, node.file_name = str(folder), name
        node.file_output_items.new("RGBA", item)
    else:
        node.base_path, node.file_slots[0].path = f"{folder}/", name
    tree.links.new(layers.outputs[0], node.inputs[0])


def multilayer(scene):
    settings = scene.render.image_settings
    if bpy.app.version >= (5, 0):
        settings.media_type = "MULTI_LAYER_IMAGE"
    settings.file_format, settings.color_depth = "OPEN_EXR_MULTILAYER", "32"


def geometry_nodes():
    """The cube's modifier, its tree, and that tree's input and output sockets."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for way in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
    modifier = bpy.data.objects["Cube"].modifiers.new("Nodes", "NODES")
    modifier.node_group = tree
    ends = tree.nodes.new("NodeGroupInput").outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0]
    return modifier, tree, *ends


def bake(folder, cache, on_disk):
    saved(folder / "shot.blend")
    cache.frame_end, cache.use_disk_cache = FRAMES, on_disk
    bpy.ops.ptcache.bake_all()
    # Only the cache still has them fall.
    bpy.context.scene.gravity = (0, 0, 0)


@kind
def plain(scene, folder):
    pass


@kind
def workbench(scene, folder):
    scene.render.engine, scene.display.render_aa, scene.frame_end = "BLENDER_WORKBENCH", "OFF", 2


if lacks_opengl_driver():
    del KINDS["workbench"]


@kind
def from_frame_0_in_steps(scene, folder):
    scene.frame_start, scene.frame_step, scene.frame_end = 0, 2, 5


@kind
def turntable(scene, folder):
    driver = scene.objects["Cube"].driver_add("rotation_euler", 2).driver
    target = driver.variables.new().targets[0]
    target.id_type, target.id, target.data_path = "SCENE", scene, "frame_end"
    driver.expression = "frame / var"


@kind
def motion_blur(scene, folder):
    scene.render.use_motion_blur = scene.cycles.use_animated_seed = True


@kind
def cuts(scene, folder):
    other = scene.camera.copy()
    other.location.z += 1
    scene.collection.objects.link(other)
    for frame, camera in {1: scene.camera, 4: other}.items():
        scene.timeline_markers.new("", frame=frame).camera = camera


@kind
def border(scene, folder):
    scene.render.use_border = scene.render.use_crop_to_border = True
    scene.render.border_min_x = 0.25


@kind
def odd_and_anamorphic(scene, folder):
    scene.render.resolution_x, scene.render.resolution_y, scene.render.pixel_aspect_x = 51, 33, 2


@kind
def translucent(scene, folder):
    scene.render.film_transparent, scene.cycles.samples = True, 32
    bpy.data.materials["Material"].node_tree.nodes["Principled BSDF"].inputs[
        "Alpha"
    ].default_value = 0.2


@kind
def grey_16_bit(scene, folder):
    scene.render.image_settings.color_mode, scene.render.image_settings.color_depth = "BW", "16"


@kind
def tiff_16_bit(scene, folder):
    set_picture_format(scene, "TIFF")
    scene.render.image_settings.color_depth = "16"


@kind
def jpeg(scene, folder):
    set_picture_format(scene, "JPEG")


@kind
def layers_and_passes(scene, folder):
    multilayer(scene)
    scene.view_layers.new("Second").use_pass_normal = scene.view_layers[0].use_pass_z = True


@kind
def stereo(scene, folder):
    scene.render.use_multiview = True


@kind
def stereo_in_layers(scene, folder):
    multilayer(scene)
    scene.render.use_multiview, scene.render.image_settings.views_format = True, "MULTIVIEW"


@kind
def output_node_without_numbers(scene, folder):
    file_output(scene, folder / "alone/nodes", "beauty.v1", "colour")


@kind
def absolute_texture(scene, folder):
    textured(picture(folder.parent / "elsewhere/wall.png"))


@kind
def odd_characters(scene, folder):
    name = "take 1 [é]/#a%.png" if is_windows else "take 1:2 [é]/.../#a*.png"
    textured(picture(folder / name)).image.filepath = f"//{name}"


@kind
def path_from_windows(scene, folder):
    textured(picture(folder / "maps/wall.png")).image.filepath = "//maps\\wall.png"


@kind
def several_spellings(scene, folder):
    """Where the disk ignores case, so does the scene."""

    def spelt(name):
        other = str(folder / name).swapcase()
        return other if os.path.exists(other) else str(folder / name)  # noqa: PTH110

    first = textured(picture(folder / "Maps/a.png", 7))
    picture(folder / "Maps/b.png", 8)
    tree = first.id_data
    shown = first.outputs[0]
    for name in ("Maps/a.png", "Maps/b.png"):
        mix = tree.nodes.new("ShaderNodeMixRGB")
        tree.links.new(shown, mix.inputs[1])
        tree.links.new(textured(spelt(name)).outputs[0], mix.inputs[2])
        shown = mix.outputs[0]
    tree.links.new(shown, tree.nodes["Material Output"].inputs[0])


@kind
def tiles(scene, folder):
    for number in (1001, 1002):
        path = picture(folder / f"skin.{number}.png", number)
    image = textured(path).image
    image.filepath, image.source = str(folder / "skin.<UDIM>.png"), "TILED"
    image.reload()
    for corner in bpy.data.meshes["Cube"].uv_layers[0].uv:
        corner.vector.x *= 2


@kind
def sequence(scene, folder):
    paths = [picture(folder / f"clip_{frame:03}.png", frame) for frame in range(1, FRAMES + 1)]
    textured(paths[0], "SEQUENCE").image_user.frame_duration = FRAMES


@kind
def linked_twice_over(scene, folder):
    textured(picture(folder / "wall.png"))
    for name in ("materials", "props"):
        library = saved(folder / f"lib/{name}.blend")
        scene = small_scene(FRAMES)
        with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
            wanted.meshes = ["Cube"]
        if name == "materials":
            scene.objects["Cube"].active_material = wanted.meshes[0].materials[0]
        else:
            scene.objects["Cube"].data = wanted.meshes[0]


@kind
def world_picture(scene, folder):
    tree = scene.world.node_tree
    node = tree.nodes.new("ShaderNodeTexEnvironment")
    node.image = bpy.data.images.load(picture(folder / "sky.png"))
    tree.links.new(node.outputs[0], tree.nodes["Background"].inputs[0])


@kind
def displacement(scene, folder):
    texture = bpy.data.textures.new("Bumps", "IMAGE")
    texture.image = bpy.data.images.load(picture(folder / "bumps.png"))
    scene.objects["Cube"].modifiers.new("Bumps", "DISPLACE").texture = texture


@kind
def picture_strips(scene, folder):
    strips(scene).new_image("Title", picture(folder / "title.png"), 1, 3, fit_method="FIT")


@kind
def ies_light(scene, folder):
    (folder / "lamp.ies").write_text(
        "IESNA91\nTILT=NONE\n1 -1 1 3 1 1 2 0 0 0\n1 1 10\n0 90 180\n0\n9000 10 10\n"
    )
    light = bpy.data.lights["Light"]
    if not light.node_tree:
        light.use_nodes = True
    node = light.node_tree.nodes.new("ShaderNodeTexIES")
    node.mode, node.filepath = "EXTERNAL", str(folder / "lamp.ies")
    light.node_tree.links.new(node.outputs[0], light.node_tree.nodes["Emission"].inputs[1])


@kind
def mesh_cache(scene, folder):
    corners = np.array([each.co for each in bpy.data.meshes["Cube"].vertices])
    growing = np.multiply.outer(np.linspace(0.3, 1.5, FRAMES), corners)
    numbers = np.concatenate([np.arange(FRAMES) / 24, growing.ravel()]).astype(">f4")
    (folder / "grow.mdd").write_bytes(struct.pack(">2i", FRAMES, 8) + numbers.tobytes())
    scene.objects["Cube"].modifiers.new("Grow", "MESH_CACHE").filepath = str(folder / "grow.mdd")


@kind
def alembic(scene, folder):
    bpy.ops.wm.alembic_export(filepath=str(folder / "cube.abc"), as_background_job=False)
    for each in list(scene.objects):
        each.hide_render = each.type == "MESH"
    bpy.ops.wm.alembic_import(filepath=str(folder / "cube.abc"), as_background_job=False)


@kind
def imported_by_a_node(scene, folder):
    if hasattr(bpy.types, "GeometryNodeImportSTL"):
        bpy.ops.wm.stl_export(filepath=str(folder / "big.stl"), global_scale=1.5)
        _, tree, _, out = geometry_nodes()
        node = tree.nodes.new("GeometryNodeImportSTL")
        node.inputs[0].default_value = str(folder / "big.stl")
        tree.links.new(node.outputs[0], out)


@kind
def unbaked_cloth(scene, folder):
    scene.gravity.z, cube = -90, scene.objects["Cube"]
    cube.animation_data_clear()
    return cube.modifiers.new("Cloth", "CLOTH").point_cache


@kind
def cloth_baked_to_disk(scene, folder):
    bake(folder, unbaked_cloth(scene, folder), on_disk=True)


@kind
def cloth_baked_in_the_file(scene, folder):
    bake(folder, unbaked_cloth(scene, folder), on_disk=False)


@kind
def unbaked_soft_body(scene, folder):
    scene.gravity.z = -90
    scene.objects["Cube"].modifiers.new("Soft", "SOFT_BODY").settings.use_goal = False


@kind
def unbaked_particles(scene, folder):
    cube = scene.objects["Cube"]
    cube.modifiers.new("Sparks", "PARTICLE_SYSTEM")
    bpy.ops.mesh.primitive_ico_sphere_add(location=(0, 0, 50))
    sparks = cube.particle_systems[0].settings
    sparks.count, sparks.frame_end, sparks.normal_factor, sparks.particle_size = 30, 2, 9, 0.3
    sparks.render_type, sparks.instance_object = "OBJECT", bpy.context.object


@kind
def simulation_zone(scene, folder):
    _, tree, given, out = geometry_nodes()
    start, end, move = (
        tree.nodes.new(f"GeometryNode{name}")
        for name in ("SimulationInput", "SimulationOutput", "SetPosition")
    )
    start.pair_with_output(end)
    move.inputs["Offset"].default_value = (0.3, 0, 0)
    tree.links.new(given, start.inputs["Geometry"])
    tree.links.new(start.outputs["Geometry"], move.inputs["Geometry"])
    tree.links.new(move.outputs[0], end.inputs["Geometry"])
    tree.links.new(end.outputs[0], out)
    return move


@kind
def simulation_zone_baked_elsewhere(scene, folder):
    move, modifier = simulation_zone(scene, folder), scene.objects["Cube"].modifiers[0]
    modifier.bake_directory = str(folder / "bakes")
    if hasattr(modifier, "bake_target"):
        modifier.bake_target = "DISK"
    saved(folder / "shot.blend")
    bpy.ops.object.simulation_nodes_cache_bake(selected=True)
    move.inputs["Offset"].default_value = (0, 0, 0)  # only the bake still moves


def built(name, folder):
    """A .blend of that kind, whose own render goes to alone/."""
    folder.mkdir(parents=True)
    KINDS[name](small_scene(FRAMES), folder)
    bpy.context.scene.render.filepath = "//alone/frames/######"
    return saved(folder / "shot.blend")
