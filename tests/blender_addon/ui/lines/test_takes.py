import bpy
import numpy as np
import pytest

import capture as stage
import visemo
from core_curves import acted, assert_acts, cue
from scenes import curve, say, shaped_mesh
from support import HELLO
from visemo.acting.timeline import Cue
from visemo.speech.line import silence
from visemo.tracking.average import average_points

TABLE = "time,jawOpen,browDownLeft\n0,.5,.8\n5,.5,.8\n"


def test_a_take_is_a_line_that_moves_is_saved_and_gives_its_lips_to_speech(tmp_path):
    face = shaped_mesh()
    (path := tmp_path / "take.csv").write_text(TABLE)
    bpy.ops.visemo.import_take(filepath=str(path))
    face.visemo.lines[0].frame = 20
    assert curve("jawOpen", frames=[1, 30]) == pytest.approx([0, 0.5], abs=0.02)
    take = visemo.read_capture(path)
    path.unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "shot.blend"))
    say()
    assert_acts(acted(Cue(silence(path, take.duration), 20 / 24, take=take), cue()))
    assert np.ptp(curve("jawOpen", frames=range(30, 70))) > 0.1
    assert curve("jawOpen", frames=[120]) == pytest.approx(0.5, abs=0.02)


def test_a_tables_units_can_be_given(tmp_path):
    shaped_mesh()
    (path := tmp_path / "take.csv").write_text("frame,jawOpen\n0,0\n10,0.5\n20,0.5\n")
    with pytest.raises(RuntimeError, match="units such as 30fps"):
        bpy.ops.visemo.import_take(filepath=str(path))
    bpy.ops.visemo.import_take(filepath=str(path), units="10fps")
    assert curve("jawOpen", frames=[13, 25]) == pytest.approx([0.25, 0.5], abs=0.02)


def test_markers_are_read_by_the_command_and_a_bad_file_changes_nothing(tmp_path):
    face = shaped_mesh()
    points = average_points()[None, ::6].repeat(120, 0)
    points[60:, points[0, :, 2] < -69, 2] -= 12
    (junk := tmp_path / "junk.c3d").write_text("no")
    with pytest.raises(RuntimeError, match=r"junk\.c3d: not a C3D"):
        bpy.ops.visemo.import_take(filepath=str(junk))
    assert not face.visemo.lines
    bpy.ops.visemo.import_take(filepath=str(stage.write_markers(tmp_path / "take.c3d", points)))
    assert np.diff(curve("jawOpen", frames=[5, 20])) > 0.2


@pytest.mark.parametrize("name", ["glare", "name"])
def test_a_saved_frame_can_be_picked_at_once(own_presets, tmp_path, name):
    own_presets("emotions/none.toml", "version = 1")
    shaped_mesh()
    (path := tmp_path / "take.csv").write_text(TABLE)
    bpy.ops.visemo.import_take(filepath=str(path))
    bpy.ops.visemo.save_emotion(name=name.title())
    bpy.ops.visemo.remove_line()
    assert curve("browDownLeft", frames=[9]) == 0
    bpy.ops.visemo.pick_emotion(emotion=name)
    bpy.context.object.visemo.style.liveliness = 0
    assert curve("browDownLeft", frames=[9]) == pytest.approx(0.8, abs=0.05)


def test_a_dropped_table_is_told_from_timings_and_takes_a_blink(tmp_path):
    rows = "".join(f"10:00:0{n}:00,61,0,0.4,0\n" for n in range(4))
    heading = "Timecode,BlendShapeCount,EyeBlinkLeft,JawOpen,HeadPitch"
    (path := tmp_path / "phone.csv").write_text(f"{heading}\n{rows}")
    face = shaped_mesh()
    bpy.ops.visemo.import_line(filepath=str(path))
    assert face.visemo.lines[0].take
    assert curve("eyeBlinkLeft")[:60].max() < 0.01
    bpy.context.scene.frame_set(30)
    bpy.ops.visemo.gesture(kind="blink")
    assert curve("eyeBlinkLeft")[29] > 0.95


def test_a_take_that_is_dropped_with_another_sound_is_refused_as_a_take(tmp_path):
    (path := tmp_path / "take.csv").write_text(TABLE)
    face = shaped_mesh()
    with pytest.raises(RuntimeError, match="is a captured take; import it alone"):
        bpy.ops.visemo.import_line(filepath=str(path), audio=str(HELLO.with_suffix(".wav")))
    assert not face.visemo.lines
