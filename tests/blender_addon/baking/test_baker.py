"""What the baker listens to, and what it leaves alone."""

import bpy
import numpy as np
import pytest

from core_curves import FRAMES, acted, assert_acts, cue
from scenes import (
    assert_same_as_whole_bake,
    click,
    curve,
    everything_keyed,
    link,
    link_cast,
    needs_sound,
    new_file,
    push_undo,
    redo,
    reopen,
    save_cast,
    select,
    settle,
    speaker,
    undo,
    update,
)
from visemo_blender.character.nla import our_strip
from visemo_blender.compat import STRIP_START, curves_of, strips

MODULE = "bl_ext.user_default.visemo"
SMILE = "Key.001", 'key_blocks["mouthSmileLeft"].value', 0


def key_joy(rig, keys):
    for frame, value in keys.items():
        rig.visemo.emotions.joy = value
        rig.keyframe_insert("visemo.emotions.joy", frame=frame, group="Visemo")
    settle()
    return curves_of(rig.animation_data)[0]


@needs_sound
@pytest.mark.parametrize("kind", ["LINK_COPY", "EMPTY"])
def test_a_copy_of_the_scene_silences_no_line(kind, tmp_path):
    rig, first = speaker(), bpy.context.scene
    bpy.ops.scene.new(type=kind)
    if kind == "EMPTY":
        for each in first.objects:
            bpy.context.scene.collection.objects.link(each)
    rig.visemo.emotions.joy = 0.2
    settle()
    assert_acts(acted(cue(), emotions={"joy": 0.2}))
    bpy.data.scenes.remove(first)
    strips(bpy.context.scene)  # as opening the sequencer does
    reopen(tmp_path / "copy.blend")
    assert_acts(acted(cue(), emotions={"joy": 0.2}))


@needs_sound
def test_a_character_from_a_file_that_was_saved_from_this_one_speaks(tmp_path):
    speaker()
    settle()
    library = save_cast(tmp_path / "first.blend")
    for each in list(bpy.data.objects):
        bpy.data.objects.remove(each)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "second.blend"))
    bpy.ops.wm.append(directory=f"{library}/Collection", filename="Cast")
    bpy.ops.visemo.update()
    assert_acts(acted(cue()))


@needs_sound
def test_a_scene_that_is_not_open_is_saved_baked(tmp_path):
    speaker()
    settle()
    first = bpy.context.scene
    bpy.ops.scene.new(type="NEW")
    setattr(strips(first)[0], STRIP_START, 31)
    reopen(tmp_path / "a.blend", lambda: bpy.ops.preferences.addon_disable(module=MODULE))
    bpy.context.window.scene = bpy.data.scenes["Scene"]
    assert_acts(acted(cue(frame=31)))


def test_a_modifier_is_followed_on_any_frame():
    bpy.context.scene.frame_end = 700
    limits = key_joy(speaker(), {1: 0}).modifiers.new("LIMITS")
    limits.use_restricted_range, limits.frame_end, limits.frame_start = True, 600, 500
    limits.use_min_y = True
    settle()
    before = curve("mouthSmileLeft", frames=[450, 550])
    limits.min_y = 1
    settle()
    assert before.tolist() == [0, 0]
    assert (curve("mouthSmileLeft", frames=[450, 550]) > 0).tolist() == [False, True]
    assert_same_as_whole_bake(range(1, 701))


def test_a_muted_group_of_dials_does_not_play():
    joy = key_joy(speaker(), {1: 0, 30: 1})
    joy.group.mute = True
    settle()
    assert_acts(acted(cue()))
    joy.group.mute = False
    settle()
    assert_acts(acted(cue(), emotions={"joy": np.array(list(map(joy.evaluate, FRAMES)))}))


def test_only_what_a_character_depends_on_wakes_the_baker(baker):
    rig, prop, other = speaker(), link("Prop", None), link("Other", None)
    prop.location = 1, -2, 2
    rig.visemo.look_at = prop
    settle()
    for moved, wakes in [(other, False), (prop, True)]:
        moved.location.x += 1
        update()
        assert bpy.app.timers.is_registered(baker.timer) == wakes
    settle()
    assert_same_as_whole_bake(range(1, 96))


def test_a_script_in_the_background_may_read_the_keys_at_once(baker):
    bpy.context.scene.frame_end = FRAMES[-1]
    rig, baker.has_timers = speaker(), False
    rig.visemo.emotions.joy = 1
    assert everything_keyed([FRAMES[-1]])[SMILE] > 0
    assert_same_as_whole_bake(FRAMES)


def test_a_file_that_was_recovered_halfway_is_finished(tmp_path):
    bpy.context.scene.frame_end = FRAMES[-1]
    speaker().visemo.emotions.joy = 1
    assert everything_keyed([FRAMES[-1]])[SMILE] == 0
    bpy.data.libraries.write(str(tmp_path / "a.blend"), set(bpy.data.scenes))  # as an autosave
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    settle()
    assert_acts(acted(cue(), emotions={"joy": 1}), frames=FRAMES[1::7])


def test_an_unkeyed_pose_outlasts_every_patch():
    bpy.context.scene.frame_end = 1000
    rig = speaker()
    spine = rig.pose.bones["spine"]
    spine.keyframe_insert("location", frame=1)
    settle()
    spine.location.x = 0.5
    rig.visemo.emotions.joy = 1
    settle()
    assert spine.location.x == 0.5


@needs_sound
def test_undo_takes_back_keys_that_a_line_carried_after_the_step_was_pushed():
    rig = speaker()
    bpy.context.scene.frame_set(150)
    click("visemo.import_line", filepath=rig.visemo.lines[0].filepath)
    select(rig).visemo.lines[1].carries_keys = True
    key_joy(rig, {160: 0, 170: 1, 180: 0})
    push_undo()
    # The first move changes the character and not its action, so undo restores only the one.
    for strip, start in zip(strips(bpy.context.scene), (11, 300), strict=True):
        setattr(strip, STRIP_START, start)
        push_undo()

    def peak():
        return curves_of(bpy.data.objects["Rig"].animation_data)[0].keyframe_points[1].co.x

    assert peak() == 320
    undo()
    assert peak() == 170
    redo()
    assert peak() == 320


def test_a_keyed_body_is_not_taken_for_posed_when_time_moves_or_a_key_is_undone():
    bpy.context.scene.frame_end = 1000
    rig = speaker()
    for frame in (1, 900):
        rig.location.x = frame
        rig.keyframe_insert("location", index=0, frame=frame)
    bpy.context.scene.frame_set(1)
    rig.visemo.emotions.joy = 1
    bpy.context.scene.frame_set(900)
    settle()
    assert rig.location.x == 900
    push_undo()
    curves_of(rig.animation_data)[0].keyframe_points[1].co_ui.y = 5
    bpy.context.scene.frame_end = 1100
    push_undo()
    undo()
    settle()
    assert bpy.data.objects["Rig"].location.x == 900


def test_an_edit_in_tweak_mode_is_followed_once_that_is_left():
    rig = speaker()
    animation = bpy.data.objects["Face"].data.shape_keys.animation_data
    animation.nla_tracks.active = animation.nla_tracks[0]
    animation.nla_tracks[0].strips[0].select = animation.use_tweak_mode = True
    assert animation.use_tweak_mode
    rig.visemo.emotions.joy = 1
    settle()
    animation.use_tweak_mode = False
    settle()
    assert_acts(acted(cue(), emotions={"joy": 1}))


@needs_sound
def test_a_line_moves_only_the_strip_that_plays_it(tmp_path):
    rig, first = speaker(), bpy.context.scene
    bpy.ops.scene.new(type="FULL_COPY")  # which shares the sound
    copy, bpy.context.window.scene = bpy.context.scene, first
    setattr(strips(copy)[0], STRIP_START, 100)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    assert getattr(strips(first)[0], STRIP_START) == 1
    bpy.ops.scene.new(type="LINK_COPY")
    rig.visemo.lines[0].frame = 31
    assert [getattr(strips(each)[0], STRIP_START) for each in (first, copy)] == [31, 100]
    assert_acts(acted(cue(frame=31)))


@pytest.mark.parametrize("is_idle", [True, False])
def test_a_reloaded_library_leaves_the_bake_whole(is_idle, baker, tmp_path):
    speaker()
    library = save_cast(tmp_path / "cast.blend")
    new_file()
    rig = link_cast(library)
    for level in (0.5, 0.9):
        settle()
        rig.visemo.emotions.joy = level
    bpy.context.scene.frame_set(2)
    if is_idle:
        settle()
    bpy.data.libraries[0].reload()
    settle()
    assert_acts(acted(cue(), emotions={"joy": 0.9}), ("Face", None), frames=range(1, 250, 5))
    bpy.data.objects.remove(bpy.data.objects["Rig", None])
    bpy.data.libraries[0].reload()
    baker.flush()
    assert_same_as_whole_bake(range(1, 96))


def test_an_edit_during_a_render_is_followed_when_that_ends(baker, monkeypatch):
    rig = speaker()
    settle()
    with monkeypatch.context() as rendering:  # only a window has jobs
        rendering.setattr(baker, "_may_write", lambda: False)
        rig.visemo.emotions.joy = 1
        update()
        assert not everything_keyed([1]).get(SMILE)
    settle()
    assert_acts(acted(cue(), emotions={"joy": 1}))


@pytest.mark.parametrize("way", ["enabled late", "appended"])
def test_an_earlier_releases_keys_stay_until_they_are_edited(way, tmp_path):
    rig = speaker()
    settle()
    rig.visemo.baked = "2:1:1"
    bpy.ops.preferences.addon_disable(module=MODULE)
    shapes = bpy.data.objects["Face"].data.shape_keys
    curves_of(our_strip(shapes)).find('key_blocks["jawOpen"].value').keyframe_points[0].co.y = 0.77
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old.blend"))
    bpy.ops.preferences.addon_enable(module=MODULE)
    if way == "appended":
        new_file()
        bpy.ops.wm.append(directory=str(tmp_path / "old.blend/Scene"), filename="Scene")
        bpy.context.window.scene = bpy.data.scenes["Scene.001"]
    link("Prop", None)
    settle()
    assert curve("jawOpen", frames=[0]) == pytest.approx(0.77)
    bpy.data.objects["Rig"].visemo.seed = 1
    assert curve("jawOpen", frames=[0]) < 0.5


def test_linked_partners_who_both_fail_say_so_and_leave_the_baker_idle(tmp_path):
    speaker().visemo.mapping[0].source = "jawOpn"
    library = save_cast(tmp_path / "cast.blend")
    new_file()
    pair = [link_cast(library) for _ in range(2)]
    for each in pair:
        each.visemo.emotions.joy = 1
    settle()
    assert all("jawOpn" in each.visemo.failure for each in pair)


def test_a_frame_that_a_script_has_only_named_is_not_taken_for_a_pose():
    rig = speaker()
    for frame, x in {50: 5, 1: 0}.items():
        rig.location.x = x
        rig.keyframe_insert("location", frame=frame)
    settle()
    bpy.context.scene.frame_current = 50
    rig.visemo.emotions.joy = 1
    settle()
    assert rig.location.x == 5
