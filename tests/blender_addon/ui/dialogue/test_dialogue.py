import importlib
import shutil

import av
import bpy
import numpy as np
import pytest
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

import visemo
from scenes import (
    assert_same_as_whole_bake,
    curve,
    link_cast,
    needs_sound,
    new_file,
    push_undo,
    reopen,
    save_cast,
    say,
    select,
    settle,
    shaped_mesh,
    undo,
)
from support import ROOT, needs_opengl, write_wav
from visemo.sound.audio import excerpt
from visemo.speech import line_edits, stored_line
from visemo.speech.scratch_voice import speak
from visemo_blender.compat import STRIP_END, STRIP_LEFT, all_strips, curves_of

pytestmark = needs_sound
ops = bpy.ops.visemo
SCRIPT = (ROOT / "examples/piano.fountain").read_text(encoding="utf-8")
MIX = ROOT / "examples/dialogue.wav"
THIRD = "You sold it! That was all I had left of him."


def stand(name, x):
    face = shaped_mesh(name=name)
    face.scale, face.location.x, face.rotation_euler.z = [0.2] * 3, x, -2.4 * x
    return face


@pytest.fixture
def script(tmp_path):
    """Drops a script on two rigs."""
    stand("Ana_rig", -0.5)
    stand("Ben.001", 0.5)

    def drop(text=SCRIPT, name="piano.fountain", **options):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        assert ops.import_dialogue(filepath=str(path), **options) == {"FINISHED"}
        settle()

    return drop


def speeches():
    own = (line for each in bpy.context.scene.objects for line in each.visemo.lines)
    return sorted(own, key=lambda line: (line.frame, line.name))


def frames_of(number, word):
    line = speeches()[number - 1]
    own = next(each for each in stored_line.loads(line.data).words if each.label == word)
    return line.frame + round(24 * own.start), line.frame + round(24 * own.end)


def choose(number):
    bpy.context.window_manager.visemo_row = number - 1


def feel(who, emotion, number, first, last):
    select(bpy.data.objects[who])
    ops.pick_emotion(
        emotion=emotion, start=frames_of(number, first)[0], end=frames_of(number, last)[1]
    )


def felt(who, emotion, number, word):
    bpy.context.scene.frame_set(round(np.mean(frames_of(number, word))))
    return round(getattr(bpy.data.objects[who].visemo.emotions, emotion), 1)


def nod(number, word):
    choose(number)
    ops.gesture(kind="nod", start=frames_of(number, word)[0] + 1)


def nods(number):
    line = speeches()[number - 1]
    return [line.frame + 24 * each.seconds for each in line_edits.loads(line.edits).gestures]


def direct():
    feel("Ana_rig", "hate", 3, "left", "him")
    feel("Ana_rig", "hope", 4, "happy", "birthday")  # as she listens
    nod(4, "look")
    speeches()[2].attitude = "ironic"


def assert_directed(third=3, fourth=4):
    assert (
        felt("Ana_rig", "hate", third, "left"),
        felt("Ana_rig", "hate", fourth, "repaired"),
    ) == (1, 0)
    assert [felt("Ana_rig", "hope", fourth, word) for word in ("birthday", "repaired")] == [1, 0]
    assert nods(fourth) == pytest.approx([frames_of(fourth, "look")[0] + 1], abs=2)
    assert speeches()[third - 1].attitude == "ironic"


def heard():
    strips = sorted(all_strips(bpy.context.scene), key=lambda each: getattr(each, STRIP_LEFT))
    return [(getattr(each, STRIP_LEFT), getattr(each, STRIP_END)) for each in strips]


def cuts():
    markers = bpy.context.scene.timeline_markers
    return sorted((each.frame, each.camera.name) for each in markers if each.camera)


def recast(**players):
    ops.import_dialogue(
        speakers=[{"name": name, "character": each, "voice": ""} for name, each in players.items()]
    )


def said(capfd):
    return "".join(capfd.readouterr())


def test_a_mix_plays_whole_and_a_longer_take_moves_what_follows_with_its_direction(
    script, tmp_path
):
    script(mix=str(MIX), coverage=True)
    assert [(line.name, line.id_data.name) for line in speeches()[1:3]] == [
        *(("2 BEN", "Ben.001"), ("3 ANA", "Ana_rig"))
    ]
    assert [end for _, end in heard()[:-1]] == [start for start, _ in heard()[1:]]
    own, others = (range(*frames_of(*each)) for each in ((2, "mad"), (3, "all")))
    assert curve("jawOpen", "Ben.001", own).max() > 0.15 > curve("jawOpen", "Ben.001", others).max()
    direct()
    door = bpy.context.scene.timeline_markers.new("door", frame=frames_of(5, "ben")[0])
    pause, before = frames_of(4, "no")[0] - frames_of(3, "him")[1], heard()
    speak(
        "You, sold, it! (pause) That was all, I had, left of him.",
        "en",
        "woman",
        take := tmp_path / "t.wav",
    )
    choose(3)
    push_undo()
    say(take)
    push_undo()
    assert (len(speeches()), heard()[:2], heard()[3][0] > before[3][0] + 24) == (
        5,
        before[:2],
        True,
    )
    assert frames_of(4, "no")[0] - frames_of(3, "him")[1] == pytest.approx(pause, abs=1)
    *_, held, gone = curves_of(bpy.data.objects["Ana_rig"].animation_data)[0].keyframe_points
    assert gone.co.x - held.co.x <= 11.01
    assert door.frame == frames_of(5, "ben")[0]
    assert [name for frame, name in cuts() if frame <= frames_of(4, "no")[1]][-1].startswith("Ben")
    settle()
    assert_directed()
    assert_same_as_whole_bake(range(1, 500, 3))
    undo()
    settle()
    assert heard() == before
    assert_directed()


def test_a_new_mix_replaces_the_old_for_everybody(script, tmp_path):
    script(mix=str(MIX))
    direct()
    was, (samples, rate) = frames_of(4, "no")[0], excerpt(MIX, 0, 99)
    at = round((speeches()[3].frame - 1) / 24 * rate)
    say(write_wav(tmp_path / "mix2.wav", np.insert(samples, at, np.zeros(rate)), rate))
    assert {each.sound.filepath[-8:] for each in all_strips(bpy.context.scene)} == {"mix2.wav"}
    assert (len(heard()), frames_of(4, "no")[0]) == (5, pytest.approx(was + 24, abs=1))
    assert_directed()
    choose(4)
    ops.align_words()  # against its own part of the mix
    assert frames_of(4, "no")[0] == pytest.approx(was + 24, abs=2)


def test_a_revised_script_keeps_what_it_can_and_says_what_it_cannot(script, capfd):
    script(coverage=True)
    direct()
    feel("Ben.001", "shame", 2, "mad", "mad")
    speeches()[4].frame += 30
    settle()
    pause, last = speeches()[4].frame - speeches()[3].frame, speeches()[4].sound
    capfd.readouterr()
    text = SCRIPT.replace("BEN\nPromise you won't be mad. I moved it.\n\n", "")
    script(text.replace("That was all", "Oh, how could you? That was all"), "piano_v2.fountain")
    told = said(capfd)
    assert "gone, and any direction with them: 2 BEN" in told
    assert "its keys of shame went" in told
    assert "cuts are your own" not in told
    assert_directed(third=2, fourth=3)
    assert (speeches()[3].frame - speeches()[2].frame, speeches()[3].sound) == (pause, last)
    assert len(heard()) == len(bpy.data.sounds) == 4
    assert all(one[1] <= other[0] for one, other in zip(heard(), heard()[1:], strict=False))


def test_direction_follows_its_words_into_an_interrupted_or_a_moved_speech(script):
    script()
    direct()
    nod(3, "left")
    script(SCRIPT.replace("it! That", "it!\n\nBEN\nWait.\n\nANA\nThat"))
    assert_directed(third=5, fourth=6)
    assert (nods(3), nods(5)) == ([], pytest.approx([frames_of(5, "left")[0] + 1], abs=2))
    opening, _, rest = SCRIPT.partition("BEN\nPromise")
    script(f"BEN\nPromise{rest}\n{opening.partition('used to be.')[2]}")
    assert [line.script[:9] for line in speeches()[::4]] == ["Promise y", "(worried)"]
    assert_directed(third=2, fourth=3)


def test_a_chosen_take_outlasts_a_revision_and_a_reopening(script, tmp_path):
    script()
    speak(THIRD, "en", "man", take := tmp_path / "t.wav")
    choose(3)
    ops.replace_take(filepath=str(take))
    reopen(tmp_path / "shot.blend")
    (tmp_path / "piano.fountain").write_text(
        SCRIPT.replace("furious", "sadly").replace("mad", "cross")
    )
    ops.import_dialogue()
    third = speeches()[2]
    assert third.sound.filepath.endswith("t.wav")
    assert stored_line.loads(third.data).directions[0].label == "sadly"
    assert "cross" in speeches()[1].script


ENGLISH = "ANA: Good morning, my friend. You stole my horse! (sadly) I loved him.\nBEN: I did not."
SPANISH = (
    "ANA: Muy buenos días tenga usted, querido amigo mío. ¡Me robaste el caballo! Lo quería.\n"
    "BEN: Yo no fui."
)


@pytest.mark.parametrize("way", ["script", "take", "take without words"])
def test_in_a_dub_each_emotion_and_gesture_lands_in_its_own_sentence(script, tmp_path, way):
    script(ENGLISH, "en.txt")
    feel("Ana_rig", "anger", 1, "you", "horse")
    nod(1, "stole")
    words = SPANISH.partition("\n")[0].removeprefix("ANA: ")
    grid = speak(words, "es", "woman", take := tmp_path / "es.wav")
    if way == "script":
        script(SPANISH, "dub.txt", language="es")
    else:
        ops.replace_take(filepath=str(take), **{"text": words} if way == "take" else {"dub": True})
    settle()
    first = speeches()[0].frame
    frames = {row.label: first + 24 * (row.start + row.end) / 2 for row in grid.tiers[0].intervals}
    for word, wanted in {"amigo": (0, 0), "robaste": (1, 0), "quería": (0, 0.8)}.items():
        bpy.context.scene.frame_set(round(frames[word]))
        dials = bpy.data.objects["Ana_rig"].visemo.emotions
        assert (dials.anger, dials.distress) == pytest.approx(wanted, abs=0.15), word
    assert frames["me"] < nods(1)[0] < frames["caballo"]
    assert speeches()[1].frame > frames["quería"]


def test_a_linked_rig_keeps_its_role_and_its_speeches(tmp_path):
    shaped_mesh(name="Hero")
    library = save_cast(tmp_path / "cast.blend")
    new_file()
    link_cast(library)
    shaped_mesh(name="Ana")
    (path := tmp_path / "a.txt").write_text("ANA: One.\nBEN: Two.\nANA: Three.\nBEN: Four.")
    ops.import_dialogue(
        filepath=str(path), speakers=[{"name": "ben", "character": "Hero", "voice": "man:3"}]
    )
    reopen(tmp_path / "shot.blend")
    path.write_text("ANA: One.\nBEN: Four.\nBEN: Five.")
    ops.import_dialogue()
    reopen(tmp_path / "shot.blend")
    assert [(e.id_data.name, e.script, e.scratch) for e in speeches()[1:]] == [
        *(("Hero", "Four.", "man:3"), ("Hero", "Five.", "man:3"))
    ]


@pytest.mark.parametrize("source", ["timings", "script"])
def test_one_line_for_each_speaker_becomes_speeches_with_its_direction(script, source):
    if source == "timings":
        names = {"Ana": "Ana_rig", "Ben": "Ben.001"}
        cast = [{"name": name, "character": rig, "use": True} for name, rig in names.items()]
        say(MIX.with_suffix(".TextGrid"), speakers=cast)
    else:
        ops.align_line(audio=str(MIX), text=str(ROOT / "examples/piano.fountain"), save=False)
    select(bpy.data.objects["Ben.001"])
    ops.gesture(kind="nod", start=250)
    ops.split_speeches()
    settle()
    assert [line.id_data.name[0] for line in speeches()] == list("ABABA")
    assert (heard()[0][0], len(heard()), nods(4)) == (1, 5, pytest.approx([250], abs=0.1))
    ops.reload_line()
    assert (len(speeches()), nods(4)) == (5, pytest.approx([250], abs=2))
    before = [(line.frame, line.data) for line in speeches()]
    ops.import_dialogue()  # as Who Is Who? does
    assert [(line.frame, line.data) for line in speeches()] == before


def test_speeches_without_sound_are_cast_again(script, tmp_path):
    visemo.align(MIX, grid := tmp_path / "silent.TextGrid", ROOT / "examples/piano.fountain")
    select(bpy.data.objects["Ana_rig"])
    say(grid)
    ops.split_speeches()
    before = [line.frame for line in speeches()]
    recast(ANA="Ben.001", BEN="Ana_rig")
    assert [(e.id_data.name[0], e.frame) for e in speeches()] == [
        *zip("BABAB", before, strict=True)
    ]
    assert not heard()


def test_a_name_in_brackets_is_looked_at_until_the_script_says_otherwise(script):
    stand("Cleo", 0).location.y = 0.5
    text = "ANA: (to Cleo) Is it true?\nBEN: Yes.\nCLEO: No."
    script(text, "a.txt")
    ana = bpy.data.objects["Ana_rig"].visemo
    bpy.context.scene.frame_set(frames_of(1, "true")[0])
    assert [each.target.name for each in ana.look_targets if each.number == ana.look] == ["Cleo"]
    script(text.replace("(to Cleo)", ""), "a.txt")
    bpy.context.scene.frame_set(frames_of(1, "true")[0])
    assert ana.look == 0


def test_coverage_keeps_to_one_side_and_never_replaces_the_animators_own(script, capfd):
    script(coverage=False)
    scene = bpy.context.scene
    assert not scene.camera
    ops.add_coverage()
    bpy.context.view_layer.update()
    locate = importlib.import_module("bl_ext.user_default.visemo.character.kind").locate_face
    faces = {name: locate(scene.objects[name]).translation for name in ("Ana_rig", "Ben.001")}
    cameras = [each for each in scene.objects if each.type == "CAMERA"]
    assert len(cameras) == 5
    for camera in cameras:
        seen = {name: world_to_camera_view(scene, camera, at) for name, at in faces.items()}
        assert camera.location.y < min(at.y for at in faces.values())
        for name in (name for name in faces if camera.name.startswith((name[:3], "Wide"))):
            assert 0.1 < seen[name].x < 0.9
            assert 0.4 < seen[name].y < 0.75
        backdrop, ahead = (
            scene.objects["Backdrop"],
            camera.matrix_world.to_3x3() @ Vector((0, 0, -1)),
        )
        inverse = backdrop.matrix_world.inverted()
        assert backdrop.ray_cast(inverse @ camera.location, inverse.to_3x3() @ ahead)[0]
    scene.objects["Wide"].location.z = 3
    scene.timeline_markers[1].frame += 5
    own, count = cuts(), len(scene.objects)
    ops.add_coverage()
    assert (cuts(), scene.objects["Wide"].location.z, len(scene.objects)) == (own, 3, count)
    assert "The cuts are your own" in said(capfd)


def test_no_camera_looks_over_a_shoulder_through_a_wall(script):
    bpy.ops.mesh.primitive_plane_add(size=9, location=(1, 0, 0), rotation=(0, np.pi / 2, 0))
    script(coverage=True)
    names = {each.name for each in bpy.context.scene.objects if each.type == "CAMERA"}
    assert names == {"Wide", "Ana to Ben", "Ben to Ana", "Ben over Ana"}


def test_a_second_portrait_leaves_the_camera_and_is_backed(script):
    other = bpy.data.objects["Ben.001"]
    select(bpy.data.objects["Ana_rig"])
    ops.make_character()
    ops.add_studio()
    first = bpy.context.scene.camera
    select(other)
    ops.make_character()
    ops.add_studio()
    assert bpy.context.scene.camera == first
    assert len(bpy.data.objects["Backdrop"].data.polygons) > 50


@needs_opengl
def test_a_playblast_has_sound_and_words_and_leaves_the_settings(script, tmp_path):
    script("ANA: Hello!\nBEN: Bye.", "a.txt", coverage=True)
    scene, render = bpy.context.scene, bpy.context.scene.render
    scene.frame_start, render.resolution_x, render.resolution_y = (
        frames_of(1, "hello")[0] - 2,
        321,
        180,
    )
    scene.frame_end = scene.frame_start + 5

    def settings():
        groups = render, render.image_settings, render.ffmpeg
        values = (getattr(own, e.identifier) for own in groups for e in own.bl_rna.properties)
        return [each[:] if hasattr(each, "__len__") else each for each in values]

    before = settings()
    ops.playblast(filepath=str(path := tmp_path / "a.mp4"), dialogue=True)
    assert settings() == before
    with av.open(str(path)) as video:
        tops = [each.to_ndarray(format="gray")[:14, :70].std() for each in video.decode(video=0)]
    with av.open(str(path)) as video:
        assert max(np.abs(each.to_ndarray()).max() for each in video.decode(audio=0)) > 0.05
    assert (len(tops), tops[-1] > 3 * tops[0] + 5) == (6, True)
    scene.frame_start, scene.frame_end = 1, 250
    ops.export_captions(filepath=str(path := tmp_path / "a.vtt"))
    assert "<v ANA>Hello!\n" in path.read_text()


def test_a_removed_line_takes_its_keys_and_a_pickup_over_speech_is_told(script, tmp_path, capfd):
    script()
    direct()
    choose(3)
    ops.remove_line()
    assert felt("Ana_rig", "hope", 3, "birthday") == 1
    paths = [each.data_path for each in curves_of(bpy.data.objects["Ana_rig"].animation_data)]
    assert not any("hate" in path for path in paths)
    bpy.context.scene.frame_current = speeches()[0].frame
    say(shutil.copy(ROOT / "examples/hello.TextGrid", tmp_path))
    assert "hello is said over 1 ANA" in said(capfd)


def test_roles_are_swapped_with_their_direction(script):
    script()
    direct()
    ana, ben = bpy.data.objects["Ana_rig"], bpy.data.objects["Ben.001"]
    ana.visemo.style.strength = 1.5
    ana.keyframe_insert("visemo.style.strength", frame=1)
    select(ana)
    ops.gesture(kind="nod", start=900)  # in no line
    gestures = ana.visemo.gestures
    recast(**(swapped := {"ANA": "Ben.001", "BEN": "Ana_rig"}))
    assert [line.id_data.name[0] for line in speeches()] == list("BABAB")
    assert [felt(who, "hate", 3, "left") for who in swapped.values()] == [1, 0]
    assert (speeches()[2].attitude, len(nods(4)), len(heard())) == ("ironic", 1, 5)
    assert [each.visemo.style.strength for each in (ana, ben)] == [1, 1.5]
    assert (ana.visemo.gestures, ben.visemo.gestures) == ("", gestures or None)


def test_recasting_one_script_leaves_another_that_shares_some_words(script):
    script()
    script("ANA: Ben? Where is it?\nBEN: Look behind you.", "tag.txt")
    choose(7)
    recast(ANA="Ben.001", BEN="Ana_rig")
    assert [line.id_data.name[0] for line in speeches()] == list("ABABABA")
    assert len(heard()) == 7


def test_a_deleted_speakers_chosen_take_goes_with_it(script, tmp_path):
    script("ANA: Good morning.\nBEN: Go away now.", "a.txt")
    speak("Go away now.", "en", "man", take := tmp_path / "take.wav")
    choose(2)
    ops.replace_take(filepath=str(take))
    bpy.data.objects.remove(bpy.data.objects["Ben.001"])
    stand("Ben", 0.5)
    choose(1)
    ops.import_dialogue()
    assert len(heard()) == 2


def test_speeches_outlast_their_script_and_follow_a_renamed_mix(script, tmp_path):
    script(mix=shutil.copy(MIX, str(tmp_path / "old.wav")))
    before = [(line.frame, line.emphasis, line.data) for line in speeches()]
    (tmp_path / "piano.fountain").unlink()
    ops.import_dialogue(mix=str((tmp_path / "old.wav").rename(tmp_path / "new.wav")))
    assert [(line.frame, line.emphasis, line.data) for line in speeches()] == before
    assert {each.sound.filepath[-7:] for each in all_strips(bpy.context.scene)} == {"new.wav"}
    speak(THIRD * 6, "en", "man", tmp_path / "long.wav")
    with pytest.raises(RuntimeError, match=r"long\.wav: "):
        say(tmp_path / "long.wav")
    assert [(line.frame, line.emphasis, line.data) for line in speeches()] == before


def test_another_script_with_the_same_turns_is_added_and_a_translation_replaces_its_own(script):
    script("ANA: Good morning.\nBEN: Go away.", "one.txt")
    script("ANA: Lovely weather.\nBEN: It rains.", "two.txt")
    script("Language: es\n\nANA: Buenos días.\nBEN: Vete de aquí.", "one.txt")
    assert [(line.script[:4], line.language[:7]) for line in speeches()[::2]] == [
        *(("Buen", "Spanish"), ("Love", "English"))
    ]
