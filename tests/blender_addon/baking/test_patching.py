"""Rewriting only what changed gives what a whole bake gives."""

import bpy
import numpy as np
import pytest

from scenes import (
    assert_same_as_whole_bake,
    curve,
    everything_keyed,
    played,
    reopen,
    say,
    select,
    settle,
    speaker,
)
from support import WORDED
from visemo_blender.compat import all_curves

ops = bpy.ops.visemo
MODULE = "bl_ext.user_default.visemo"
FRAMES = range(1, 1201)


def sketch():
    ops.add_sketch()
    say(WORDED)
    return bpy.context.object


def built_in_head():
    say(WORDED)
    return bpy.context.object


def edit_all_over(character):
    scene, settings = bpy.context.scene, character.visemo
    ops.move_word(word=8, frames=3)
    ops.set_mouth(phone=13, viseme="u")
    ops.emphasise_word(word=4)
    ops.pick_emotion(emotion="anger", start=300, end=340)
    ops.pick_emotion(emotion="joy", start=330, end=360)
    for frame, kind in {500: "blink", 700: "nod", 900: "glance"}.items():
        scene.frame_set(frame)
        ops.gesture(kind=kind)
    settings.pose.smile = 0.6
    ops.key_pose(start=800, end=820)
    settings.lines[1].frame += 40
    settle()


@pytest.mark.parametrize(
    "add",
    [
        lambda: speaker(WORDED),
        pytest.param(sketch, marks=pytest.mark.slow),
        pytest.param(built_in_head, marks=pytest.mark.slow),
    ],
)
def test_edits_equal_a_whole_bake(add):
    bpy.context.scene.frame_end = FRAMES[-1]
    character = add()
    bpy.context.scene.frame_set(600)
    say(WORDED)
    before = everything_keyed(FRAMES)
    edit_all_over(character)
    after = everything_keyed(FRAMES)
    assert any(np.abs(after[each] - before[each]).max() > 0.2 for each in before)
    assert all(np.abs(after[each] - before[each])[1100:].max() < 1e-4 for each in before)
    assert_same_as_whole_bake(FRAMES)


def test_keys_that_were_stepped_by_hand_are_smooth_again_after_an_edit():
    speaker(WORDED)
    bpy.context.scene.frame_set(30)
    for action in bpy.data.actions:
        for key in (key for each in all_curves(action) for key in each.keyframe_points):
            key.interpolation = "CONSTANT"
    bpy.ops.visemo.gesture(kind="blink")
    settle()
    patched = everything_keyed(range(1, 80))
    bpy.ops.visemo.update()
    for channel, values in everything_keyed(range(1, 80)).items():
        assert patched[channel] == pytest.approx(values, abs=0.0085), channel


@pytest.fixture
def pending():
    """A long timeline on which a dial has just been turned in the interface."""
    bpy.context.scene.frame_end = FRAMES[-1]
    character = speaker(WORDED)
    settle()
    character.visemo.emotions.joy = 1
    smiles = everything_keyed([1, 1000])["Key.001", 'key_blocks["mouthSmileLeft"].value', 0]
    assert smiles[0] > 0.3 > smiles[1]
    return character


def test_a_frame_that_is_pending_is_written_before_it_shows(pending):
    assert curve("mouthSmileLeft", frames=[1000, 400]).min() > 0.3


def test_a_file_is_saved_whole_and_plays_without_the_addon(pending, tmp_path):
    reopen(tmp_path / "a.blend")
    assert_same_as_whole_bake(FRAMES)
    reopen(tmp_path / "b.blend", lambda: bpy.ops.preferences.addon_disable(module=MODULE))
    key = bpy.data.objects["Face"].data.shape_keys.key_blocks["mouthSmileLeft"]
    assert played(lambda: key.value, [1, 600, 1200]).min() > 0.3


def test_a_dial_that_was_dragged_and_keyed_shows_on_the_next_frame_visited(pending):
    dials = pending.visemo.emotions
    dials.keyframe_insert("joy", frame=1)
    bpy.context.scene.frame_set(60)
    dials.joy = 0
    dials.keyframe_insert("joy")
    settle()
    assert curve("mouthSmileLeft", frames=[70]) < 0.1


def test_a_mistake_far_from_the_playhead_is_reported(pending):
    pending.visemo.lines[0].frame = 900
    pending.visemo.lines[0].attitude = "ironik"
    assert "ironik" in pending.visemo.failure


def test_a_listener_follows_an_edit_that_is_far_from_the_playhead(pending):
    ops.add_sketch()
    select(pending)
    bpy.context.scene.frame_set(1100)
    ops.move_word(word=0, count=9, frames=200)
    for handler in bpy.app.handlers.render_init:
        handler(bpy.context.scene)
    assert_same_as_whole_bake(FRAMES)
