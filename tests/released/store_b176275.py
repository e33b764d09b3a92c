"""Run by b176275, whose modules these are: stores one of everything."""

import math
import os

import bpy
import numpy as np
import pygltflib

import visemo
from released.storing import HERE, note_readings, save, store_common
from released.surface import addon_on
from scenes import link, link_cast, new_file, save_cast, say, select, shaped_mesh, skeleton
from support import WORDED
from visemo.acting.attitudes.repertoire import find_attitude
from visemo.acting.emotion.catalog import emotions
from visemo.capture.stored_take import dumps
from visemo.faces.photo.face_file import load_face


def mark(mesh):
    from visemo_blender.character.kind import locate_face
    from visemo_blender.faces.muscles.marker_objects import add_markers, rough_places

    view = locate_face(mesh)
    add_markers(mesh, view, rough_places([mesh], view))


def rig(name, x=0):
    root = skeleton("spine", "neck", "head")
    root.name, root.location.x = name, x
    shaped_mesh(name=f"{name}'s face", parent=root)
    return select(root)


def key(group, name, values):
    for frame, value in values.items():
        setattr(group, name, value)
        group.keyframe_insert(name, frame=frame)


def say_at(frame, *line):
    """With some joy, so that other presets would show if it were baked again."""
    bpy.context.scene.frame_set(frame)
    say(*line)
    key(bpy.context.object.visemo.emotions, "joy", {frame: 0.2, frame + 40: 0.9})


def store_library():
    new_file()
    rig("Linked", 40)
    bpy.ops.visemo.make_character()
    bpy.context.object.visemo.seed = 5
    save_cast(HERE / "library.blend")


def store_vrm():
    """Only its tables say what its shape keys and bones do."""
    new_file()
    root = skeleton("b0", "b1", "b2")
    root.name = "Avatar"
    face = shaped_mesh(["k0", "k1", "k2"], parent=root)
    face.modifiers.new("Skin", "ARMATURE").object = root
    face.vertex_groups.new(name="b0").add([0, 1, 2], 1, "ADD")
    bpy.ops.export_scene.gltf(filepath=str(HERE / "avatar.glb"))
    gltf = pygltflib.GLTF2().load(HERE / "avatar.glb")
    nodes = {node.name: at for at, node in enumerate(gltf.nodes)}
    presets = {
        name: {"morphTargetBinds": [{"node": nodes["Face"], "index": at, "weight": 1}]}
        for at, name in enumerate(["aa", "ou", "happy"])
    }
    bones = {"head": {"node": nodes["b1"]}, "leftEye": {"node": nodes["b2"]}}
    tables = {
        "expressions": {"preset": presets},
        "humanoid": {"humanBones": bones},
        "lookAt": {"type": "bone", "rangeMapHorizontalOuter": {"outputScale": 6}},
    }
    gltf.extensions = {"VRMC_vrm": tables}
    gltf.save_binary(HERE / "avatar.vrm")


def direct_ana():
    """A line with every kind of edit, keyed face controls, and looks."""
    ana, ops = rig("Ana", -1), bpy.ops.visemo
    ana.rotation_euler.z = math.radians(60)
    say_at(1, WORDED)
    ops.retype_word(word=1, text="gave")
    ops.move_word(word=3, frames=1)
    ops.move_boundary(word=8, side="end", frames=2)
    ops.set_mouth(phone=2, viseme="u", strength=1.5)
    ops.emphasise_word(word=4, level=0.8)
    for frame, kind in {30: "nod", 150: "blink"}.items():  # in the line, and outside it
        bpy.context.scene.frame_set(frame)
        ops.gesture(kind=kind)
    pose = ana.visemo.pose
    pose.jaw, pose.brows, pose.spare_lids = 0.5, -0.4, True
    ops.key_pose(start=100, end=120)
    link("Lamp", None).location = 1, -3, 3
    ops.look(target="Lamp", frame=20)
    ops.look(target="Ben", bone="neck", frame=50)
    ops.look(at="AUTOMATIC", frame=80)


def cut_bens_strip(ben):
    strips = bpy.context.scene.sequence_editor.strips
    (strip,) = (each for each in strips if each.sound == ben.visemo.lines[0].sound)
    rest = strip.split(frame=120, split_method="SOFT")
    rest.frame_start += 12
    rest.name = "Ben's second half"


def store_cast():
    store_library()
    store_vrm()
    new_file()
    ben = rig("Ben", 1)
    ben.rotation_euler.z = math.radians(-60)
    say_at(90)
    key(ben.visemo.style, "strength", {90: 0.6, 160: 1.3})
    cut_bens_strip(ben)
    direct_ana()

    frozen = rig("Frozen", 20)
    say_at(10)
    key(frozen.pose.bones["head"], "rotation_quaternion", {1: (1, 0, 0, 0), 90: (1, 0.2, 0, 0)})
    bpy.context.view_layer.update()
    bpy.ops.visemo.freeze()

    link_cast(HERE / "library.blend")
    say_at(30)

    bpy.ops.visemo.import_face(filepath=str(HERE / "avatar.vrm"))
    say_at(50)
    select(bpy.data.objects["Ana"])
    save("cast")


store_common(mark, "--tags=big")
with addon_on():
    store_cast()
note_readings(find_attitude, emotions, load_face, dumps)
take = visemo.read_capture("acted.csv")
np.savez("exact.npz", exact=take.exact, recorded=take.recorded)
os._exit(0)
