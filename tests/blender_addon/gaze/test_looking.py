"""Gaze is measured on the evaluated eyes, and never read from the add-on."""

import bpy
import numpy as np
import pytest

from scenes import (
    link,
    link_cast,
    new_file,
    played,
    reopen,
    save_cast,
    say,
    select,
    settle,
    speaker,
)
from support import ROOT, SHARED, needs_shared
from visemo.arrays import best_turn

FRAMES = range(1, 97, 5)


def points_of(mesh):
    evaluated = mesh.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points = np.empty((len(evaluated.data.vertices), 3), np.float32)
    evaluated.data.vertices.foreach_get("co", points.ravel())
    return np.insert(points, 3, 1, 1) @ np.array(evaluated.matrix_world)[:3].T


def ball_eye(mesh, side):
    """A function that gives the eye's place and direction. Unturned, the mesh looks along -y."""
    rest = np.array([each.co for each in mesh.data.vertices])
    own = np.flatnonzero(rest[:, 0] * side > 0)
    rest = rest[own] - rest[own].mean(0)

    def eye():
        now = points_of(mesh)[own]
        return now.mean(0), (0, -1, 0) @ best_turn(rest, now - now.mean(0))

    return eye


def bone_eye(rig, name):
    """The rig must be facing -y."""
    ahead = (0, -1, 0) @ np.array(rig.matrix_world @ rig.data.bones[name].matrix_local)[:3, :3]

    def eye():
        now = np.array(rig.matrix_world @ rig.pose.bones[name].matrix)
        return now[:3, 3], now[:3, :3] @ ahead

    return eye


def eyes_of(head):
    mesh = next(each for each in head.children if each.name.startswith("Eyes"))
    return [ball_eye(mesh, side) for side in (1, -1)]


def between(eyes):
    return lambda: np.mean([eye()[0] for eye in eyes], 0)


def place_of(thing):
    return lambda: np.array(thing.matrix_world.translation)


def misses(eyes, target, frames=FRAMES):
    """(frames,) degrees, for the worse eye."""

    def miss(eye):
        place, way = eye()
        wanted = target() - place
        return np.degrees(np.arctan2(np.linalg.norm(np.cross(way, wanted)), way @ wanted))

    return played(lambda: max(map(miss, eyes)), frames)


def steady(character):
    style = character.visemo.style
    style.gaze = style.blinks = False
    return character


def key(holder, path, values, index=-1):
    for frame, value in values.items():
        if index < 0:
            setattr(holder, path, value)
        else:
            getattr(holder, path)[index] = value
        holder.keyframe_insert(path, index=index, frame=frame)


def turn_spine(rig, name):
    """About the world's upright, from 25 degrees one way to 35 the other."""
    bone = rig.pose.bones[name]
    up = np.array(rig.matrix_world.to_3x3().normalized() @ bone.bone.matrix_local.to_3x3())[2]
    halves = {1: np.radians(-25) / 2, 96: np.radians(35) / 2}
    turns = {frame: (np.cos(half), *np.sin(half) * up) for frame, half in halves.items()}
    key(bone, "rotation_quaternion", turns)


def flying_target(height=1.6):
    """It has no keys of its own: a constraint ties it to the child of something that moves."""
    crane = link("Crane", None)
    key(crane, "location", {1: (0.8, -1.4, height + 0.5), 96: (-0.6, -1.2, height - 0.4)})
    target = link("Target", None)
    target.constraints.new("COPY_LOCATION").target = link("Hook", None, crane)
    return target


def yaws(rig, frames):
    """Degrees of the head, and of the eyes in it, on the rig that `speaker` makes."""
    shapes = next(each for each in rig.children if "Face" in each.name).data.shape_keys.key_blocks

    def read():
        bone = rig.pose.bones["head"]
        head = (bone.matrix @ bone.bone.matrix_local.inverted()).to_euler().z
        eyes = shapes["eyeLookOutLeft"].value - shapes["eyeLookInLeft"].value
        return np.degrees(head), 30 * eyes

    return played(read, frames)


def gaze(rig, frames):
    return yaws(rig, frames).sum(1)


def still_speaker():
    rig = steady(speaker())
    rig.visemo.style.head_motion = False
    return rig


def far_off(name, degrees, data=None):
    thing = link(name, data)
    thing.location = 900 * np.sin(np.radians(degrees)), -900 * np.cos(np.radians(degrees)), 0
    return thing


@pytest.fixture
def samplings():
    """The frames that are set on any scene but the open one."""
    seen = []

    def note(scene, _=None):
        seen.extend([scene.frame_current] * (scene != bpy.context.scene))

    bpy.app.handlers.frame_change_post.append(note)
    yield seen
    if note in bpy.app.handlers.frame_change_post:
        bpy.app.handlers.frame_change_post.remove(note)


@pytest.mark.slow
def test_the_head_follows_a_constrained_target_as_its_spine_turns(head):
    steady(head)
    say()
    head.visemo.emotions.joy = 0.6
    bpy.ops.visemo.look(target=(target := flying_target()).name)
    turn_spine(head, "chest")
    settle()
    assert misses(eyes_of(head), place_of(target)).max() < 3


@needs_shared
@pytest.mark.slow
def test_a_linked_rig_follows_it_too(tmp_path):
    face = SHARED / "data/rigs/rocketbox_Female_Adult_01_bones.fbx"
    bpy.ops.visemo.import_face(filepath=str(face))
    name = bpy.context.object.name
    library = save_cast(tmp_path / "cast.blend")
    new_file()
    link_cast(library)
    rig = steady(select(bpy.context.scene.objects[name]))
    say()
    turn_spine(rig, "Bip01 Spine2")
    bpy.ops.visemo.look(target=flying_target().name)
    reopen(tmp_path / "shot.blend")
    objects = bpy.context.scene.objects
    objects["Hook"].location.z = 0.1
    settle()
    eyes = [bone_eye(objects[name], f"Bip01 {side}Eye") for side in "LR"]
    assert misses(eyes, place_of(objects["Target"])).max() < 3


@pytest.mark.slow
def test_two_heads_look_at_each_other_unasked_and_settle(head, problems):
    first = steady(head)
    say(ROOT / "examples/dialogue.TextGrid")
    (second,) = (each for each in bpy.data.objects if each.type == "ARMATURE" and each != first)
    steady(second)
    settle()
    baked = first.visemo.baked, second.visemo.baked
    for one, other in ((first, second), (second, first)):
        assert misses(eyes_of(one), between(eyes_of(other)), range(1, 200, 20)).max() < 3
        assert not problems(one)
    bpy.context.scene.frame_set(77)
    first.update_tag()
    settle()
    assert (first.visemo.baked, second.visemo.baked) == baked


def test_a_keyed_look_holds_from_its_frame_and_the_eyes_go_first():
    rig = still_speaker()
    bpy.ops.visemo.look(target=far_off("Door", 24).name, frame=30)
    bpy.ops.visemo.look(at="AHEAD", frame=60)
    assert gaze(rig, [1, 29, 30, 45, 59, 60, 80]) == pytest.approx([0, 0, 24, 24, 24, 0, 0], abs=1)
    assert yaws(rig, [29, 30, 45])[:, 0] == pytest.approx([0, 0, 11], abs=1)


def test_the_camera_is_followed_through_cuts():
    rig, scene = still_speaker(), bpy.context.scene
    for frame, degrees in {1: -20, 40: 20}.items():
        camera = far_off("Camera", degrees, bpy.data.cameras.new("Camera"))
        scene.timeline_markers.new("Cut", frame=frame).camera = camera
    bpy.ops.visemo.look(at="CAMERA")
    assert gaze(rig, [5, 39, 60]) == pytest.approx([-20, -20, 20], abs=1)


def test_a_target_outlasts_renaming_and_saving_and_is_missed_once_deleted(tmp_path, problems):
    rig = still_speaker()
    far_off("Door", 20).select_set(True)
    bpy.ops.visemo.look()
    bpy.data.objects["Door"].name = "Gate"
    reopen(tmp_path / "shot.blend")
    rig, gate = bpy.data.objects["Rig"], bpy.data.objects["Gate"]
    gate.location.x *= -1
    settle()
    assert gaze(rig, [30]) == pytest.approx(-20, abs=1)
    bpy.context.scene.collection.objects.unlink(gate)
    settle()
    assert gaze(rig, [30]) == pytest.approx(0, abs=1)
    assert "is gone" in problems(rig)


def test_drivers_strips_and_bones_are_followed():
    rig, slider = still_speaker(), link("Slider", None)
    key(slider, "location", {1: -300, 50: 300}, index=2)
    strip = slider.animation_data.nla_tracks.new().strips.new("A", 1, slider.animation_data.action)
    slider.animation_data.action = None
    puppet = far_off("Puppet", 0, rig.data.copy())
    settle()
    driver = puppet.driver_add("location", 0).driver
    variable = driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = slider, "location[2]"
    driver.expression = variable.name
    bpy.ops.visemo.look(target="Puppet", bone="head")
    assert gaze(rig, [1, 60]) == pytest.approx([-18.4, 18.4], abs=1)
    strip.use_reverse = True
    settle()
    assert gaze(rig, [1, 60]) == pytest.approx([18.4, -18.4], abs=1)


def test_only_a_move_has_the_scene_sampled_again(samplings):
    rig, scene = still_speaker(), bpy.context.scene
    turn_spine(rig, "spine")
    bpy.ops.visemo.look(target=flying_target().name)
    settle()
    assert samplings
    samplings.clear()
    scene.frame_set(40)
    rig.visemo.emotions.joy = 1
    rig.visemo.emotions.keyframe_insert("joy")
    rig.visemo.lines[0].frame = 400
    link("Unrelated", None).location.x = 1
    settle()
    assert not samplings
    bpy.data.objects["Hook"].location.x = 0.1
    settle()
    assert 90 < len(samplings) < 110  # the target's keyed frames, and not the body's
    assert (len(bpy.data.scenes), scene.frame_current) == (1, 40)
    assert not [each for each in (*bpy.data.objects, *bpy.data.actions) if each.name[0] == "."]


def test_a_saved_shot_is_not_baked_on_opening(tmp_path):
    rig = still_speaker()
    turn_spine(rig, "spine")
    bpy.ops.visemo.look(target=flying_target().name)
    bpy.context.scene.frame_set(33)
    baked = rig.visemo.baked
    reopen(tmp_path / "shot.blend")
    assert bpy.data.objects["Rig"].visemo.baked == baked


def test_a_listener_looks_at_whoever_speaks_if_they_are_in_front(mam):
    listener = still_speaker()
    bpy.ops.visemo.remove_line()
    for frame, x in {1: -1, 60: 1, 120: 0}.items():
        bpy.context.scene.frame_set(frame)
        other = speaker()
        bpy.ops.visemo.remove_line()
        say(mam)
        other.location = x, -3 if x else 3, 0
    settle()
    assert np.sign(gaze(listener, [40, 100, 160]).round(-1)).tolist() == [-1, 1, 0]
    listener.visemo.converses = False
    assert gaze(listener, [40, 100]) == pytest.approx(0, abs=1)


def test_what_cannot_be_looked_at_is_said(problems):
    rig = still_speaker()
    refusals = {
        "no camera": {"at": "CAMERA"},
        "itself": {"target": "Face"},
        "unknown object": {"target": "Rug"},
        "no bone": {"target": "Rig", "bone": "tail"},
        "Select one thing": {},
    }
    for message, options in refusals.items():
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.visemo.look(**options)
    bpy.ops.visemo.look(target=far_off("Behind", 150).name)
    assert yaws(rig, [30])[0] == pytest.approx([60, 30], abs=1)
    assert "Behind is out of the eyes' reach" in problems(rig)
