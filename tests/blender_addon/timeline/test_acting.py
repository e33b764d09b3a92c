import shutil

import bpy
import numpy as np
import pytest

from core_curves import acted, assert_acts, cue
from scenes import curve, link, needs_sound, say, settle, shaped_mesh, speaker
from support import EXAMPLES, HELLO
from visemo.performance.parameters import RADIANS_PER_UNIT
from visemo_blender.baking.baker import baker
from visemo_farm.cli import commands


def degrees(character, *faps):
    performance = baker.performance(bpy.context.scene, character, range(1, 101))
    return np.degrees(sum(performance.faps.get(fap, 0) for fap in faps) * RADIANS_PER_UNIT)


def test_an_attitude_is_baked_and_its_dial_takes_it_back():
    settings = speaker().visemo
    plain = curve("mouthSmileLeft")
    settings.lines[0].attitude = "tender"
    assert_acts(acted(cue(attitude="tender")))
    assert curve("mouthSmileLeft").mean() > plain.mean()
    settings.style.attitude = 0
    assert_acts(acted(cue(attitude="tender"), style={"attitude": 0}))
    settings.lines[0].attitude = "tendre"
    assert "did you mean 'tender'" in settings.failure


def test_the_eyes_follow_a_moving_target():
    character, target = speaker(), link("Target", None)
    for frame, x in {1: -10, 100: 10}.items():
        target.location = x, -20, 1
        target.keyframe_insert("location", frame=frame)
    character.visemo.style.gaze = False
    character.visemo.look_at = target
    assert degrees(character, 23, 49)[[0, -1]] == pytest.approx([-26.6, 26.6], abs=2)
    baked = character.visemo.baked
    target.keyframe_insert("location", frame=50)
    settle()
    assert character.visemo.baked != baked


@needs_sound
@pytest.mark.slow
def test_the_voice_follows_and_always_starts_from_the_original(tmp_path):
    character = speaker()
    bpy.ops.visemo.remove_line()
    shutil.copy(HELLO.with_suffix(".wav"), tmp_path)
    say(shutil.copy(HELLO, tmp_path))
    character.visemo.emotions.distress = 1
    for _ in range(2):
        bpy.ops.visemo.voice_line()
    first, second = ((tmp_path / f"hello.voice{number}.wav").read_bytes() for number in (1, 2))
    assert first == second
    assert len(first) > 1.15 * (tmp_path / "hello.wav").stat().st_size
    line = character.visemo.lines[0]
    assert (line.name, line.sound.filepath[-16:]) == ("hello.voice2", "hello.voice2.wav")


def test_the_addon_and_the_command_give_the_same_curves(tmp_path):
    moods, scene = EXAMPLES / "moods.TextGrid", bpy.context.scene
    options = "--pad=0.25,0,0", "--pep=mouth_bend=0.5", "--fap=31=200", "--prosody=nods=1.5"
    options += "--strength=0.75", "--crispness=0.25", "--attitude=ironic:0.5", "--seed=3"
    words = ["export", moods, *options, "--fps=24", "-o", tmp_path / "command.csv"]
    commands(list(map(str, words)), standalone_mode=False)
    wanted = np.loadtxt(tmp_path / "command.csv", delimiter=",", skiprows=1)

    settings = shaped_mesh().visemo
    scene.frame_start = scene.frame_current = 0
    say(moods)
    scene.frame_end = len(wanted) - 1
    settings.pad.pleasure, settings.pep.mouth_bend, settings.fap.fap_31 = 0.25, 0.5, 200
    settings.style.nods, settings.style.strength, settings.style.crispness = 1.5, 0.75, 0.25
    settings.lines[0].attitude, settings.style.attitude, settings.seed = "ironic", 0.5, 3
    bpy.ops.visemo.export(filepath=str(tmp_path / "addon.csv"))
    found = np.loadtxt(tmp_path / "addon.csv", delimiter=",", skiprows=1)
    assert found == pytest.approx(wanted, abs=0.01)  # a stored line's loudness is rounded
    assert curve("browInnerUp", frames=[30]) == pytest.approx(wanted[30, 44], abs=0.02)
