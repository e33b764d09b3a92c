"""What a release stored opens whole. Each release itself, from git, stores it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import urllib.request
from functools import cache

import av
import bpy
import numpy as np
import pytest

import visemo
import visemo_farm
from build_addon import build
from released.observing import keys, played, stored
from released.surface import addon_on
from scenes import select, settle
from support import HELLO, ROOT, is_windows, only_blender
from visemo.acting.attitudes.repertoire import find_attitude
from visemo.acting.emotion.catalog import emotions
from visemo.capture.stored_take import loads
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.layout import AT
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.shots.local import local_settings
from visemo_blender.compat import curves_of

FIRST, SECOND = "62a1871", "b176275"
PACKAGES = "presets", "core", "blender_addon", "farm"
# Where each release keeps the assets that git lacks.
ASSETS = {
    FIRST: [
        "blender_addon/visemo_blender/head/makehuman.zip",
        "core/visemo/photo/making/landmarker.zip",
    ],
    SECOND: [
        "blender_addon/visemo_blender/faces/head/makehuman.zip",
        "core/visemo/tracking/landmarker.zip",
        "core/visemo/speech/hearing/sphinx.zip",
    ],
}
# Stands for a later release that acts differently.
OTHER_ACTING = "version = 1\njoy.units.12 = 0.1\njoy.units.26 = 0.5\nanger.units.4 = 0.1\n"

every_blend = pytest.mark.parametrize(
    ("release", "name"), [(FIRST, "shot"), (SECOND, "shot"), (SECOND, "cast")]
)
second_only = pytest.mark.parametrize("release", [SECOND])


@pytest.fixture(params=[FIRST, SECOND])
def release(request):
    return request.param


@pytest.fixture(scope="module")
def source_of(tmp_path_factory):
    @cache
    def extract(release):
        source = tmp_path_factory.mktemp(release)
        if is_windows or not shutil.which("git"):
            pytest.skip("the releases are taken from git, and were not made for Windows")
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip(f"this checkout's history does not reach {release}")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(source, filter="data")
        shutil.copytree(ROOT / "tests/released", source / "tests/released", dirs_exist_ok=True)
        for place in (source / each for each in ASSETS[release]):
            (asset,) = (path for each in PACKAGES for path in (ROOT / each).rglob(place.name))
            shutil.copy(asset, place)
        return source

    return extract


@pytest.fixture(scope="module")
def kept_by(source_of, tmp_path_factory):
    @cache
    def store(release):
        source, folder = source_of(release), tmp_path_factory.mktemp("kept")
        (folder / "presets").mkdir()
        own = {
            "PYTHONPATH": os.pathsep.join(str(source / each) for each in (*PACKAGES, "tests")),
            "VISEMO_PRESETS": str(folder / "presets"),
            "VISEMO_FARM": str(folder / "farm"),
        }
        command = [sys.executable, "-m", f"released.store_{release}", source]
        subprocess.run(command, cwd=folder, env=os.environ | own, check=True)
        return folder

    return store


@pytest.fixture
def kept(kept_by, release):
    """The folder that the release filled."""
    return kept_by(release)


@pytest.fixture
def presets(kept, tmp_path, monkeypatch):
    folder = shutil.copytree(kept / "presets", tmp_path / "presets")
    monkeypatch.setenv("VISEMO_PRESETS", str(folder))
    return folder


def open_blend(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    settle()


def open_kept(kept, name):
    """Returns what the release saw in it."""
    open_blend(kept / f"{name}.blend")
    return json.loads((kept / f"{name}.json").read_text())


@pytest.fixture
def opened(kept, presets):
    """Opens a .blend by its name, under other acting."""
    (presets / "emotions/later.toml").write_text(OTHER_ACTING)
    with addon_on():
        yield lambda name: open_kept(kept, name)


def save_and_reopen(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "again.blend"))
    open_blend(folder / "again.blend")


def changed(then, least=0):
    """The characters who play otherwise than they did."""
    now = played()
    assert now.keys() == then["played"].keys()
    return {
        name for name in now if np.abs(np.subtract(now[name], then["played"][name])).max() > least
    }


def assert_unchanged(then):
    assert len(then["stored"]) > 500
    assert then["stored"].items() <= stored().items()
    assert changed(then) == set()
    assert keys() == then["keys"]


@every_blend
def test_a_blend_keeps_its_settings_and_keys_however_often_it_is_saved(opened, name, tmp_path):
    assert_unchanged(then := opened(name))
    bpy.context.object.visemo.active_row = 1
    bpy.context.scene.cursor.location.x = 1
    bpy.context.scene.collection.objects.link(bpy.data.objects.new("Unrelated", None))
    settle()
    bpy.context.object.visemo.active_row = 0
    save_and_reopen(tmp_path)
    assert_unchanged(then)


@every_blend
def test_a_new_bake_of_any_character_would_be_noticed(opened, name):
    then = opened(name)
    bpy.ops.visemo.update()
    assert changed(then, 0.02) == then["played"].keys() - {"Frozen"}
    assert keys() != then["keys"]


@pytest.mark.parametrize("change", ["gained", "lost"])
def test_a_blend_plays_as_it_did_where_the_presets_have_other_emotions(kept, presets, change):
    (presets / "emotions/later.toml").write_text(OTHER_ACTING)
    if change == "gained":
        (presets / "emotions/more.toml").write_text("version = 1\nboredom.pad = [0, -0.5, 0]")
    else:
        (presets / "emotions/unused.toml").unlink()
    with addon_on():
        assert changed(open_kept(kept, "shot")) == set()


@pytest.mark.parametrize("release", [FIRST])
def test_a_dial_that_the_first_release_lacked_is_an_edit(kept, presets):
    with addon_on():
        then = open_kept(kept, "shot")
        bpy.data.objects["Rig"].visemo.fap.fap_3 = 500
        assert changed(then) == {"Rig"}


@every_blend
def test_each_character_of_a_blend_follows_an_edit(opened, name):
    then = opened(name)
    for character in then["played"]:
        bpy.data.objects[character].visemo.emotions.surprise = 1
        bpy.data.objects[character].visemo.style.crispness = 1
        settle()
        assert not bpy.data.objects[character].visemo.failure
    assert changed(then, 0.1) == then["played"].keys() - {"Frozen"}


def strip_named(name):
    return bpy.context.scene.sequence_editor.strips[name]


def anas_curve(path):
    animation = bpy.data.objects["Ana"].animation_data
    return animation.action.layers[0].strips[0].channelbag(animation.action_slot).fcurves.find(path)


def delay_last_key(path):
    anas_curve(path).keyframe_points[-1].co.x += 20


EDITS = {
    "a word": ("Ana", lambda: bpy.ops.visemo.move_word(word=6, frames=2)),
    "a dial's key": ("Ana", lambda: delay_last_key("visemo.emotions.joy")),
    "a look's key": ("Ana", lambda: delay_last_key("visemo.look")),
    "a target": ("Ana", lambda: setattr(bpy.data.objects["Lamp"], "location", (3, 0, 1))),
    "a moved strip": ("Ben", lambda: setattr(strip_named("Ben's second half"), "frame_start", 110)),
    "a muted strip": ("Ben", lambda: setattr(strip_named("Ben's second half"), "mute", True)),
    "a deleted strip": (
        "Ben",
        lambda: bpy.context.scene.sequence_editor.strips.remove(strip_named("Ben's second half")),
    ),
}


@second_only
@pytest.mark.parametrize("edit", EDITS)
def test_a_conversation_follows_each_kind_of_edit(kept, presets, edit):
    name, make = EDITS[edit]
    with addon_on():
        then = open_kept(kept, "cast")
        make()
        settle()
        assert name in changed(then, 0.1)


@second_only
def test_a_new_bake_still_has_the_edits_poses_looks_and_partner(opened):
    opened("cast")
    settings = bpy.context.object.visemo

    def key_a_neutral_pose():
        settings.pose.jaw = settings.pose.brows = 0
        bpy.ops.visemo.key_pose(start=100, end=120)

    def remove_the_blink():
        bpy.context.scene.frame_set(150)
        bpy.ops.visemo.gesture(kind="blink", remove=True)

    removals = {
        "edits": bpy.ops.visemo.clear_edits,
        "gestures": remove_the_blink,
        "look at an object": lambda: bpy.ops.visemo.look(at="AHEAD", frame=20),
        "look at a bone": lambda: bpy.ops.visemo.look(at="AHEAD", frame=50),
        "pose": key_a_neutral_pose,
        "partner": lambda: setattr(bpy.data.objects["Ben"].visemo, "converses", False),
    }
    bpy.ops.visemo.update()
    before = played()["Ana"]
    for name, remove in removals.items():
        remove()
        settle()
        after = played()["Ana"]
        assert np.abs(np.subtract(after, before)).max() > 0.1, name
        before = after


@second_only
def test_a_frozen_action_that_is_polished_now_is_kept(opened):
    opened("cast")
    character = select(bpy.data.objects["Frozen"])
    curves_of(character.animation_data)[0].keyframe_points[0].co.y += 0.1
    bpy.ops.visemo.unfreeze()
    assert "Frozen Performance" in bpy.data.actions


@second_only
def test_a_frozen_character_unfreezes(opened):
    opened("cast")
    character = select(bpy.data.objects["Frozen"])
    assert character.animation_data.action.name == "Frozen Performance"
    bpy.ops.visemo.unfreeze()
    settle()
    assert not character.visemo.frozen
    assert character.animation_data.action.name == "FrozenAction"
    assert "Frozen Performance" not in bpy.data.actions  # it was not polished, so it is not kept
    thawed = {"played": played()}
    assert np.ptp(thawed["played"]["Frozen"], axis=0).max() > 0.3
    character.visemo.emotions.surprise = 1
    settle()
    assert changed(thawed, 0.1) == {"Frozen"}


@second_only
def test_a_linked_character_comes_back_from_its_record_after_a_resync(opened):
    then, scene = opened("cast"), bpy.context.scene
    override = bpy.data.objects["Linked", None].override_library.hierarchy_root.override_library
    override.resync(scene, view_layer=bpy.context.view_layer)
    settle()
    assert then["stored"].items() <= stored().items()
    assert np.ptp(played()["Linked"], axis=0).max() > 0.3


@second_only
def test_a_vrms_tables_still_make_its_mapping(opened):
    opened("cast")
    mapping = select(bpy.data.objects["Avatar"]).visemo.mapping
    rows = {(row.name, row.source, row.details) for row in mapping}
    assert {"aa", "ou", "happy", "b1", "b2"} <= {name for name, *_ in rows}
    mapping.clear()
    bpy.ops.visemo.match()
    assert {(row.name, row.source, row.details) for row in mapping} == rows


def test_the_markers_of_a_blend_still_rig_its_mesh(opened):
    opened("shot")
    ball = select(bpy.data.objects["Sphere"])
    bpy.ops.visemo.rig_muscles()
    assert "jawOpen" in ball.data.shape_keys.key_blocks


def test_saved_and_learned_presets_mean_the_same(kept, presets):
    readings = np.load(kept / "readings.npz")
    assert find_attitude("learned").contours(6) == pytest.approx(readings["attitude"])
    assert readings["emotion"].any()
    assert emotions()["smirk"].units == pytest.approx(readings["emotion"])
    rows = {entry.names[0]: entry.moves for entry in vocabularies()["saved mine"].shapes}
    assert rows["cheekPuff"] == {"shape": "joy*0.5"}


def test_a_copy_of_every_shipped_preset_still_loads(kept, tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_PRESETS", str(kept / "copied"))
    speech = visemo.voice(visemo.read_speech(HELLO), tmp_path / "voice.wav", "anger")
    performance = visemo.perform(speech, "joy", attitude="ironic", fps=2)
    for face in ("sketch", "head"):
        visemo_farm.render(performance, tmp_path / f"{face}.blend", face=face)
        assert any(key.value > 0.2 for each in bpy.data.shape_keys for key in each.key_blocks)


def test_a_take_has_the_same_curves(kept):
    take, wanted = loads((kept / "take.json").read_text()), np.load(kept / "readings.npz")["take"]
    times, faps, units = np.split(wanted, [1, 1 + take.faps.shape[1]], 1)
    assert take.times == pytest.approx(times[:, 0], abs=1e-5)
    assert take.faps == pytest.approx(faps, abs=0.5)
    assert take.units == pytest.approx(units, abs=1e-3)


@second_only
def test_a_take_keeps_its_exact_curves_and_what_was_recorded(kept):
    take, wanted = loads((kept / "take.json").read_text()), np.load(kept / "exact.npz")
    assert list(take.recorded) == wanted["recorded"].tolist() != []
    assert take.exact == pytest.approx(wanted["exact"], abs=1e-3)


def test_a_face_has_the_same_shapes_and_textures(kept):
    face, readings = load_face(kept / "photo.face"), np.load(kept / "readings.npz")
    assert face.report() == (kept / "report.txt").read_text()
    # The modulator's keys are made anew. Those of its own keyposes come last.
    own, skin = face.controls.shapes.shape[2], AT["still"][-1]
    assert own > 3
    assert np.array_equal(face.keys[-own:, :skin], readings["keys"][-own:, :skin])
    assert {"upper_teeth", "lower_teeth"} < face.sprites.keys()
    assert np.array_equal(face.tiles("cheeks", np.arange(len(face.keyposes))), readings["cheeks"])


def test_the_json_export_keeps_its_layout(kept, tmp_path):
    speech = visemo.read_speech(kept / "plain.TextGrid")
    visemo.export(visemo.perform(speech, "joy"), tmp_path / "a.json", "json")
    then, now = (
        json.loads(path.read_text()) for path in (kept / "export.json", tmp_path / "a.json")
    )
    assert then.keys() <= now.keys()
    assert list(then["arkit"]) == list(now["arkit"])
    for name in ("format", "version", "fps", "frames"):
        assert then[name] == now[name]


@pytest.fixture
def rendered(kept, farm, monkeypatch):
    """A farm that has rendered the release's shot."""
    monkeypatch.setenv("VISEMO_FARM", str(kept / "farm"))
    farm.up(1, "--tags=big")
    farm.run("wait")
    return farm


def test_a_queued_shot_is_rendered_delivered_and_served(kept, release, rendered):
    with av.open(kept / "cube.mp4") as container:
        assert len(list(container.decode(video=0))) == 5
    shot = rendered.storage.shots()[0]
    assert len(list(shot.folder.glob("frames/*.png"))) == 5

    def fetch(route, **headers):
        request = urllib.request.Request(local_settings()["page"] + route, headers=headers)
        return urllib.request.urlopen(request).read()

    assert "olá" in fetch("").decode()
    assert fetch(f"shots/{shot.id}/video.mp4") == (kept / "cube.mp4").read_bytes()
    assert fetch(f"shots/{shot.id}/frame.png").startswith(b"\x89PNG")
    assert fetch(f"shots/{shot.id}/video.mp4", Range="bytes=4-7") == b"ftyp"
    assert b"frame 5" in fetch(f"shots/{shot.id}/log.txt")
    assert fetch("page.css")
    assert fetch("page.js")
    report = json.loads(fetch("status.json"))
    assert report["workers"][0].keys() >= {"name", "blender", "shot", "device", "tags"}
    assert report["shots"][0].items() >= {
        *{"id": shot.id, "name": "olá", "state": "done", "priority": "low"}.items(),
        *{"frames": 5, "frames_done": 5, "seconds_left": None, "error": ""}.items(),
        *{"video": str(shot.video), "folder": str(shot.folder)}.items(),
    }
    assert report["shots"][0]["tags"] == {FIRST: [], SECOND: ["big"]}[release]


@second_only
def test_a_retake_knows_the_changed_frames_from_an_earlier_print(kept, rendered, tmp_path):
    earlier = rendered.storage.shots()[0]
    bpy.ops.wm.open_mainfile(filepath=str(kept / "cube.blend"))
    cube = bpy.data.objects["Cube"]
    for frame in (2, 3, 4):
        cube.location.x = frame == 3
        cube.keyframe_insert("location", index=0, frame=frame)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cube.blend"))
    retake = rendered.submit(tmp_path / "cube.blend", "--retake", earlier.id)
    rendered.run("wait")
    assert rendered.rendered(retake) == [3]


UPGRADE = """
import os, sys, bpy
for path in sys.argv[1:]:
    bpy.ops.extensions.package_install_files(
        filepath=path, repo="user_default", enable_on_install=True
    )
    bpy.ops.visemo.add_sketch()
print(sys.modules["visemo.faces"].__file__, flush=True)
os._exit(0)
"""


@pytest.fixture(scope="module")
def todays_zip(made_once):
    return made_once("visemo.zip", lambda path: build(path.parent).rename(path))


@pytest.mark.slow
def test_the_addon_installs_over_a_release_without_a_restart(
    source_of, release, todays_zip, tmp_path
):
    builder = source_of(release) / "scripts/build_addon.py"
    subprocess.run([sys.executable, builder, tmp_path], check=True)
    zips = [*tmp_path.glob("*.zip"), todays_zip]
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", UPGRADE, *zips], env=only_blender(tmp_path), text=True
    )
    assert printed.splitlines()[-1].startswith(str(tmp_path / "user"))
