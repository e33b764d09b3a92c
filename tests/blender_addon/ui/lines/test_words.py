"""Lines that come from a recording and its words, or from words alone."""

import os
import shutil

import bpy
import numpy as np
import pytest

import visemo
from core_curves import acted, assert_acts, cue
from scenes import (
    curve,
    link_cast,
    needs_sound,
    new_file,
    reopen,
    save_cast,
    say,
    select,
    shaped_mesh,
)
from support import HELLO, ROOT, needs_ear, write_wav
from timed_files import WORDS
from visemo.sound.audio import resampled
from visemo.speech import stored_line
from visemo.speech.scratch_voice import speak
from visemo_blender.compat import STRIP_START, all_strips, curves_of, strips
from visemo_blender.timeline.lines import changed_file

pytestmark = pytest.mark.slow
OLA, HELLO_WORDS = "Olá! Que bom ver você por aqui.", "Hello! Give me a line, and watch me perform."


@pytest.fixture
def ola(tmp_path):
    return shutil.copy(ROOT / "examples/ola.wav", str(tmp_path))


def words_of(line):
    return {word.label: word for word in stored_line.loads(line.data).words}


def test_a_recording_speaks_at_once_and_better_with_its_words(ola):
    face = shaped_mesh()
    bpy.ops.visemo.align_line(audio=ola, save=False)
    line, guessed = face.visemo.lines[0], curve("jawOpen")
    assert guessed.max() > 0.1
    assert not words_of(line)
    line.script, line.language = "far too many words " * 9, "en"
    with pytest.raises(RuntimeError, match="Align Anyway"):
        bpy.ops.visemo.align_words()
    assert np.array_equal(curve("jawOpen"), guessed)
    bpy.ops.visemo.align_words(force=True)
    assert (set(words_of(line)), line.language) == ({*line.script.split()}, "English (America)")
    line.script, line.language = OLA, ""
    bpy.ops.visemo.align_words()
    assert (len(words_of(line)), line.language) == (7, "Portuguese (Brazil)")
    assert not np.allclose(curve("jawOpen"), guessed, atol=0.02)
    data = line.data
    bpy.ops.visemo.reload_line()
    assert line.data == data


@pytest.mark.parametrize(("text", "count"), [(OLA, 7), ("Notes for the director. " * 9 + "Go", 0)])
def test_words_beside_a_recording_are_used_unasked_if_they_fit(tmp_path, ola, text, count):
    (tmp_path / "ola.txt").write_text(text, encoding="cp1252")
    face = shaped_mesh()
    say(ola)
    assert (len(words_of(face.visemo.lines[0])), face.visemo.lines[0].script) == (count, text)


@needs_sound
def test_several_recordings_follow_each_other(tmp_path, ola):
    shutil.copy(ola, tmp_path / "b.wav")
    face = shaped_mesh()
    bpy.ops.visemo.import_line(
        directory=str(tmp_path), files=[{"name": "ola.wav"}, {"name": "b.wav"}]
    )
    first, second = face.visemo.lines
    assert second.frame - first.frame == np.ceil(24 * stored_line.loads(first.data).duration)


@needs_sound
@pytest.mark.parametrize("is_packed", [False, True])
def test_a_strip_becomes_a_line_where_it_is_and_outlives_it(ola, is_packed):
    face, strip = shaped_mesh(), strips(bpy.context.scene).new_sound("VO", ola, 3, 40)
    if is_packed:
        strip.sound.pack()
        os.remove(ola)  # noqa: PTH107
    bpy.ops.visemo.import_line(strip="VO")
    assert not curve("jawOpen", frames=range(1, 30)).any()
    assert curve("jawOpen", frames=range(40, 90)).max() > 0.1
    face.visemo.lines[0].script, strip.volume = OLA, 0.25
    bpy.ops.visemo.align_words()
    bpy.ops.visemo.reload_line()
    assert (strip.volume, strip.channel, bool(strip.sound.packed_file)) == (0.25, 3, is_packed)
    bpy.ops.visemo.remove_line()
    assert [(each.name, getattr(each, STRIP_START)) for each in all_strips(bpy.context.scene)] == [
        ("VO", 40)
    ]


@needs_sound
@pytest.mark.parametrize("is_linked", [False, True])
def test_the_real_take_keeps_a_typed_lines_direction(tmp_path, is_linked):
    face = shaped_mesh()
    if is_linked:
        library = save_cast(tmp_path / "cast.blend")
        new_file()
        face = link_cast(library)
    bpy.ops.visemo.say_line(text=HELLO_WORDS)
    line = face.visemo.lines[0]
    line.attitude, line.emphasis = "ironic", "watch"
    was = 1 + 24 * words_of(line)["perform"].start
    face.visemo.emotions.keyframe_insert("joy", frame=was)
    face.visemo.emotions.keyframe_insert("joy", frame=240)
    reopen(tmp_path / "shot.blend")
    face = bpy.context.object
    assert face.visemo.lines[0].sound.packed_file
    say(shutil.copy(HELLO.with_suffix(".wav"), tmp_path))
    (line,), (strip,) = face.visemo.lines, all_strips(bpy.context.scene)
    assert (line.attitude, line.emphasis, line.scratch) == ("ironic", "watch", "")
    assert strip.sound.filepath.endswith("hello.wav")
    now = 1 + 24 * words_of(line)["perform"].start
    assert abs(now - was) > 2
    (joy,) = curves_of(face.animation_data)
    assert [key.co.x for key in joy.keyframe_points] == pytest.approx([now, 240], abs=0.01)


def test_a_typed_line_is_spoken_again_with_other_words(tmp_path):
    shaped_mesh()
    (tmp_path / "script.txt").write_text("ANA: Bom dia.")
    say(tmp_path / "script.txt")
    line = bpy.context.object.visemo.lines[0]
    line.script, line.language = "Boa noite, mamãe.", "pt-br"
    bpy.ops.visemo.align_words()
    assert list(words_of(line)) == ["boa", "noite", "mamãe"]
    assert len(all_strips(bpy.context.scene)) == bpy.app.build_options.audaspace


@needs_sound
def test_the_voice_follows_a_line_that_has_no_textgrid(tmp_path, ola):
    face = shaped_mesh()
    bpy.ops.visemo.align_line(audio=ola, text=OLA, language="pt-br", save=False)
    face.visemo.emotions.distress = 1
    for number in (1, 2):
        bpy.ops.visemo.voice_line()
        assert face.visemo.lines[0].sound.filepath.endswith(f"ola.voice{number}.wav")
    assert len(words_of(face.visemo.lines[0])) == 7


@needs_sound
@pytest.mark.skipif("VISEMO_WHISPER" not in os.environ, reason="VISEMO_WHISPER names no model")
def test_whisper_writes_the_words_into_the_field(tmp_path):
    face = shaped_mesh()
    say(shutil.copy(ROOT / "examples/hello.wav", tmp_path))
    bpy.ops.visemo.transcribe_line()
    assert "watch me perform" in face.visemo.lines[0].script
    assert "perform" in words_of(face.visemo.lines[0])


def test_words_that_cannot_be_aligned_leave_the_scene_as_it_was(tmp_path):
    sound = shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path))
    (tmp_path / "torn.mp3").write_bytes(b"ID3" + bytes(99))
    (tmp_path / "hello.txt").write_text(HELLO_WORDS)
    cases = [
        (str(write_wav(tmp_path / "mute.wav", np.zeros(9000))), "Hello", "", "mute.wav: is silent"),
        (sound, "scirpt.txt", "en", "scirpt.txt: No such file"),
        (sound, "far too many words " * 9, "en", "hello.wav: the text does not"),
        (sound, "", "klingonese", "unknown language"),
        (sound, "Hello", "klingonese", "unknown language"),
        (str(tmp_path / "torn.mp3"), "", "en", "torn.mp3: not a sound file"),
    ]
    for audio, text, language, message in cases:
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.visemo.align_line(audio=audio, text=text, language=language)
    assert not [*bpy.data.objects, *tmp_path.glob("*.TextGrid")]


@needs_sound
def test_a_script_of_two_is_split_and_only_a_new_mix_is_for_both(tmp_path, problems):
    ben, ana = shaped_mesh(name="Ben"), shaped_mesh(name="Face")
    ben.name = "ben"
    select(ben)
    bpy.ops.visemo.make_character()
    select(ana)
    sound = shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path))
    bpy.ops.visemo.align_line(
        audio=sound, text="ANA: Hello! BEN: Give me a line, and watch me perform."
    )
    bpy.ops.visemo.split_speakers()
    early, late = range(6, 16), range(40, 90)
    assert min(curve("jawOpen", "Face", early).max(), curve("jawOpen", "ben", late).max()) > 0.1
    assert (
        max(curve("jawOpen", "Face", late).max(), curve("jawOpen", "ben", range(1, 5)).max()) < 0.05
    )  # he then draws breath
    select(ana)
    bpy.ops.visemo.replace_take(filepath=shutil.copy(sound, str(tmp_path / "again.wav")))
    assert ben.visemo.lines[0].sound.filepath.endswith("again.wav")
    assert len(all_strips(bpy.context.scene)) == 1
    speak("Hello!", "en", "woman", own := tmp_path / "own.wav")
    bpy.ops.visemo.replace_take(filepath=str(own))
    assert ben.visemo.lines[0].sound.filepath.endswith("again.wav")
    assert list(words_of(ana.visemo.lines[0])) == ["hello"]
    ben.visemo.lines[0].speaker = "Cleo"
    assert "has no speaker 'Cleo'" in problems(ben)
    assert curve("jawOpen", "ben", late).max() < 0.05


def test_a_choice_among_timed_words_is_not_ignored(tmp_path):
    text = WORDS["elan.eaf"].replace(
        "</ALIGNABLE_ANNOTATION>", '</ALIGNABLE_ANNOTATION></TIER><TIER TIER_ID="Bob">', 1
    )
    (path := tmp_path / "two.eaf").write_text(text)
    face, sound = shaped_mesh(), shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path))
    with pytest.raises(RuntimeError, match="export that tier alone"):
        bpy.ops.visemo.import_line(filepath=str(path), audio=sound, speaker="Bob")
    bpy.ops.visemo.import_line(filepath=str(path), audio=sound, speaker="Ana")
    assert list(words_of(face.visemo.lines[0])) == ["hello", "give", "me", "a", "line"]


def test_a_large_file_of_timed_words_is_aligned(tmp_path):
    (path := tmp_path / "big.eaf").write_text(WORDS["elan.eaf"] + " " * 500_000)
    face, sound = shaped_mesh(), shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path))
    bpy.ops.visemo.import_line(filepath=str(path), audio=sound)
    assert "hello" in words_of(face.visemo.lines[0])


@pytest.mark.parametrize(("frames", "angry"), [((8, 12), "Face"), ((60, 70), "Ben")])
def test_splitting_gives_an_emotion_to_whoever_says_its_words(tmp_path, frames, angry):
    shaped_mesh(name="Ben")  # or a head would be added for him
    bpy.ops.visemo.make_character()
    shaped_mesh()
    sound = shutil.copy(HELLO.with_suffix(".wav"), str(tmp_path))
    bpy.ops.visemo.align_line(audio=sound, text=HELLO_WORDS.replace("Hello!", "ANA: Hello! BEN:"))
    bpy.ops.visemo.pick_emotion(emotion="anger", start=frames[0], end=frames[1])
    bpy.ops.visemo.split_speakers()
    bpy.context.scene.frame_set(frames[0])
    assert [each.name for each in bpy.data.objects if each.visemo.emotions.anger] == [angry]


@needs_ear
def test_a_long_line_is_listened_to_once_and_keeps_it_without_its_files(tmp_path):
    sound = write_wav(
        tmp_path / "long.wav", np.tile(resampled(HELLO.with_suffix(".wav"), 16000, 9), 6)
    )
    visemo.align(sound, grid := sound.with_suffix(".TextGrid"), HELLO_WORDS * 6)
    face, said = shaped_mesh(), cue(grid)
    say(grid)
    assert_acts(acted(said))
    sound.unlink()
    face.visemo.style.listen = False
    assert_acts(acted(said, style={"listen": 0}))
    face.visemo.style.listen = True
    assert_acts(acted(said))


@pytest.mark.parametrize("has_grid", [False, True])
def test_a_changed_recording_and_script_are_noticed_and_aligned_again(tmp_path, has_grid):
    sound, script, grid = (tmp_path / f"line.{suffix}" for suffix in ("wav", "txt", "TextGrid"))

    def record(words):
        speak(words, "en", "man", sound)
        script.write_text(words)

    record("Nobody pays me enough.")
    if has_grid:
        visemo.align(sound, grid, script)
    face = shaped_mesh()
    say(sound)
    assert changed_file(face.visemo.lines[0]) is None
    record("Stop right there!")
    assert changed_file(face.visemo.lines[0]) in (sound, script)
    bpy.ops.visemo.reload_line()
    bpy.context.scene.frame_set(100)
    say(sound)
    for line in face.visemo.lines:
        assert (list(words_of(line)), changed_file(line)) == (["stop", "right", "there"], None)
        assert line.script == "Stop right there!"
    line.script = "[laughs] Stop right there!"
    script.write_text("Something else")
    bpy.ops.visemo.align_words()
    assert (line.script[:8], len(words_of(line))) == ("[laughs]", 3)


def test_a_named_language_is_kept_for_the_words_beside_a_recording(tmp_path, ola):
    (tmp_path / "ola.txt").write_text(OLA, encoding="utf-8")
    face = shaped_mesh()
    bpy.ops.visemo.align_line(audio=ola, language="es", save=False)
    assert face.visemo.lines[0].language.startswith("Spanish")
