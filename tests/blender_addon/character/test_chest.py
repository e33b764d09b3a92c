"""The chest breathes and shares the head's turns, and the head points where it would without."""

import bpy
import numpy as np
import pytest

from core_curves import acted, cue, wanted
from scenes import (
    assert_same_as_whole_bake,
    link,
    link_cast,
    new_file,
    played,
    reopen,
    save_cast,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
)
from visemo_blender.character.nla import keyed_paths, our_strip

FRAMES = range(1, 96, 3)
SPINE = {"hips": 1.0, "b1": 1.15, "b2": 1.3, "neck": 1.5, "head": 1.6}
LIMBS = {"a": ("b2", 0.6, 1.45), "f": ("hips", 0.1, 0.0)}  # each with its parent, reach and height


def person(limbs=LIMBS):
    """No name tells its chest, which is b2."""
    rig = skeleton(*SPINE)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    for name, height in SPINE.items():
        bones[name].head, bones[name].tail = (0, 0, height), (0, 0, height + 0.1)
    for name, (parent, reach, height) in limbs.items():
        for side, x in {"L": reach, "R": -reach}.items():
            bone = bones.new(f"{name}.{side}")
            bone.head, bone.tail, bone.parent = (x, 0, height), (x, -0.1, height), bones[parent]
    bpy.ops.object.mode_set(mode="OBJECT")
    shaped_mesh(parent=rig)
    return select(rig)


def turns(rig, name):
    """(frames, 3) degrees from rest, as pitch, yaw and roll."""
    bone = rig.pose.bones[name]

    def turn():
        own = (bone.matrix @ bone.bone.matrix_local.inverted()).to_quaternion()
        return np.degrees(own.to_exponential_map())[[0, 2, 1]] * (1, 1, -1)

    return played(turn, FRAMES)


def keyed_bones(rig):
    return {path.split('"')[1] for path in keyed_paths(our_strip(rig))}


def use_chest(rig, is_on=True):
    rig.visemo.use_chest = is_on
    settle()


def look_aside(rig):
    rig.visemo.look_at = link("Prop", None)
    rig.visemo.look_at.location = 2, -2, 2.5
    settle()


def test_the_chest_plays_the_cores_curves_and_leaves_nothing_when_it_is_turned_off():
    rig = person()
    say()
    assert keyed_bones(rig) == {"neck", "head"}
    use_chest(rig)
    curves = wanted(acted(cue()), "chestPitch", "chestYaw", "chestRoll", frames=FRAMES)
    assert np.ptp(curves[:, 0]) > 0.5
    assert turns(rig, "b2") == pytest.approx(curves, abs=0.07)
    assert keyed_bones(rig) == {"b2", "neck", "head"}
    bpy.context.scene.frame_set(40)
    use_chest(rig, False)
    assert keyed_bones(rig) == {"neck", "head"}
    assert rig.pose.bones["b2"].rotation_quaternion[:] == (1, 0, 0, 0)


@pytest.mark.parametrize("follows", [0, 0.5, 1])
def test_the_head_points_as_without_however_much_it_follows_the_body(follows, tmp_path):
    """As Rigify's does, by a constraint on a bone between it and the neck."""
    rig = person()
    bpy.ops.object.mode_set(mode="EDIT")
    bones = rig.data.edit_bones
    between = bones.new("MCH-ROT")
    between.head, between.tail, between.roll = bones["head"].head, bones["head"].tail, 0.7
    between.parent, bones["head"].parent = bones["neck"], between
    bpy.ops.object.mode_set(mode="OBJECT")
    held = rig.pose.bones["MCH-ROT"].constraints.new("COPY_ROTATION")
    held.target, held.subtarget, held.influence = rig, "hips", 1 - follows
    say()
    asked = wanted(acted(cue()), "headPitch", "headYaw", "headRoll", frames=FRAMES)
    assert turns(rig, "head") == pytest.approx(asked, abs=0.15)
    look_aside(rig)
    without = turns(rig, "head")
    use_chest(rig)
    assert np.abs(turns(rig, "b2")).max() > 3
    assert turns(rig, "head") == pytest.approx(without, abs=0.2)
    bpy.ops.visemo.save_mapping(filepath=str(preset := tmp_path / "rig.toml"))
    assert '"head".yaw = "headYaw*0.6"\n' in preset.read_text()


def test_it_adds_to_the_bodys_keys_in_patches_and_frozen():
    rig = person()
    for frame, angle in {1: 0.0, 90: 0.2}.items():
        rig.pose.bones["b2"].rotation_quaternion = np.cos(angle), 0, np.sin(angle), 0
        rig.pose.bones["b2"].keyframe_insert("rotation_quaternion", frame=frame)
    say()
    body, head = turns(rig, "b2"), turns(rig, "head")
    use_chest(rig)
    added = np.abs(turns(rig, "b2") - body).max()
    assert 0.5 < added < 5 < body.max()
    assert turns(rig, "head") == pytest.approx(head, abs=added / 2)
    bpy.ops.visemo.pick_emotion(emotion="distress", start=30, end=60)
    settle()
    assert_same_as_whole_bake(FRAMES)
    live = turns(rig, "b2")
    bpy.ops.visemo.freeze(merge=True)
    assert turns(rig, "b2") == pytest.approx(live, abs=0.1)


def test_a_chest_that_stands_on_its_legs_is_left_until_a_bone_is_named(problems):
    rig = person(LIMBS | {"a": ("b2", 0.3, 0.0)})
    say()
    use_chest(rig)
    assert "No chest was found" in problems(rig)
    row = rig.visemo.mapping.add()
    row.name, row.kind, row.source = "b1", "pitch", "chestPitch"
    settle()
    assert (problems(rig), keyed_bones(rig)) == ("", {"b1", "neck", "head"})
    use_chest(rig, False)
    assert keyed_bones(rig) == {"neck", "head"}


def test_a_linked_character_keeps_breathing_after_reopening(tmp_path):
    person()
    library = save_cast(tmp_path / "library.blend")
    new_file()
    rig = link_cast(library)
    say()
    use_chest(rig)
    before = turns(rig, "b2")
    reopen(tmp_path / "shot.blend")
    bpy.ops.visemo.update()
    assert np.ptp(before) > 0.5
    assert turns(bpy.context.object, "b2") == pytest.approx(before, abs=0.01)


def test_the_built_in_heads_shoulders_breathe(head, problems):
    use_chest(head)
    assert not problems(head)
    assert np.ptp(turns(head, "chest")[:, 0]) > 0.3
