"""A frozen character plays as it did, and unfreezing loses nothing."""

import importlib

import bpy
import numpy as np
import pygltflib
import pytest
from PIL import Image

from core_curves import acted, assert_acts, cue
from scenes import (
    curve,
    key_of,
    keys_in,
    link,
    link_cast,
    new_file,
    played,
    reopen,
    resync,
    save_cast,
    say,
    select,
    settle,
    speaker,
)
from support import SHARED, needs_shared
from visemo_blender.compat import GREASE_PENCIL, HAS_SLOTS, all_curves, copy_slot, curves_of

MODULE = "bl_ext.user_default.visemo"
FRAMES = range(1, 96, 4)
both_ways = pytest.mark.parametrize("merge", [False, True])


def everything(frames=FRAMES):
    def read():
        values = []
        for each in sorted(bpy.context.scene.objects, key=lambda each: each.name):
            values += np.ravel(each.matrix_basis).tolist()
            if shapes := getattr(each.data, "shape_keys", None):
                values += [key.value for key in shapes.key_blocks[1:]]
            for bone in each.pose.bones if each.pose else ():
                values += np.ravel(bone.matrix_basis).tolist()
            if each.type in GREASE_PENCIL:
                values += [layer.hide for layer in each.data.layers]
            trees = (slot.material and slot.material.node_tree for slot in each.material_slots)
            for node in (node for tree in filter(None, trees) for node in tree.nodes):
                values += node.inputs[2].default_value[:] if " tile" in node.name else ()
        return values

    return played(read, frames)


def assert_plays(wanted, within=0.0011, frames=FRAMES):
    assert np.ptp(wanted, axis=0).max() > 0.05
    assert np.abs(everything(frames) - wanted).max() <= within


def stack_of(owner):
    own = owner.animation_data
    tracks = [
        (track.name, track.mute, [(each.action.name, each.mute) for each in track.strips])
        for track in own.nla_tracks
    ]
    return own.action and own.action.name, own.action_blend_type, own.action_influence, tracks


def stacks():
    owners = [*bpy.data.objects, *bpy.data.shape_keys]
    return [stack_of(each) for each in owners if each.animation_data and not each.library]


def key_body(rig, bones=("spine", "head")):
    for frame, turn in {1: 0.0, 30: 0.4, 70: -0.3}.items():
        for bone in (rig.pose.bones[name] for name in bones):
            bone.rotation_mode = "QUATERNION"
            bone.rotation_quaternion = np.cos(turn), np.sin(turn) * 0.6, np.sin(turn) * 0.8, 0
            bone.keyframe_insert("rotation_quaternion", frame=frame)
        rig.location.x = turn
        rig.keyframe_insert("location", frame=frame)
    rig.animation_data.action.name = "Walk"
    settle()
    return rig.animation_data.action


def correct_jaw(mesh="Face"):
    for frame, value in {10: 0.0, 20: 0.3, 30: 0.0}.items():
        bpy.context.scene.frame_set(frame)
        key_of("jawOpen", mesh).value += value
        key_of("jawOpen", mesh).keyframe_insert("value")
        settle()


def push_down(owner):
    own = owner.animation_data
    strip = own.nla_tracks.new().strips.new("Pushed", 1, own.action)
    copy_slot(own, strip)
    own.action = None
    settle()
    return strip


def acting_speaker():
    rig = speaker()
    for frame in (1, 60):
        rig.visemo.emotions.joy = frame / 60
        rig.visemo.emotions.keyframe_insert("joy", frame=frame)
    key_body(rig)
    correct_jaw()
    return select(rig)


def jaw_curve():
    curves = curves_of(bpy.data.objects["Face"].data.shape_keys.animation_data)
    return next(each for each in curves if "jawOpen" in each.data_path)


def polish():
    jaw_curve().keyframe_points.insert(41, 0.9)
    return jaw_curve().id_data


def round_trip(merge, frames=FRAMES):
    before, stacked, actions = everything(frames), stacks(), bpy.data.actions.keys()
    assert bpy.ops.visemo.freeze(merge=merge) == {"FINISHED"}
    assert_plays(before, frames=frames)
    assert bpy.ops.visemo.unfreeze() == {"FINISHED"}
    assert_plays(before, within=1e-6, frames=frames)
    assert (stacks(), bpy.data.actions.keys()) == (stacked, actions)


@both_ways
@pytest.mark.parametrize("body", ["active", "faint", "strip", "strip and action"])
def test_it_plays_the_same_frozen_saved_and_unfrozen(body, merge, tmp_path, problems):
    rig = acting_speaker()
    if body == "faint":
        rig.animation_data.action_influence = 0.5
    if "strip" in body:
        push_down(rig).scale = 1.3
        bpy.ops.visemo.layer_on_top()
    if body == "strip and action":
        key_body(rig, ["spine"])
    settle()
    before, stacked = everything(), stacks()
    keys = {action.name: keys_in(action) for action in bpy.data.actions}
    bpy.ops.visemo.freeze(merge=merge)
    assert rig.animation_data.action.name == "Rig Performance" + " and Body" * merge
    assert ("location" in [each.data_path for each in curves_of(rig.animation_data)]) == merge
    assert problems(rig) == ""
    assert_plays(before)
    reopen(tmp_path / "shot.blend")
    reopen(tmp_path / "shot.blend")  # what nothing uses is gone by the second time
    assert_plays(before)
    bpy.ops.visemo.unfreeze()
    assert_plays(before, within=1e-6)
    assert stacks() == stacked
    assert {action.name: keys_in(action) for action in bpy.data.actions} == keys
    bpy.data.objects["Rig"].visemo.emotions.anger = 1
    angry = acted(cue(), emotions={"joy": 1, "anger": 1})
    assert_acts(angry, frames=range(150, 200, 4), browDownLeft="browDownLeft")


def test_merging_keeps_the_bodys_own_keys_and_cycles():
    rig = speaker()
    slide = next(each for each in all_curves(key_body(rig)) if each.data_path == "location")
    slide.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    slide.modifiers.new("NOISE").strength = 0.2
    before = everything(range(1, 400, 7))
    bpy.ops.visemo.freeze(merge=True)
    copy = curves_of(rig.animation_data).find("location")
    assert (len(copy.keyframe_points), len(copy.modifiers)) == (3, 2)
    turn = curves_of(rig.animation_data).find('pose.bones["spine"].rotation_quaternion', index=1)
    assert len(turn.keyframe_points) == 3
    assert all(track.mute for track in rig.animation_data.nla_tracks)
    assert_plays(before, frames=range(1, 400, 7))


def test_a_mesh_that_is_disabled_in_the_viewport_keeps_its_corrections():
    speaker()
    correct_jaw()
    before, face = everything(), bpy.data.objects["Face"]
    face.hide_viewport = True
    bpy.ops.visemo.freeze()
    assert face.hide_viewport
    face.hide_viewport = False
    assert_plays(before)


@pytest.mark.parametrize("then", ["left", "renamed", "pushed down", "copied", "unlinked"])
def test_polish_plays_and_is_kept(then, tmp_path, capfd):
    acting_speaker()
    before, stacked = everything(), stacks()
    shapes = bpy.data.objects["Face"].data.shape_keys
    bpy.ops.visemo.freeze()
    if then == "copied":
        shapes.animation_data.action = shapes.animation_data.action.copy()
    action = polish()
    assert curve("jawOpen", frames=[41]) == pytest.approx(0.9)
    if then == "renamed":
        action.name = "Final"
    if then == "pushed down":
        push_down(shapes)
    if then == "unlinked":
        shapes.animation_data.action = None
    name, keys = action.name, keys_in(action)
    reopen(tmp_path / "shot.blend")
    bpy.ops.visemo.unfreeze()
    assert f"kept in {name!r}" in capfd.readouterr().out
    reopen(tmp_path / "shot.blend")
    assert keys_in(bpy.data.actions[name]) == keys
    assert stacks() == stacked
    assert_plays(before, within=1e-6)


@pytest.mark.parametrize("lost", ["frozen action", "our tracks", "a mesh"])
def test_it_unfreezes_after_a_deletion(lost, problems):
    rig = acting_speaker()
    bpy.ops.visemo.update()  # as unfreezing may, which thins the keys otherwise than patches do
    before = curve("jawOpen")
    bpy.ops.visemo.freeze(merge=True)
    if lost == "frozen action":
        bpy.data.batch_remove([each for each in bpy.data.actions if "Performance" in each.name])
    if lost == "our tracks":
        for own in (each.animation_data for each in [rig, *bpy.data.shape_keys]):
            own.nla_tracks.remove(own.nla_tracks["Visemo"])
    if lost == "a mesh":
        bpy.data.objects.remove(bpy.data.objects["Teeth"])
    bpy.ops.visemo.unfreeze()
    assert rig.animation_data.action.name == "Walk"
    assert curve("jawOpen") == pytest.approx(before, abs=1e-5)
    assert problems(rig) == ""


def test_an_action_that_has_to_make_way_is_kept():
    rig = acting_speaker()
    bpy.ops.visemo.freeze()
    push_down(rig)
    rig.keyframe_insert("scale")
    layer = rig.animation_data.action
    bpy.ops.visemo.unfreeze()
    assert (rig.animation_data.action.name, layer.use_fake_user) == ("Walk", True)


def test_a_duplicate_unfreezes_alone():
    acting_speaker().visemo.converses = False
    before = curve("jawOpen")
    bpy.ops.visemo.freeze()
    polish()
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate()
    select(bpy.data.objects["Rig.001"])
    bpy.ops.visemo.unfreeze()
    assert curve("jawOpen", "Face.001") == pytest.approx(before, abs=1e-5)
    assert curve("jawOpen", frames=[41]) == pytest.approx(0.9)


def test_nothing_changes_it_until_it_is_unfrozen(mam, capfd):
    rig = speaker()
    before, jaw = everything(), curve("jawOpen")
    bpy.ops.visemo.freeze()
    with pytest.raises(RuntimeError, match="is frozen"):
        say(mam)
    for name in ("freeze", "match", "remove_line", "layer_on_top", "check_rig", "import_take"):
        with pytest.raises(RuntimeError, match="is frozen"):
            getattr(bpy.ops.visemo, name)()
    rig.visemo.lines[0].frame += 10
    bpy.ops.visemo.update()
    assert "Rig is frozen" in capfd.readouterr().out
    assert_plays(before)
    bpy.ops.visemo.unfreeze()
    assert curve("jawOpen")[10:] == pytest.approx(jaw[:-10], abs=0.02)


def test_a_refusal_leaves_the_scene():
    rig = acting_speaker()
    rig.animation_data.nla_tracks["Visemo"].mute = True
    stacked = stacks()
    with pytest.raises(RuntimeError, match="muted in the NLA of Rig"):
        bpy.ops.visemo.freeze()
    with pytest.raises(RuntimeError, match="not frozen"):
        bpy.ops.visemo.unfreeze()
    assert stacks() == stacked


def test_each_is_one_undo_step():
    acting_speaker()
    before, live = everything(), stacks()
    bpy.ops.ed.undo_push()
    bpy.ops.visemo.freeze("EXEC_DEFAULT", True, merge=True)
    frozen = stacks()
    bpy.ops.visemo.unfreeze("EXEC_DEFAULT", True)
    for stacked in (frozen, live):
        bpy.ops.ed.undo()
        assert stacks() == stacked
        assert_plays(before)


@both_ways
def test_it_plays_and_exports_without_the_addon(merge, tmp_path):
    acting_speaker()
    before, jaw = everything(), curve("jawOpen")
    bpy.ops.visemo.freeze(merge=merge)
    reopen(tmp_path / "shot.blend", lambda: bpy.ops.preferences.addon_disable(module=MODULE))
    assert_plays(before)
    glb, fbx = str(tmp_path / "out.glb"), str(tmp_path / "out.fbx")
    bpy.ops.export_scene.gltf(filepath=glb, export_animation_mode="ACTIVE_ACTIONS")
    bpy.ops.export_scene.fbx(
        filepath=fbx, bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False
    )
    assert len(pygltflib.GLTF2().load(glb).animations) == 1
    new_file()
    bpy.ops.import_scene.gltf(filepath=glb)
    assert curve("jawOpen") == pytest.approx(jaw, abs=0.002)
    new_file()
    bpy.ops.import_scene.fbx(filepath=fbx, anim_offset=0)
    assert curve("jawOpen") == pytest.approx(jaw, abs=0.01)


@both_ways
@pytest.mark.parametrize("shot", ["untouched", "directed", "resynced"])
def test_a_linked_character(shot, merge, tmp_path, problems):
    acting_speaker()
    save_cast(tmp_path / "cast.blend")
    new_file()
    rig = link_cast(tmp_path / "cast.blend")
    if shot != "untouched":
        rig.visemo.emotions.anger = 0.5
    before = everything()
    bpy.ops.visemo.freeze(merge=merge)
    reopen(tmp_path / "shot.blend")
    if shot == "resynced":
        resync(bpy.data.objects["Rig", None])
    rig = select(bpy.data.objects["Rig", None])
    assert rig.visemo.frozen
    assert rig.animation_data.action.name.startswith("Rig Performance")
    assert_plays(before)
    bpy.ops.visemo.unfreeze()
    reopen(tmp_path / "shot.blend")
    rig = bpy.data.objects["Rig", None]
    assert (rig.animation_data.action.name, rig.visemo.frozen, problems(rig)) == ("Walk", False, "")
    assert_plays(before)
    rig.visemo.pep.brow_raise_left = 1
    emotions = {"joy": 1, "anger": 0.5 * (shot != "untouched")}
    raised = acted(cue(), emotions=emotions, pep={"brow_raise_left": 1})
    assert_acts(raised, ("Face", None), range(150, 200, 4), browOuterUpLeft="browOuterUpLeft")


def test_one_that_was_frozen_in_its_library_says_so(tmp_path):
    speaker()
    bpy.ops.visemo.freeze()
    before = everything()
    save_cast(tmp_path / "cast.blend")
    new_file()
    link_cast(tmp_path / "cast.blend")
    with pytest.raises(RuntimeError, match="frozen in its library"):
        bpy.ops.visemo.unfreeze()
    assert_plays(before)


def add_drawings(folder):
    for name in "ABCDEFX":
        Image.new("RGB", (8, 6)).save(folder / f"ana-{name}.png")
    bpy.ops.visemo.import_face(filepath=str(folder))


def add_grease_pencil(_):
    data = getattr(bpy.data, "grease_pencils_v3", bpy.data.grease_pencils).new("Mouth")
    for name in ["rest", "MBP", "AI", "U", "O"]:
        data.layers.new(name)
    select(link("Mouth", data))


FACES = {
    "sketch": lambda _: bpy.ops.visemo.add_sketch(),
    "drawings": add_drawings,
    "grease pencil": add_grease_pencil,
}


@pytest.mark.slow
@pytest.mark.parametrize("face", ["head", *FACES])
def test_each_kind_of_face(face, request, tmp_path):
    if face == "head":
        request.getfixturevalue("head")
    else:
        FACES[face](tmp_path)
    say()
    root = bpy.context.view_layer.objects.active
    for frame in (1, 50):
        root.location.z = frame / 50
        root.keyframe_insert("location", frame=frame)
    for merge in (False, True):
        round_trip(merge, range(1, 60, 5))


@pytest.mark.slow
def test_a_2d_plane(photo):
    bpy.ops.visemo.import_face(filepath=str(photo))
    bpy.context.view_layer.objects.active.visemo.emotions.joy = 0.6
    say()
    round_trip(merge=False)


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["rpm_brunette-t.glb", "rocketbox_Female_Adult_01_bones.fbx"])
def test_real_rigs(name):
    bpy.context.scene.frame_end = 60
    bpy.ops.visemo.import_face(filepath=str(SHARED / "data/rigs" / name))
    say()
    rig = bpy.context.view_layer.objects.active
    key_body(rig, [bone.name for bone in rig.pose.bones if bone.name.endswith(("Head", "Spine"))])
    bpy.ops.visemo.layer_on_top()
    for merge in (False, True):
        round_trip(merge, range(1, 60, 5))
    bpy.ops.visemo.freeze(merge=True)
    assert sum("Performance" in each.name for each in bpy.data.actions) == 1 or not HAS_SLOTS


def test_disabling_cancels_the_timer_of_an_export(tmp_path):
    speaker()
    bpy.ops.visemo.export_clip(filepath=str(tmp_path / "out.glb"))
    timer = importlib.import_module(f"{MODULE}.baking.gltf_export").after_export
    assert bpy.app.timers.is_registered(timer)
    bpy.ops.preferences.addon_disable(module=MODULE)
    assert not bpy.app.timers.is_registered(timer)


@pytest.mark.parametrize("edit", ["muted group", "overshoot"])
def test_a_frozen_action_with_a_subtle_edit_is_kept(edit):
    acting_speaker()
    bpy.ops.visemo.freeze(merge=True)
    action = jaw_curve().id_data
    if edit == "muted group":
        curves = curves_of(bpy.data.objects["Rig"].animation_data)
        group = next(each.group for each in curves if each.group)
        group.mute, action = True, group.id_data
    else:
        jaw_curve().keyframe_points[0].back = 3
    name = action.name
    bpy.ops.visemo.unfreeze()
    assert name in bpy.data.actions
