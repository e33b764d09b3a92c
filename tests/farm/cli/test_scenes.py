import json
import subprocess
import sys

import av
import bpy
import numpy as np
import pytest

from scenes import new_file, shaped_mesh
from support import ROOT, SHARED, needs_opengl, needs_shared
from visemo.shots.reuse import parse_frames

SCRIPT = """INT. HALL

ANA
Where were you all night, and who was with you?

BEN
(sadly)
I was at the station, waiting for a train.

ANA
There are no trains on Sunday, and you know it very well.

BEN
Then I have been waiting for a long time, in the cold.
"""


def run(*arguments):
    command = [sys.executable, "-m", "visemo_farm", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.fixture
def script(tmp_path):
    (path := tmp_path / "hall.fountain").write_text(SCRIPT)
    return path


@pytest.fixture
def cast(tmp_path):
    """Options that give both names a rig which is quick to bake."""
    new_file()
    shaped_mesh()
    bpy.ops.mesh.primitive_cube_add(size=9)  # its set
    bpy.ops.wm.save_as_mainfile(filepath=str(path := tmp_path / "rig.blend"))
    return "--cast", f"ana={path}", "--cast", f"BEN={path}"


def test_casting_is_remembered_so_that_captions_fit_the_video(script):
    first, again = script.with_suffix(".srt"), script.with_name("again.srt")
    assert (
        "BEN: head:4, woman:2"
        in run("export", script, "--cast=ben=head:4", "--language=en-gb", "-o", first).stderr
    )
    assert "BEN: head:4, woman:2" in run("export", script, "-o", again).stderr
    assert first.read_text(encoding="utf-8") == again.read_text()
    assert "waiting for a train.\n" in first.read_text(encoding="utf-8")
    assert json.loads(script.with_suffix(".cast.json").read_text(encoding="utf-8"))["faces"] == {
        "BEN": "head:4"
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--cast=ANNA=head", "unknown speaker 'ANNA'; did you mean 'ANA'?"),
        ("--cast=ANA=gone.blend", "gone.blend: No such file"),
        ("--emotion=joy", "--emotion is for one face; write it in the script"),
        ("--voices=BEN=gone.onnx", "gone.onnx: No such file"),
    ],
)
def test_wrong_options_are_refused_and_not_remembered(script, options, message):
    result = run("render", script, options, "-o", script.with_suffix(".mp4"))
    assert (result.returncode, message in result.stderr) == (1, True), result.stderr
    assert [each.name for each in script.parent.iterdir()] == [script.name]


def test_say_reads_only_the_dialogue(script):
    run("say", script, "-o", sound := script.with_name("mix.wav"))
    words = sound.with_suffix(".TextGrid").read_text(encoding="utf-8")
    assert '"where"' in words
    assert '"hall"' not in words


@pytest.mark.slow
@needs_opengl
def test_a_script_becomes_a_video_with_sound_and_captions(script, cast):
    script.write_text("ANA: Hello there.\nBEN: Bye.")
    output = script.with_suffix(".mp4")
    result = run("render", script, *cast, "--captions", "--fps=2", "--size=320x180", "-o", output)
    assert not result.returncode, result.stderr
    with av.open(str(output)) as video:
        feet = [each.to_ndarray(format="gray")[150:] for each in video.decode(video=0)]
    with av.open(str(output)) as video:
        sound = np.hstack([each.to_ndarray()[0] for each in video.decode(audio=0)])
    assert [foot.max() > 235 for foot in feet[:4]] == [False, False, False, True]
    assert np.abs(sound[:48000]).max() < 0.01 < 0.1 < np.abs(sound[60000:90000]).max()


@pytest.mark.slow
def test_timings_of_two_are_rendered_with_both(cast, tmp_path):
    for each in ROOT.glob("examples/dialogue.*"):
        (tmp_path / each.name).write_bytes(each.read_bytes())
    result = run("render", tmp_path / "dialogue.TextGrid", *cast, "-o", tmp_path / "a.blend")
    assert not result.returncode, result.stderr
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    scene = bpy.context.scene
    assert len([each for each in scene.objects if getattr(each.data, "shape_keys", None)]) == 2
    assert "Cube" not in scene.objects
    assert len({marker.camera for marker in scene.timeline_markers}) > 2


@needs_shared
@pytest.mark.slow
def test_a_model_in_a_t_pose_lowers_its_arms_beside_a_head_that_has_a_table(script, tmp_path):
    model = SHARED / "data/rigs/rpm_brunette-t.glb"
    script.write_text("ANA\nHello.\n\nBEN\nBye.\n")
    result = run("render", script, "--cast", f"ANA={model}", "-o", tmp_path / "a.blend")
    assert not result.returncode, result.stderr
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    rig = bpy.data.objects["Ana"]
    for side in ("Left", "Right"):
        shoulder, hand = (rig.matrix_world @ rig.pose.bones[side + e].head for e in ("Arm", "Hand"))
        assert (hand - shoulder).normalized().z < -0.9
    assert "Table" in bpy.context.scene.objects


@pytest.mark.slow
def test_the_retake_of_one_changed_speech_renders_only_frames_near_it(farm, script, cast):
    first = farm.submit(script, *cast, "--size=64x36")
    for frame in first.frames:
        first.frame_path(frame).touch()
    script.write_text(SCRIPT.replace("(sadly)\n", ""))  # which also changes its shot
    told = farm.run("submit", script, "--size=64x36", "--retake", first.id).stderr
    redone = parse_frames(told.partition("render again: ")[2].split()[0], first.frames)
    assert 45 < min(redone) < 150 < max(redone) < 300 < first.frames[-1] - 100
