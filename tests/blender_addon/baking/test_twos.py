"""On twos, every kind of face has stepped keys."""

import bpy
import numpy as np
import pytest

from core_curves import acted, assert_acts, cue
from scenes import assert_same_as_whole_bake, curve, everything_keyed, say, settle, speaker
from visemo.acting.twos import on_twos
from visemo_blender.character.nla import is_ours
from visemo_blender.compat import all_curves

ops = bpy.ops.visemo


def our_keys():
    curves = (own for each in bpy.data.actions if is_ours(each) for own in all_curves(each))
    return [key for own in curves for key in own.keyframe_points]


def interpolations():
    return {key.interpolation for key in our_keys()}


def set_hold(character, hold):
    character.visemo.hold = hold
    settle()


def test_a_rig_steps_on_twos_when_asked_and_is_smooth_again_on_ones():
    rig = speaker()
    assert interpolations() == {"BEZIER"}
    set_hold(rig, "2")
    first = min(key.co.x for key in our_keys())
    assert interpolations() == {"CONSTANT"}
    assert {(key.co.x - first) % 2 for key in our_keys()} == {0}
    assert_acts(on_twos(acted(cue()), int(first) % 2), frames=range(3, 90))
    set_hold(rig, "1")
    assert interpolations() == {"BEZIER"}
    assert_acts(acted(cue()))


def test_a_hold_that_a_release_saved_stays_for_drawings_only(tmp_path):
    rig = speaker()
    rig.visemo["hold"], rig.visemo["baked"] = 2, "5f3a"  # as a release left them, with no bake
    bpy.data.libraries.write(str(tmp_path / "old.blend"), set(bpy.data.scenes))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "old.blend"))
    bpy.data.objects["Rig"].visemo.seed = 5
    settle()
    assert (bpy.data.objects["Rig"].visemo.hold, interpolations()) == ("2", {"BEZIER"})


def test_patches_stay_stepped_and_equal_a_whole_bake():
    bpy.context.scene.frame_end, frames = 900, np.arange(1, 900, 0.5).tolist()
    set_hold(speaker(), "2")
    before = everything_keyed(frames)
    ops.pick_emotion(emotion="hate", start=401, end=440)
    ops.set_mouth(phone=3, viseme="u")
    settle()
    assert everything_keyed(frames).keys() > before.keys()
    assert interpolations() == {"CONSTANT"}
    assert_same_as_whole_bake(frames)


@pytest.mark.parametrize("poses", [False, True])
def test_freezing_keeps_the_steps_even_over_the_animators_keys(poses):
    rig = speaker()
    set_hold(rig, "2")
    for frame in (1, 50):
        rig.pose.bones["head"].rotation_quaternion.x = frame / 200
        rig.pose.bones["head"].keyframe_insert("rotation_quaternion", frame=frame)
    settle()
    ops.freeze(poses=poses)
    frozen = (each for each in bpy.data.actions if "Performance" in each.name)
    keys = (key for each in frozen for own in all_curves(each) for key in own.keyframe_points)
    assert {key.interpolation for key in keys} == {"CONSTANT"}


def test_a_portrait_steps_too(photo):
    ops.import_face(filepath=str(photo))
    say()
    set_hold(bpy.context.object, "2")
    assert interpolations() == {"CONSTANT"}
    jaw = curve("Keyposes 1", "head")
    assert np.ptp(jaw) > 0.3
    assert not (np.diff(jaw)[::2].any() and np.diff(jaw)[1::2].any())
