import bpy
import numpy as np
import pytest

from core_curves import FRAMES, TOLERANCE, acted, assert_acts, cue, wanted
from scenes import (
    curve,
    key_of,
    keys_in,
    played,
    say,
    select,
    settle,
    shaped_mesh,
    skeleton,
    speaker,
)
from visemo_blender.compat import all_curves


def key_dial(rig, group, name, keys):
    for frame, value in keys.items():
        setattr(getattr(rig.visemo, group), name, value)
        getattr(rig.visemo, group).keyframe_insert(name, frame=frame)
    settle()


def test_picking_replaces_and_shift_mixes():
    dials = speaker().visemo.emotions
    for name, mix in [("joy", False), ("sad", False), ("fear", True)]:
        bpy.ops.visemo.pick_emotion(emotion=name, mix=mix)
    assert (dials.joy, dials.distress, dials.fear) == (0, 1, 1)
    settle()
    assert_acts(acted(cue(), emotions={"distress": 1, "fear": 1}))


def test_keyed_emotions_cross_fade_and_follow_an_edited_key():
    rig = speaker()
    key_dial(rig, "emotions", "joy", {110: 1, 150: 0})
    key_dial(rig, "emotions", "anger", {110: 0, 150: 1})
    smile, frown = (
        curve(name, frames=[110, 130, 150]) for name in ("mouthSmileLeft", "browDownLeft")
    )
    assert smile[0] > smile[1] > smile[2] == 0
    assert frown[0] < frown[1] < frown[2]
    all_curves(rig.animation_data.action)[0].keyframe_points[0].co_ui.y = 0
    settle()
    assert curve("mouthSmileLeft", frames=[110]) == 0


def test_a_dragged_keyed_dial_shows_until_time_moves():
    rig = speaker()
    key_dial(rig, "emotions", "joy", {1: 0})
    rig.visemo.emotions.joy = 0.8
    settle()
    held = wanted(
        acted(cue(), emotions={"joy": 0.8 * (FRAMES == 1)}), "mouthSmileLeft", frames=[1]
    ).item()
    assert 0 < key_of("mouthSmileLeft").value == pytest.approx(held, abs=TOLERANCE)
    assert rig.visemo.emotions.joy == pytest.approx(0.8)
    assert not curve("mouthSmileLeft").any()


def test_dials_in_an_nla_strip_play_where_the_strip_is():
    rig = speaker()
    key_dial(rig, "pad", "pleasure", {1: 0, 11: 1})
    action, rig.animation_data.action = rig.animation_data.action, None
    rig.animation_data.nla_tracks.new().strips.new("mood", 150, action)
    settle()
    assert_acts(acted(cue(), pad={"pleasure": FRAMES > 155}), frames=[100, 240])


def test_style_dials():
    style = speaker().visemo.style
    normal = curve("jawOpen")
    style.strength = 0.5
    assert_acts(acted(cue(), style={"strength": 0.5}))
    assert curve("jawOpen").max() < normal.max()
    style.strength, style.crispness = 1, 1
    assert_acts(acted(cue(), style={"crispness": 1}))
    assert np.abs(np.diff(curve("jawOpen"))).sum() > np.abs(np.diff(normal)).sum()
    style.crispness, style.offset = 0.5, 0.25
    assert curve("jawOpen")[6:] == pytest.approx(normal[:-6], abs=0.008)


def test_life_can_be_switched_off():
    rig = speaker()

    def motion():
        head = played(lambda: rig.pose.bones["head"].rotation_quaternion)
        return [
            np.ptp(each, axis=0).max() > 0
            for each in (curve("eyeBlinkLeft"), curve("eyeLookInLeft"), head)
        ]

    assert motion() == [True] * 3
    rig.visemo.style.blinks = rig.visemo.style.gaze = rig.visemo.style.head_motion = False
    assert motion() == [False] * 3


def test_the_animators_keys_stay_and_add_on_top():
    rig = skeleton("spine", "head")
    head = rig.pose.bones["head"]
    shaped_mesh(["jawOpen", "mouthSmileLeft", "Fat"], parent=rig)
    for frame, turn in {1: 0.0, 90: 0.3}.items():
        head.rotation_quaternion = np.cos(turn), 0, np.sin(turn), 0
        head.keyframe_insert("rotation_quaternion", frame=frame)
    for name in ("jawOpen", "Fat"):
        key_of(name).value = 0.25
        key_of(name).keyframe_insert("value")
    own = {action: keys_in(action) for action in bpy.data.actions}
    body = played(lambda: head.rotation_quaternion)
    say()
    for _ in range(3):
        rig.visemo.emotions.joy += 0.1
        bpy.context.scene.frame_end += 1
        settle()
    assert {action: keys_in(action) for action in own} == own
    assert 0.002 < np.abs(played(lambda: head.rotation_quaternion) - body).max() < 0.04
    assert curve("Fat") == pytest.approx(0.25)
    jaw = wanted(acted(cue(), emotions={"joy": 0.3}), "jawOpen")[:, 0]
    assert curve("jawOpen") == pytest.approx(jaw + 0.25, abs=TOLERANCE)
    assert all(action.users for action in bpy.data.actions)


def test_a_correction_survives_an_update():
    rig = speaker()
    key_of("browDownLeft").value = 0.6
    key_of("browDownLeft").keyframe_insert("value")
    rig.visemo.emotions.joy = 1
    assert curve("browDownLeft", frames=[1]) == pytest.approx(0.6, abs=0.01)


def test_a_pose_that_was_not_keyed_is_kept():
    rig = skeleton("spine", "head", "jaw")
    head = rig.pose.bones["head"]
    head.rotation_mode, head.rotation_euler = "XYZ", (0, 0.5, 0)
    say()
    assert played(lambda: head.rotation_euler.y) == pytest.approx(0.5, abs=0.05)
    rig.visemo.style.head_motion = False
    assert played(lambda: head.rotation_euler.y) == pytest.approx(0.5)
    rig.visemo.style.head_motion = True
    bpy.ops.visemo.forget_pose()
    assert played(lambda: head.rotation_euler.y) == pytest.approx(0, abs=0.05)


def test_the_keys_are_sparse_and_playback_bakes_nothing(baker):
    speaker()
    settle()
    curves = [each for action in bpy.data.actions for each in all_curves(action)]
    assert sum(len(each.keyframe_points) for each in curves) < 0.2 * 274 * len(curves)
    bpy.context.scene.frame_set(2)
    settle()
    curve("jawOpen")
    assert not bpy.app.timers.is_registered(baker.timer)


def test_it_says_when_nothing_would_move(problems):
    rig = speaker()
    animation = key_of("jawOpen").id_data.animation_data
    assert problems(rig) == ""
    animation.nla_tracks[0].mute = True
    assert "track 'Visemo' of Face is muted" in problems(rig)
    key_of("mouthPucker").driver_add("value")
    assert "driver overrides mouthPucker" in problems(rig)
    animation.action_blend_type = "REPLACE"
    key_of("jawOpen").keyframe_insert("value")
    assert "hides jawOpen" in problems(rig)
    bpy.ops.visemo.layer_on_top()
    assert "hides" not in problems(rig)
    stranger = shaped_mesh(["Key 1"], "Stranger")
    say()
    assert "Nothing on Stranger is mapped to speech" in problems(stranger)


def test_a_disabled_button_says_why():
    with pytest.raises(RuntimeError, match="Select a character"):
        bpy.ops.visemo.remove_line()
    select(shaped_mesh())
    bpy.ops.visemo.make_character()
    with pytest.raises(RuntimeError, match="has no line"):
        bpy.ops.visemo.reload_line()
