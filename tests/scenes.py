"""Small rigs, and ways to read what Blender plays."""

import importlib
import sys

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree

from support import HELLO
from visemo.performance.arkit import SHAPES
from visemo_blender.character.nla import our_strip
from visemo_blender.compat import all_curves, curves_of
from visemo_blender.faces.head.objects import EYE_HEIGHT

needs_sound = pytest.mark.skipif(not bpy.app.build_options.audaspace, reason="bpy 4.2 has no sound")
needs_command = pytest.mark.skipif(bpy.app.version < (4, 5), reason="the command needs bpy 4.5")
opens_blender_5 = pytest.mark.skipif(bpy.app.version < (4, 5), reason="4.2 cannot open 5's files")

FAR_FROM_THE_MOUTH = "Hair", "Lashes", "Top"  # without these, the head is quicker to rig


def link(name, data, parent=None):
    added = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(added)
    added.parent = parent
    return added


def select(target):
    bpy.context.view_layer.update()
    for each in bpy.context.view_layer.objects:
        each.select_set(each == target)
    bpy.context.view_layer.objects.active = target
    return target


def shaped_mesh(names=SHAPES, name="Face", parent=None):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(0, 0, 0), (1, 0, 0), (0, 0, 1)], [], [(0, 1, 2)])
    face = link(name, mesh, parent)
    for each in ["Basis", *names]:
        key = face.shape_key_add(name=each, from_mix=False)
        key.data[0].co.y, key.value = each != "Basis", 0
    return select(face)


def skeleton(*bones):
    """Upright bones in a chain, but for a jaw, which points forward."""
    rig = select(link("Rig", bpy.data.armatures.new("Rig")))
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for height, name in enumerate(bones):
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.parent, bone.roll = (0, 0, height), parent, 0.7
        bone.tail = (0, -1, height) if "jaw" in name.lower() else (0, 0, height + 1)
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def speaker(line=HELLO):
    """A rig with a face and teeth that says a line from frame 1."""
    rig = skeleton("spine", "neck", "head")
    shaped_mesh(["jawOpen"], "Teeth", rig)
    shaped_mesh(SHAPES, "Face", rig)
    say(line)
    return rig


def say(path=HELLO, **options):
    assert bpy.ops.visemo.import_line(filepath=str(path), **options) == {"FINISHED"}


def key_of(name, mesh="Face"):
    return bpy.data.objects[mesh].data.shape_keys.key_blocks[name]


def played(read, frames=range(1, 96)):
    values, current = [], bpy.context.scene.frame_current
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        values.append(np.array(read()))
    bpy.context.scene.frame_set(current)
    return np.array(values)


def curve(name, mesh="Face", frames=range(1, 96)):
    return played(lambda: key_of(name, mesh).value, frames)


def keys_in(action):
    return [[tuple(key.co) for key in each.keyframe_points] for each in all_curves(action)]


def update():
    """What Blender's interface does after every edit."""
    bpy.context.view_layer.update()


def run_timers():
    """What it does when the animator pauses. In the background, Blender itself runs no timer."""
    for name in ("bl_ext.user_default.visemo", "visemo_blender"):
        timer = (module := sys.modules.get(f"{name}.baking.baker")) and module.baker.timer
        while timer and bpy.app.timers.is_registered(timer):
            if timer() is None:
                bpy.app.timers.unregister(timer)
            update()


def settle():
    update()
    run_timers()


def click(operator, **options):
    """Run an operator as a button does. `bpy.ops` would update the depsgraph before and after."""
    group, name = operator.split(".")
    if call := getattr(importlib.import_module("_bpy").ops, "call", None):
        call(f"{group.upper()}_OT_{name}", options)
        return
    # Newer Blenders have no way round `bpy.ops`, so its updates are reported afterwards instead.
    handlers, updated = bpy.app.handlers.depsgraph_update_post, set()
    kept = handlers[:]
    handlers[:] = [
        lambda _, graph: updated.update(u.id.original.session_uid for u in graph.updates)
    ]
    try:
        getattr(getattr(bpy.ops, group), name)(**options)
    finally:
        handlers[:] = kept
    for block in (each for each in bpy.data.user_map() if each.session_uid in updated):
        block.update_tag()


def push_undo():
    """End an edit as the interface does: the undo step comes before the update."""
    click("ed.undo_push")
    update()


def undo():
    click("ed.undo")
    update()


def redo():
    click("ed.redo")
    update()


def new_file():
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def save_cast(path):
    """Save the scene as a library, with everything in the collection "Cast"."""
    if not (cast := bpy.data.collections.get("Cast")):
        bpy.context.scene.collection.children.link(cast := bpy.data.collections.new("Cast"))
    for each in set(bpy.context.scene.objects) - set(cast.objects):
        cast.objects.link(each)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


def link_cast(path):
    """Link and override it as the interface does, and return its selected root."""
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        wanted.collections = ["Cast"]
    scene, linked = bpy.context.scene, wanted.collections[0]
    scene.collection.children.link(linked)
    cast = linked.override_hierarchy_create(scene, bpy.context.view_layer)
    scene.collection.children.unlink(linked)
    root = next(each for each in cast.all_objects if not each.parent)
    root.override_library.is_system_override = False
    return select(root)


def reopen(path, meanwhile=None):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    if meanwhile:
        meanwhile()
    bpy.ops.wm.open_mainfile(filepath=str(path))
    settle()


def resync(character):
    character.override_library.hierarchy_root.override_library.resync(
        bpy.context.scene, view_layer=bpy.context.view_layer
    )
    settle()


def everything_keyed(frames):
    """Each of our curves' values on some frames, by its data-block and channel."""
    owners = [*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.grease_pencils]
    owners += filter(None, (material.node_tree for material in bpy.data.materials))
    return {
        (owner.name, each.data_path, each.array_index): np.array(list(map(each.evaluate, frames)))
        for owner in owners
        if (strip := our_strip(owner))
        for each in curves_of(strip)
    }


def assert_same_as_whole_bake(frames):
    def strip_ranges():
        found = filter(None, map(our_strip, [*bpy.data.objects, *bpy.data.shape_keys]))
        return {each.id_data.name: (each.frame_start, each.frame_end) for each in found}

    patched, ranges = everything_keyed(frames), strip_ranges()
    bpy.ops.visemo.update()
    whole = everything_keyed(frames)
    # A linked character plays its library's keys until it needs its own.
    assert ranges.items() <= strip_ranges().items()
    for channel in patched.keys() | {each for each in whole if each[0] in ranges}:
        # Each is within one tolerance of the performance. An idle curve may be left, or left out.
        assert np.abs(patched.get(channel, 0) - whole.get(channel, 0)).max() < 0.0085, channel


def surface(name):
    return BVHTree.FromObject(bpy.data.objects[name], bpy.context.evaluated_depsgraph_get())


def seen(names, xs, zs):
    """Which object each ray from the front meets first, and at what y. All in millimetres."""
    trees = [surface(name) for name in names]
    rays = [(x / 1000 + 1e-6, -0.1, EYE_HEIGHT + z / 1000) for x in xs for z in zs]
    depths = np.array([[t.ray_cast(ray, (0, 1, 0))[3] or 1 for t in trees] for ray in rays])
    depths = depths.reshape(len(xs), len(zs), -1) * 1000 - 100
    return np.array(names)[depths.argmin(-1)], depths.min(-1)
