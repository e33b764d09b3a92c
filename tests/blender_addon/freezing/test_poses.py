"""Freeze can key poses: few, on shared frames, and playing much as the live keys did."""

from collections import defaultdict

import bpy
import numpy as np
import pytest

from core_curves import acted, cue, wanted
from scenes import curve, key_of, keys_in, link, played, settle, speaker
from visemo.faces.rigs.key_poses import are_extremes, auto_clamped
from visemo.performance.arkit import SHAPES
from visemo_blender.character.keys.fcurves import Poses, write_poses
from visemo_blender.compat import all_curves, curves_of

FRAMES = range(1, 96)


def frozen_curves():
    actions = (each for each in bpy.data.actions if "Performance" in each.name)
    return [each for action in actions for each in all_curves(action)]


def frames_of(curves):
    return {key.co.x for each in curves for key in each.keyframe_points}


def face():
    return played(lambda: [key_of(name).value for name in SHAPES], FRAMES)


def test_poses_are_few_and_shared_and_keep_closures_and_blinks():
    speaker()
    live = face()
    bpy.ops.visemo.freeze()
    every = sum(len(each.keyframe_points) for each in frozen_curves())
    bpy.ops.visemo.unfreeze()
    bpy.ops.visemo.freeze(poses=True)
    parts, errors = defaultdict(list), np.abs(face() - live)
    for each in frozen_curves():
        parts[each.group.name].append(each)
    keys = [key for each in frozen_curves() for key in each.keyframe_points]
    assert len(keys) < every / 2
    assert {key.handle_left_type for key in keys} == {"AUTO_CLAMPED"}
    assert {"EXTREME"} <= {key.type for key in keys} <= {"EXTREME", "BREAKDOWN"}
    assert parts.keys() == {"Mouth", "Eyes", "Lids", "Brows", "Head"}
    counts = {part: len(frames_of(own) & set(FRAMES)) for part, own in parts.items()}
    assert counts.pop("Mouth") < len(FRAMES) / 2
    assert max(counts.values()) < len(FRAMES) / 4
    assert errors.mean() < 0.01
    assert errors.max() < 0.25
    is_shut = wanted(acted(cue()), "lipsShut")[:, 0] > 0.95
    assert errors[is_shut][:, [name.startswith(("jaw", "mouth")) for name in SHAPES]].max() < 0.02
    lids = SHAPES.index("eyeBlinkLeft")
    assert errors[live[:, lids] > 0.99, lids].max() < 0.02
    assert curve("jawOpen", "Teeth") == pytest.approx(curve("jawOpen"), abs=1e-6)
    bpy.ops.visemo.unfreeze()
    assert not frozen_curves()
    assert face() == pytest.approx(live, abs=1e-6)


def test_merging_leaves_the_bodys_keys_and_poses_the_head_that_both_turn():
    rig = speaker()
    for frame, angle in {1: 0.0, 33: 0.3, 80: -0.2}.items():
        for bone in (rig.pose.bones[name] for name in ("spine", "head")):
            bone.rotation_quaternion = np.cos(angle), np.sin(angle), 0, 0
            bone.keyframe_insert("rotation_quaternion", frame=frame)
    settle()
    body, head = keys_in(rig.animation_data.action)[:4], rig.pose.bones["head"]
    live = played(lambda: head.rotation_quaternion)
    bpy.ops.visemo.freeze(merge=True, poses=True)
    curves = defaultdict(list)
    for each in curves_of(rig.animation_data):
        curves[each.group.name].append(each)
    assert [[key.co[:] for key in each.keyframe_points] for each in curves["spine"]] == body
    assert len(frames_of(curves["Head"])) < len(FRAMES) / 3
    assert played(lambda: head.rotation_quaternion) == pytest.approx(live, abs=0.02)


def test_the_core_foresees_blenders_auto_clamped_curves():
    random, holder = np.random.default_rng(0), link("Holder", None)
    frames, values = np.cumsum(random.choice([1, 2, 3, 30], 60)), random.normal(size=60).cumsum()
    holder.keyframe_insert("location", index=0)
    (own := curves_of(holder.animation_data)[0]).keyframe_points.clear()
    write_poses(own, Poses(frames, values, values > 0), 0)
    found = [own.evaluate(frame) for frame in range(frames[0], frames[-1] + 1)]
    assert auto_clamped(frames, values[None])[0] == pytest.approx(found, abs=0.002)


def test_a_pose_that_a_move_passes_through_is_a_breakdown():
    rise_and_fall = np.array([[0, 4, 9, 3, 0, 0]])
    assert np.flatnonzero(~are_extremes(rise_and_fall, np.arange(6))).tolist() == [1, 3]
