import shutil

import bpy
import numpy as np
import pytest

import visemo
from core_curves import TOLERANCE, acted, assert_acts, cue, wanted
from scenes import curve, link, needs_sound, say, select, settle, shaped_mesh, speaker
from support import EXAMPLES, HELLO, textgrid_text, timed, tone, write_grid, write_wav
from visemo.acting.timeline import Cue
from visemo_blender.compat import STRIP_START, all_strips


def sound_starts():
    return [getattr(strip, STRIP_START) for strip in all_strips(bpy.context.scene)]


@pytest.mark.parametrize(
    "dropped", [["hello.TextGrid"], ["hello.wav"], ["hello.wav", "hello.TextGrid"]]
)
def test_a_drop_speaks_from_the_current_frame(dropped):
    shaped_mesh()
    bpy.context.scene.frame_set(200)
    bpy.ops.visemo.import_line(directory=str(EXAMPLES), files=[{"name": name} for name in dropped])
    assert_acts(acted(cue(frame=200)), frames=range(190, 297))
    assert sound_starts() == [200] * bpy.app.build_options.audaspace
    assert bpy.context.scene.frame_end == 296


def test_with_nothing_that_can_act_selected_the_head_is_added(problems):
    select(link("Empty", None))
    say()
    assert_acts(acted(cue()), "Skin", range(30, 50), jawOpen="jawOpen")
    assert problems(bpy.context.view_layer.objects.active) == ""


@needs_sound
def test_a_sound_dropped_later_joins_the_line(tmp_path):
    face = shaped_mesh()
    say(write_grid(tmp_path / "a.TextGrid", "m a"))
    say(write_wav(tmp_path / "take 2.wav", tone(1)))
    assert [line.sound.name for line in face.visemo.lines] == ["take 2.wav"]


@needs_sound
def test_the_line_and_its_sound_move_together():
    line = speaker().visemo.lines[0]
    before = curve("jawOpen")
    line.frame = 31
    assert sound_starts() == [31]
    assert curve("jawOpen", frames=range(31, 126)) == pytest.approx(before, abs=0.008)
    setattr(all_strips(bpy.context.scene)[0], STRIP_START, 1)
    settle()
    assert curve("jawOpen") == pytest.approx(before, abs=1e-6)


@needs_sound
def test_two_takes_of_one_file_move_apart():
    rig = speaker()
    say()
    rig.visemo.lines[1].frame = 120
    assert sorted(sound_starts()) == [1, 120]


def test_a_changed_frame_rate_keeps_the_sync():
    speaker()
    bpy.context.scene.render.fps = 48
    settle()
    assert_acts(acted(cue(fps=48), fps=48), frames=range(1, 191))


def test_reload_and_remove(tmp_path):
    face, path = shaped_mesh(), write_grid(tmp_path / "a.TextGrid", "m:1")
    shutil.copy(EXAMPLES / "hello.wav", tmp_path / "a.wav")
    say(path)
    write_grid(path, "a:1", words=[(0, 0.5, ""), (0.5, 1, "ah")])
    bpy.ops.visemo.reload_line()
    face.visemo.lines[0].show_words = True
    bpy.context.scene.timeline_markers.new("mine", frame=13)
    assert_acts(acted(cue(path)), frames=range(1, 25))
    face.visemo.lines[0].frame = 5
    assert {(m.name, m.frame) for m in bpy.context.scene.timeline_markers} == {
        ("ah", 17),
        ("mine", 13),
    }
    bpy.ops.visemo.remove_line()
    assert not curve("jawOpen").any()
    assert bpy.context.scene.timeline_markers.keys() == ["mine"]
    assert not [*bpy.data.sounds, *sound_starts()]


@needs_sound
def test_each_speaker_gets_a_character(tmp_path):
    path = tmp_path / "talk.TextGrid"
    tiers = {"Ana - phones": timed("a:1 _:2"), "Bo - phones": timed("_:2 a:1")}
    path.write_text(textgrid_text(**tiers))
    write_wav(tmp_path / "talk.wav", tone(3))
    first, _ = shaped_mesh(name="One"), shaped_mesh(name="Two")
    say(
        path,
        speakers=[
            {"name": "Ana", "character": "Two", "use": True},
            {"name": "Bo", "character": "One", "use": True},
        ],
    )
    for mesh, speaker_name in {"Two": "Ana", "One": "Bo"}.items():
        own = Cue(visemo.read_speech(path, speaker=speaker_name), 1 / 24)
        assert_acts(acted(own), mesh, [12, 60], jawOpen="jawOpen")
    select(first)
    bpy.ops.visemo.remove_line()
    assert sound_starts() == [1]


def test_an_emotion_tier_moves_with_its_line():
    face = shaped_mesh()
    bpy.context.scene.frame_set(101)
    say(EXAMPLES / "moods.TextGrid")
    assert_acts(acted(cue(EXAMPLES / "moods.TextGrid", 101)), frames=range(50, 250))
    assert curve("mouthSmileLeft", frames=[147]).any()
    face.visemo.lines[0].use_emotions = False
    assert not curve("mouthSmileLeft", frames=[147]).any()


@pytest.mark.parametrize("broken", ["a.TextGrid", "a.wav"])
def test_a_bad_file_leaves_the_scene_as_it_was(tmp_path, broken):
    path = write_grid(tmp_path / "a.TextGrid", "m a")
    (tmp_path / broken).write_text("rubbish")
    before = set(bpy.data.user_map())
    with pytest.raises(RuntimeError, match=f"^Error: .*{broken}: not a"):
        say(path)
    assert set(bpy.data.user_map()) == before


@needs_sound
def test_a_lone_recording_is_aligned_and_imported(tmp_path):
    character = speaker()
    bpy.ops.visemo.import_line(filepath=shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path)))
    assert character.visemo.lines[-1].filepath.endswith("hello.aligned.TextGrid")


def test_the_performance_is_exported_over_the_scenes_frames(tmp_path):
    speaker()
    bpy.context.scene.frame_end = 40
    bpy.ops.visemo.export(filepath=str(tmp_path / "out"), format="arkit")
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert len(table) == 40
    jaw = wanted(acted(cue()), "jawOpen", frames=range(2, 41))[:, 0]
    assert table["jawOpen"][1:] == pytest.approx(jaw, abs=TOLERANCE)  # nothing leads to the first


@pytest.mark.parametrize("looks", [False, True])
def test_a_line_from_a_newer_release_fails_alone(looks):
    newer, other = speaker(), shaped_mesh(name="Other")
    say()
    newer.visemo.look_at = other if looks else None
    line = newer.visemo.lines[0]
    line.data = line.data.replace('"version":1', '"version":99')
    before = curve("jawOpen", "Other")
    bpy.context.scene.render.fps = 48
    bpy.ops.visemo.update()
    assert "saved by a newer Visemo" in newer.visemo.failure
    assert not np.allclose(curve("jawOpen", "Other"), before, atol=0.05)
