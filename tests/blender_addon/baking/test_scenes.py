"""Shots as a production has them: linked, layered, and rendered while they are edited."""

import math
import threading

import bpy
import numpy as np
import pygltflib
import pytest

from core_curves import acted, assert_acts, cue
from scenes import (
    curve,
    key_of,
    keys_in,
    link_cast,
    needs_sound,
    new_file,
    played,
    reopen,
    resync,
    save_cast,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
    speaker,
)
from support import HELLO, refusal, tone, write_grid, write_wav
from visemo_blender.shots.description import describe

FACE = ("Face", None)  # the override, not the library's


@pytest.fixture
def untouched(tmp_path):
    """A linked rig that Visemo has never seen."""
    rig = skeleton("spine", "head")
    shaped_mesh(parent=rig).modifiers.new("Skin", "ARMATURE").object = rig
    save_cast(tmp_path / "library.blend")
    new_file()
    return link_cast(tmp_path / "library.blend")


def add_teeth(library):
    bpy.ops.wm.open_mainfile(filepath=str(library))
    shaped_mesh(["jawOpen"], "Teeth", bpy.data.objects["Rig"])
    save_cast(library)


def test_a_linked_rig_keeps_all_and_follows_its_library(untouched, tmp_path, problems):
    say()
    untouched.visemo.emotions.anger, untouched.visemo.style.liveliness = 1, 0
    untouched.visemo.mapping["cheekPuff"].source = "anger"
    jaw = curve("jawOpen", FACE)
    reopen(tmp_path / "shot.blend", lambda: add_teeth(tmp_path / "library.blend"))
    resync(bpy.data.objects["Rig", None])
    rig = select(bpy.data.objects["Rig", None])
    assert bool(rig.visemo.lines[0].sound) == bpy.app.build_options.audaspace
    assert curve("cheekPuff", FACE) == pytest.approx(1)
    assert curve("jawOpen", ("Teeth", None)) == pytest.approx(jaw, abs=0.01)
    bpy.context.scene.frame_set(130)
    say()
    assert curve("jawOpen", FACE, range(1, 80)) == pytest.approx(jaw[:79], abs=0.01)
    assert problems(rig) == ""


def test_a_shot_whose_library_changed_is_not_sent_with_a_still_face(untouched, tmp_path):
    say()
    bpy.ops.visemo.add_studio()
    bpy.ops.wm.save_as_mainfile(filepath=str(shot := tmp_path / "shot.blend"))
    add_teeth(tmp_path / "library.blend")
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.visemo")
    bpy.ops.wm.open_mainfile(filepath=str(shot))
    assert "library of Rig has changed" in refusal(describe, bpy.context.scene, "a", shot, shot)


def test_a_deleted_linked_character_leaves_the_file(untouched, tmp_path):
    say()
    settle()
    for collection in untouched.users_collection:
        bpy.context.scene.collection.children.unlink(collection)
    assert "visemo_linked" in bpy.context.scene
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert "visemo_linked" not in bpy.context.scene


def test_a_character_with_lines_in_its_library_emotes(tmp_path):
    speaker()
    save_cast(tmp_path / "library.blend")
    new_file()
    link_cast(tmp_path / "library.blend")
    bpy.ops.visemo.pick_emotion(emotion="anger")
    assert_acts(acted(cue(), emotions={"anger": 1}), FACE)


def bent(rig, degrees):
    for name in ("spine", "head"):
        bone = rig.pose.bones[name]
        bone.rotation_mode, bone.rotation_euler.x = "XYZ", math.radians(degrees)
        bone.keyframe_insert("rotation_euler", frame=1)
    return rig.animation_data.action


def bend_of(rig, name):
    return np.degrees(played(lambda: rig.pose.bones[name].rotation_euler.x))


@pytest.mark.parametrize("strip_first", [True, False])
def test_layering_leaves_the_body_as_it_was(strip_first, problems):
    rig = skeleton("spine", "head")
    shaped_mesh(parent=rig)
    below, rig.animation_data.action = bent(rig, 30), None
    above = bent(rig, 10)
    if not strip_first:
        say()
    rig.animation_data.nla_tracks.new().strips.new("Walk", 1, below)
    say() if strip_first else settle()
    rig.visemo.emotions.keyframe_insert("joy")
    keys = keys_in(above)
    assert bend_of(rig, "spine") == pytest.approx(10)
    assert "hides head" in problems(rig)
    bpy.ops.visemo.layer_on_top()
    assert problems(rig) == ""
    assert bend_of(rig, "spine") == pytest.approx(10)
    assert 0.2 < np.abs(bend_of(rig, "head") - 10).max() < 6
    assert keys_in(above) == keys


def test_a_shape_key_that_we_do_not_drive_plays_as_it_is_keyed():
    shaped_mesh(["jawOpen", "Fat"])
    say()
    for frame, value in {1: 0.25, 9: 1}.items():
        bpy.context.scene.frame_set(frame)
        key_of("Fat").value = value
        key_of("Fat").keyframe_insert("value")
        settle()
    assert keys_in(key_of("Fat").id_data.animation_data.action) == [[(1, 0.25), (9, 1)]]
    assert curve("Fat", frames=[1, 9]) == pytest.approx([0.25, 1])


@pytest.mark.parametrize("values", [(0,), (0, 0), (0.3, 1), (0, -0.6)])
def test_an_action_that_is_assigned_later_keeps_its_keys(values):
    shaped_mesh(["jawOpen", "Fat"])
    fat = key_of("Fat")
    fat.slider_min = -1
    for frame, fat.value in enumerate(values, 1):
        fat.keyframe_insert("value", frame=frame)
    animation = fat.id_data.animation_data
    action, animation.action, fat.value = animation.action, None, 0.5
    keys = keys_in(action)
    say()
    animation.action = action
    settle()
    assert keys_in(action) == keys
    assert curve("Fat", frames=range(1, len(values) + 1)) == pytest.approx(values)


def test_pushing_shape_keys_down_changes_nothing():
    shaped_mesh(["jawOpen", "Fat"])
    say()
    key_of("Fat").value = 0.3
    key_of("Fat").keyframe_insert("value")
    settle()
    animation = key_of("Fat").id_data.animation_data
    # As Blender's Push Down does.
    strip = animation.nla_tracks.new().strips.new("Fat", 1, animation.action)
    strip.blend_type, animation.action = animation.action_blend_type, None
    bpy.ops.visemo.pick_emotion(emotion="joy")
    settle()
    assert curve("Fat") == pytest.approx(0.3)


def test_a_correction_adds_over_a_strip_of_other_shape_keys(problems):
    face = shaped_mesh(["jawOpen", "Fat"])
    key_of("Fat").value = 0.3
    key_of("Fat").keyframe_insert("value")
    animation = key_of("Fat").id_data.animation_data
    animation.nla_tracks.new().strips.new("Fat", 1, animation.action)
    animation.action = None
    say()
    plain = curve("jawOpen")
    key_of("jawOpen").value = 0.2
    key_of("jawOpen").keyframe_insert("value")
    bpy.ops.visemo.layer_on_top()
    settle()
    assert curve("jawOpen") == pytest.approx(plain + 0.2, abs=0.001)
    assert curve("Fat") == pytest.approx(0.3)
    assert problems(face) == ""


def test_keys_survive_a_library_that_renames_its_mesh(untouched, tmp_path, problems):
    def rename():
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "library.blend"))
        bpy.data.meshes["Face"].name = "Skin"
        save_cast(tmp_path / "library.blend")

    say()
    key_of("cheekPuff", FACE).value = 0.4
    key_of("cheekPuff", FACE).keyframe_insert("value")
    reopen(tmp_path / "shot.blend", rename)
    assert curve("cheekPuff", FACE) == pytest.approx(0.4)
    assert_acts(acted(cue()), FACE, jawOpen="jawOpen")
    assert problems(bpy.data.objects["Rig", None]) == ""


def test_a_posed_head_that_is_keyed_later_keeps_its_place():
    rig = skeleton("spine", "head")
    head = rig.pose.bones["head"]
    head.rotation_mode, head.rotation_euler.y = "XYZ", 0.5
    say()
    settle()
    head.keyframe_insert("rotation_euler")
    for step in ("start", "finish"):
        bpy.ops.visemo.teach(step=step)
    style = rig.visemo.style
    style.head_motion = style.nods = 0
    assert played(lambda: head.rotation_euler.y) == pytest.approx(0.5, abs=0.05)


def test_a_dial_does_not_undo_a_pose_that_is_not_keyed_yet():
    rig = speaker()
    spine = rig.pose.bones["spine"]
    spine.keyframe_insert("location")
    settle()
    spine.location.x = 2
    rig.visemo.emotions.joy = 1
    settle()
    assert spine.location.x == 2
    bpy.context.scene.frame_end += 1
    settle()
    bpy.context.scene.update_tag()
    settle()
    assert spine.location.x == 2
    assert not played(lambda: spine.location.x, [2]).any()


def test_the_body_and_the_face_export_as_one_clip(tmp_path):
    bent(speaker(), 20)
    bpy.ops.visemo.export_clip(filepath=str(tmp_path / "out"))
    gltf = pygltflib.GLTF2().load(tmp_path / "out.glb")
    (clip,) = gltf.animations
    moved = {(gltf.nodes[each.target.node].name, each.target.path) for each in clip.channels}
    assert {("spine", "rotation"), ("head", "rotation"), ("Face", "weights")} <= moved


def test_the_render_thread_writes_nothing(baker):
    rig = speaker()
    rig.visemo.emotions.keyframe_insert("joy", frame=1)
    rig.visemo.emotions.joy = 0.8
    settle()
    action = rig.animation_data.nla_tracks[0].strips[0].action
    before = keys_in(action)
    for handler in [*bpy.app.handlers.frame_change_pre, *bpy.app.handlers.depsgraph_update_post]:
        thread = threading.Thread(target=handler, args=(bpy.context.scene, None))
        thread.start()
        thread.join()
    assert keys_in(action) == before
    # So a render of the animation must find the other frames right already.
    with baker.paused():
        smile = curve("mouthSmileLeft", frames=[1, 2, 20])
    assert (smile > 0.1).tolist() == [True, False, False]


@needs_sound
def test_a_sound_dropped_elsewhere_is_not_given_to_a_silent_line(tmp_path):
    settings = shaped_mesh().visemo
    say(write_grid(tmp_path / "silent.TextGrid", "m a"))
    bpy.context.scene.frame_set(150)
    other = tmp_path / "other.wav"
    other.write_bytes(HELLO.with_suffix(".wav").read_bytes())
    bpy.ops.visemo.import_line(filepath=str(other))
    assert [(line.frame, bool(line.sound)) for line in settings.lines] == [(1, False), (150, True)]
    (tmp_path / "sounds").mkdir()
    say(write_wav(tmp_path / "sounds/silent.wav", tone(0.2)))
    assert [bool(line.sound) for line in settings.lines] == [True, True]
