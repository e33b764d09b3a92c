"""Moving and deleting what the timeline shows."""

import math

import bpy
import pytest

from scenes import (
    assert_same_as_whole_bake,
    curve,
    link_cast,
    new_file,
    played,
    reopen,
    save_cast,
    settle,
    speaker,
)
from support import ROOT, WORDED
from visemo_blender.compat import curves_of
from visemo_blender.ui.editor.automatic import automatic
from visemo_blender.ui.editor.content import content_of
from visemo_blender.ui.editor.items import items_of

ops = bpy.ops.visemo


def shown(character):
    items = items_of(bpy.context.scene, character)
    return sorted((each.name, round(each.first, 1), round(each.last, 1)) for each in items)


def keys(character, name):
    own = (each for each in curves_of(character.animation_data) if each.data_path.endswith(name))
    return [round(key.co.x) for curve in own for key in curve.keyframe_points]


@pytest.mark.parametrize("is_linked", [False, True])
def test_each_kind_is_moved_stretched_and_deleted(is_linked, tmp_path):
    character = speaker(WORDED)
    (take := tmp_path / "take.csv").write_text("time,jawOpen\n0,.5\n.5,.5\n")
    bpy.context.scene.frame_set(100)
    ops.import_take(filepath=str(take))
    ops.gesture(kind="laugh", start=4, end=10)
    ops.gesture(kind="nod", start=50)
    character.visemo.pose.brows = 0.5
    ops.key_pose(start=30, end=40)
    ops.look(at="AHEAD", frame=60)
    ops.look(at="AUTOMATIC", frame=80)
    if is_linked:
        save_cast(tmp_path / "cast.blend")
        new_file()
        character = link_cast(tmp_path / "cast.blend")
    places = {"gesture": 8, "pose": 35, "look": 70, "take": 110}
    for kind, frame in places.items():
        ops.move_item(kind=kind, frame=frame, frames=3)
        if kind != "take":
            ops.move_item(kind=kind, frame=frame, frames=2, side="end")
    ops.move_item(kind="gesture", name="nod", frame=50, frames=150)  # out of its line
    assert shown(character) == [
        ("laugh", 7, 15),
        ("look ahead", 63, 85),
        ("nod", 200, 200),
        ("pose", 29, 49),
        ("take", 103, 126),
    ]
    assert keys(character, "brows") == [29, 33, 45, 49]
    settle()
    assert_same_as_whole_bake(range(1, 250))
    for kind, frame in [*places.items(), ("gesture", 200)]:
        ops.delete_item(kind=kind, frame=frame)
    assert not shown(character)
    assert not curves_of(character.animation_data)
    with pytest.raises(RuntimeError, match="no pose on frame 35"):
        ops.delete_item(kind="pose", frame=35)


def test_an_automatic_blink_of_a_saved_shot_is_found_dragged_and_brought_back(tmp_path):
    def blinks():
        automatic.between(character, 1, 250)
        while automatic.timer():
            pass
        found = automatic.between(character, 1, 250)
        automatic.stop()
        return [round(each.first) for each in found if each.name == "blink"]

    name = speaker(WORDED).name
    reopen(tmp_path / "shot.blend")
    character = bpy.data.objects[name]
    *others, last = blinks()
    assert curve("eyeBlinkLeft", frames=[*others, last]).min() > 0.6
    ops.move_item(kind="gesture", name="blink", frame=last, frames=-6)
    assert curve("eyeBlinkLeft", frames=[last - 6, last + 1]) == pytest.approx([1, 0], abs=0.2)
    assert blinks() == others
    ops.delete_item(kind="gesture", frame=last - 6)
    ops.delete_item(kind="removed", frame=last)
    assert blinks() == [*others, last]


def test_a_look_from_the_first_frame_on_can_start_later():
    character = speaker(WORDED)
    ops.look(at="AHEAD", frame=1)
    ops.move_item(kind="look", frame=30, frames=19, side="start")
    assert shown(character) == [("look ahead", 20, math.inf)]
    assert played(lambda: character.visemo.look, [10, 20, 200]).tolist() == [0, 1, 1]


def test_an_emotion_takes_its_gap_in_the_mood_along_and_stops_short_of_its_next_keys():
    character = speaker(WORDED)
    ops.pick_emotion(emotion="joy")
    ops.pick_emotion(emotion="anger", start=24, end=32)
    ops.pick_emotion(emotion="anger", start=100, end=110)
    ops.move_item(kind="emotion", name="anger", frame=28, frames=200)
    assert keys(character, "anger") == keys(character, "joy") == [66, 73, 81, 92, 93, 100, 110, 121]
    ops.move_item(kind="emotion", name="anger", frame=75, frames=-30, side="start")
    assert keys(character, "anger")[:4] == keys(character, "joy")[:4] == [36, 43, 81, 92]
    ops.delete_item(kind="emotion", name="anger", frame=75)
    assert played(lambda: character.visemo.emotions.anger, [75, 105]).tolist() == [0, 1]


def test_an_emotion_that_has_no_keys_is_deleted_too():
    character = speaker(ROOT / "examples/moods.TextGrid")
    ops.pick_emotion(emotion="pity", mix=True)
    ops.delete_item(kind="emotion", name="pity", frame=20)
    assert character.visemo.emotions.pity == 0
    first, *others = sorted(content_of(bpy.context.scene, character).bands, key=lambda b: b.first)
    ops.delete_item(kind="emotion", name=first.emotion, frame=first.held[0])
    left = content_of(bpy.context.scene, character).bands
    assert {band.emotion for band in left} == {band.emotion for band in others}
