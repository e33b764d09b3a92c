"""Edits to a line, emotions on its words, gestures and poses."""

import json
import shutil

import bpy
import numpy as np
import pytest

import visemo
from core_curves import TOLERANCE, acted, assert_acts, cue, wanted
from scenes import (
    curve,
    key_of,
    link_cast,
    new_file,
    played,
    reopen,
    save_cast,
    say,
    settle,
    shaped_mesh,
    skeleton,
    speaker,
)
from support import WORDED, timed, write_grid
from visemo.speech.line_edits import Edits, Gesture
from visemo_blender.compat import curves_of

ops = bpy.ops.visemo
LINE, PERFORM = 4, 8  # words
AY, P = 13, 23  # phones: of "line" on frames 33 to 39, and of "perform" on 54


def line(character):
    return character.visemo.lines[0]


def dial(character, name, frames):
    return played(lambda: getattr(character.visemo.emotions, name), frames)


def shut_frame(frames):
    """The first on which the lips are all but shut."""
    apart = curve("jawOpen", frames=frames) - curve("mouthClose", frames=frames)
    return frames[np.flatnonzero(apart < 0.03)[0]]


def direct(character):
    character.visemo.style.blinks = False
    ops.move_word(word=PERFORM, frames=2)
    ops.set_mouth(phone=AY, viseme="p1")
    bpy.context.scene.frame_set(48)
    ops.gesture(kind="blink")
    ops.pick_emotion(emotion="anger", start=24, end=32)


def check_direction(name, frame_of=round):
    """`frame_of` says where each of the first frames has gone."""
    anger = bpy.data.objects[name].visemo.emotions
    lowest = curve("jawOpen", frames=range(frame_of(35), frame_of(38))).max()
    assert lowest < 0.15
    assert curve("eyeBlinkLeft", frames=[frame_of(48)]) > 0.95
    assert played(lambda: anger.anger, map(frame_of, (10, 28, 50))) == pytest.approx([0, 1, 0])
    # On the r, or on the m if a smile parts the lips.
    assert frame_of(63) < shut_frame(range(frame_of(60), frame_of(69))) <= frame_of(66)


@pytest.mark.parametrize("is_linked", [False, True])
def test_direction_holds_through_other_changes(is_linked, tmp_path):
    character = skeleton("spine", "neck", "head")
    shaped_mesh(parent=character)
    if is_linked:
        save_cast(tmp_path / "cast.blend")
        new_file()
        character = link_cast(tmp_path / "cast.blend")
    say(WORDED)
    assert_acts(acted(cue(WORDED)))
    character.visemo.style.listen = False  # so that the frames below are those of the phones
    assert shut_frame(range(60, 69)) == 62  # the "rm" of "perform"
    direct(character)
    check_direction(name := character.name)
    edits = line(character).edits

    bpy.context.scene.frame_set(60)
    ops.pick_emotion(emotion="joy")
    check_direction(name)
    assert dial(character, "joy", [10, 28, 60]) == pytest.approx([1, 0, 1])
    line(character).frame += 100
    check_direction(name, lambda frame: frame + 100)
    bpy.context.scene.render.fps = 48
    settle()
    reopen(tmp_path / "shot.blend")
    start = line(bpy.data.objects[name]).frame
    check_direction(name, lambda frame: start + 2 * (frame - 1))
    assert line(bpy.data.objects[name]).edits == edits


def test_a_moved_word_moves_its_lips_alone(tmp_path):
    speaker(WORDED).visemo.style.listen = False  # as a moved word does not
    before = curve("jawOpen")
    ops.move_word(word=0, frames=-4)
    after = curve("jawOpen")
    assert after[6:14] == pytest.approx(before[10:18], abs=0.06)  # its loudness stays behind
    assert after[30:] == pytest.approx(before[30:], abs=0.01)
    ops.clear_edits()
    assert curve("jawOpen") == pytest.approx(before, abs=0.01)


def test_a_phone_is_made_weaker_or_stronger():
    speaker(WORDED)
    peaks = []
    for strength in (0.4, 1, 1.5):
        ops.set_mouth(phone=AY, strength=strength)
        assert_acts(acted(cue(WORDED, edits=Edits(strengths={AY: strength}))))
        peaks.append(curve("jawOpen", frames=range(33, 39)).max())
    assert peaks[0] < peaks[1] < peaks[2]


def test_an_emphasised_word_gets_the_brows():
    speaker(WORDED)
    before = curve("browOuterUpLeft")
    ops.emphasise_word(word=PERFORM)
    assert_acts(acted(cue(WORDED, edits=Edits(emphases={PERFORM: 1}))))
    assert (curve("browOuterUpLeft") - before)[53:66].max() > 2 * TOLERANCE


@pytest.mark.parametrize(
    ("operator", "options", "cause"),
    [
        ("move_word", {"word": 9}, "has 9 words"),
        ("set_mouth", {"phone": 0, "viseme": "a"}, "is a silence"),
        ("set_mouth", {"phone": AY, "viseme": "pout"}, "pout"),
        ("retype_word", {"word": LINE, "text": " "}, "word"),
    ],
)
def test_a_wrong_edit_changes_nothing(operator, options, cause):
    character = speaker(WORDED)
    with pytest.raises(RuntimeError, match=cause):
        getattr(ops, operator)(**options)
    assert not line(character).edits


@pytest.mark.slow
def test_edits_survive_reload_and_are_saved_as_a_textgrid(tmp_path):
    for suffix in (".wav", ".TextGrid"):
        path = shutil.copy(WORDED.with_suffix(suffix), tmp_path)
    speaker(path)
    ops.move_word(word=0, frames=-3)
    ops.set_mouth(phone=P, viseme="a")
    ops.retype_word(word=LINE, text="mime", language="en")
    edited = curve("jawOpen")
    ops.reload_line()
    assert curve("jawOpen") == pytest.approx(edited, abs=0.01)

    ops.save_textgrid(filepath=str(tmp_path / "edited"))
    saved, first = visemo.read_speech(tmp_path / "edited.TextGrid"), visemo.read_speech(path)
    assert saved.words[LINE].label == "mime"
    assert saved.words[0].start == pytest.approx(first.words[0].start - 3 / 24, abs=0.002)
    new_file()
    shutil.copy(WORDED.with_suffix(".wav"), tmp_path / "edited.wav")
    speaker(tmp_path / "edited.TextGrid")
    assert curve("jawOpen")[22:] == pytest.approx(edited[22:], abs=0.08)  # loudness is heard anew


def test_an_emotion_replaces_what_was_there_unless_mixed():
    character = speaker(WORDED)
    ops.pick_emotion(emotion="joy", start=10, end=80)
    ops.pick_emotion(emotion="distress", start=40, end=45)
    ops.pick_emotion(emotion="fear", start=70, end=75, mix=True, intensity=0.5)
    frames = [1, 20, 42, 72]
    assert dial(character, "joy", frames) == pytest.approx([0, 1, 0, 1])
    assert dial(character, "distress", frames) == pytest.approx([0, 0, 1, 0])
    assert dial(character, "fear", frames) == pytest.approx([0, 0, 0, 0.5])
    assert np.abs(np.diff(dial(character, "distress", range(25, 60)))).max() < 0.25


def test_clicking_another_emotion_takes_over_the_keys():
    character = speaker(WORDED)
    for frame, value in {1: 0, 30: 1}.items():
        character.visemo.emotions.joy = value
        character.visemo.emotions.keyframe_insert("joy", frame=frame)
    bpy.context.scene.frame_set(40)
    ops.pick_emotion(emotion="distress")
    assert not dial(character, "joy", range(1, 50)).any()
    assert dial(character, "distress", [1, 30]) == pytest.approx([0, 1])


@pytest.mark.slow
def test_tags_in_a_typed_line_are_keyed():
    character = shaped_mesh()
    ops.say_line(text="I was calm for a long time. [anger 0.7] Now I am not calm at all!")
    last = bpy.context.scene.frame_end
    anger = dial(character, "anger", range(1, last))
    assert anger[:20].max() == 0
    assert anger.max() == pytest.approx(0.7)
    assert character.animation_data.action


def test_a_gesture_is_added_and_taken_away():
    rig = speaker(WORDED)
    frames = range(1, 250)
    own = frames[curve("eyeBlinkLeft", frames=frames).argmax()]
    bpy.context.scene.frame_set(own)
    ops.gesture(kind="blink", remove=True)
    assert curve("eyeBlinkLeft", frames=range(own - 3, own + 4)).max() < 0.2

    def pitch():
        head = rig.pose.bones["head"]
        from_rest = head.bone.matrix_local.inverted()
        return played(lambda: (head.matrix @ from_rest).to_euler().x, range(150, 175))

    before = pitch()
    bpy.context.scene.frame_set(160)
    ops.gesture(kind="nod")
    plain, nodding = (
        wanted(acted(cue(WORDED), gestures=own), "headPitch", frames=range(150, 175))[:, 0]
        for own in ([], [Gesture("nod", 160 / 24, True)])
    )
    assert np.degrees(pitch() - before) == pytest.approx(nodding - plain, abs=0.2)
    assert np.ptp(nodding - plain) > 0.5


def test_a_held_pose_moves_every_mesh_whatever_the_emotion():
    character = speaker(WORDED)
    pose = character.visemo.pose
    pose.jaw, pose.influence = 0.5, 1
    ops.key_pose(start=30, end=40)

    def held():
        keys = bpy.data.objects["Face"].data.shape_keys.key_blocks
        return played(lambda: [key.value for key in keys], range(30, 41))

    neutral = held()
    assert neutral == pytest.approx(np.broadcast_to(neutral[0], neutral.shape), abs=0.01)
    assert curve("jawOpen", "Teeth", [35]) == pytest.approx(curve("jawOpen", frames=[35]), abs=0.01)
    assert 0.2 < curve("jawOpen", frames=[35]) < 0.8
    for emotion in ("joy", "fear"):
        ops.pick_emotion(emotion=emotion)
        assert held() == pytest.approx(neutral, abs=0.01)
    assert_acts(acted(cue(WORDED), emotions={"fear": 1}), frames=range(60, 96))

    line(character).frame += 50
    bpy.context.scene.frame_set(85)
    assert pose.influence == 1
    assert key_of("browInnerUp").value < 0.01


def keyed_frames(character, name):
    (own,) = (each for each in curves_of(character.animation_data) if each.data_path.endswith(name))
    return [round(key.co.x) for key in own.keyframe_points]


def test_keys_go_with_their_line_but_never_turn_a_curve_round():
    character = speaker(WORDED)
    ops.pick_emotion(emotion="anger", start=24, end=32)
    ops.pick_emotion(emotion="anger", start=200, end=210)
    ops.pick_emotion(emotion="joy", start=30, end=230, mix=True)
    ops.look(at="AHEAD", frame=150)
    joy = keyed_frames(character, "joy")
    line(character).frame += 300
    assert keyed_frames(character, "anger") == [193, 200, 210, 221, 317, 324, 332, 343]
    assert keyed_frames(character, "joy") == joy
    assert keyed_frames(character, "look") == [1, 150]


def test_keys_follow_their_line_after_another_is_removed():
    character = speaker(WORDED)
    bpy.context.scene.frame_set(201)
    say(WORDED)
    ops.pick_emotion(emotion="anger", start=224, end=232)
    character.visemo.lines[1].frame += 10
    character.visemo.active_line = 0
    ops.remove_line()
    line(character).frame += 100
    assert keyed_frames(character, "anger") == [327, 334, 342, 353]


def test_saving_a_textgrid_loses_nothing(tmp_path):
    own = write_grid(tmp_path / "a.TextGrid", "_ m a", words=timed("_ ma:0.2"), notes=timed("hm"))
    speaker(own)
    with pytest.raises(RuntimeError, match="notes would be lost"):
        ops.save_textgrid(filepath=str(own))
    ops.move_word(word=0, frames=-20)
    with pytest.raises(RuntimeError, match="before the line starts"):
        ops.save_textgrid(filepath=str(tmp_path / "b.TextGrid"))
    assert not (tmp_path / "b.TextGrid").exists()


def test_reload_takes_edits_that_were_changed_in_the_file(tmp_path):
    def write(level):
        tiers = {"words": timed("ma:0.2"), "visemo emphasis": timed(f"{level}:0.2")}
        return write_grid(tmp_path / "a.TextGrid", "m a", **tiers)

    character = speaker(write(0.5))
    write(0.9)
    ops.reload_line()
    assert json.loads(line(character).edits)["emphases"] == {"0": 0.9}


@pytest.mark.slow
def test_a_retyped_word_stays_among_neighbours_that_were_moved():
    speaker(WORDED)
    ops.move_word(word=0, count=9, frames=24)
    ops.retype_word(word=0, text="yellow", language="en")
    jaw = curve("jawOpen")
    assert jaw[:20].max() < 0.02 < 0.2 < jaw[32:45].max()


def test_each_pose_keeps_its_own_switches():
    pose = speaker(WORDED).visemo.pose
    spoken = curve("jawOpen")
    pose.influence, pose.brows, pose.spare_mouth = 1, 0.5, True
    ops.key_pose(start=30, end=40)
    bpy.context.scene.frame_set(60)
    pose.influence, pose.spare_mouth = 1, False
    ops.key_pose(start=56, end=62)
    assert curve("jawOpen")[:48] == pytest.approx(spoken[:48], abs=0.01)
    assert curve("jawOpen")[55:62].max() < 0.01


def test_the_first_speaker_turns_as_soon_as_there_is_a_second():
    ana = speaker(WORDED)
    ahead = played(lambda: ana.pose.bones["head"].matrix.to_quaternion(), [150])
    ben = skeleton("spine", "neck", "head")
    shaped_mesh(name="Other", parent=ben)
    ben.location = 2, -3, 0
    bpy.context.scene.frame_set(120)
    say(WORDED)
    assert (
        abs(played(lambda: ana.pose.bones["head"].matrix.to_quaternion(), [150]) - ahead).max()
        > 0.04
    )


def test_arms_that_hang_from_the_neck_stay_still():
    rig = skeleton("spine", "neck", "head")
    bpy.ops.object.mode_set(mode="EDIT")
    arm = rig.data.edit_bones.new("L Clavicle")
    arm.head, arm.tail, arm.parent = (0, 0, 1), (1, 0, 1), rig.data.edit_bones["neck"]
    bpy.ops.object.mode_set(mode="OBJECT")
    shaped_mesh(parent=rig)
    say(WORDED)
    bones = rig.pose.bones
    assert np.ptp(played(lambda: bones["L Clavicle"].tail), axis=0).max() == 0
    assert np.ptp(played(lambda: bones["head"].tail), axis=0).max() > 0.03
