"""What the first release stored opens whole. That release itself, from git, stores it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import urllib.request

import av
import bpy
import numpy as np
import pytest

import visemo
import visemo_farm
from build_addon import build
from released.observing import played, stored
from released.surface import addon_on
from scenes import select, settle
from support import HELLO, ROOT, only_blender
from visemo.acting.attitudes.repertoire import find_attitude
from visemo.acting.emotion.catalog import emotions
from visemo.capture.stored_take import loads
from visemo.faces.photo.face_file import load_face
from visemo.faces.photo.layout import AT
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.shots.local import local_settings

FIRST_RELEASE = "62a1871"
PACKAGES = "presets", "core", "blender_addon", "farm"
ASSETS = {
    "makehuman.zip": "blender_addon/visemo_blender/head",
    "landmarker.zip": "core/visemo/photo/making",
}
# Stands for a later release that acts differently.
OTHER_ACTING = "version = 1\njoy.units.12 = 0.1\nanger.units.4 = 0.1\n"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout's history does not reach {FIRST_RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(source, filter="data")
    for name, place in ASSETS.items():
        (asset,) = (path for package in PACKAGES for path in (ROOT / package).rglob(name))
        shutil.copy(asset, source / place)
    return source


@pytest.fixture(scope="module")
def kept(source, tmp_path_factory):
    """The folder that store_everything.py filled."""
    folder = tmp_path_factory.mktemp("kept")
    (folder / "presets").mkdir()
    paths = [*(source / package for package in PACKAGES), source / "tests", ROOT / "tests"]
    own = {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "VISEMO_PRESETS": str(folder / "presets"),
        "VISEMO_FARM": str(folder / "farm"),
    }
    command = [sys.executable, "-m", "released.store_everything", source]
    subprocess.run(command, cwd=folder, env=os.environ | own, check=True)
    return folder


@pytest.fixture
def presets(kept, tmp_path, monkeypatch):
    folder = shutil.copytree(kept / "presets", tmp_path / "presets")
    monkeypatch.setenv("VISEMO_PRESETS", str(folder))
    return folder


@pytest.fixture
def shot(kept, presets):
    """Opens the .blend under other acting. Gives what the first release saw in it."""
    (presets / "emotions/later.toml").write_text(OTHER_ACTING)
    with addon_on():
        bpy.ops.wm.open_mainfile(filepath=str(kept / "shot.blend"))
        settle()
        yield json.loads((kept / "shot.json").read_text())


def test_a_blend_keeps_every_setting(shot):
    assert len(shot["stored"]) > 500
    then = {path: value for path, value in shot["stored"].items() if not path.endswith(".baked")}
    assert then.items() <= stored().items()


def test_a_blend_plays_as_it_did_however_often_it_is_saved(shot, tmp_path):
    assert played() == shot["played"]
    select(bpy.data.objects["Rig"]).visemo.active_line = 1
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "again.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "again.blend"))
    settle()
    assert played() == shot["played"]


@pytest.mark.parametrize("change", ["gained", "lost"])
def test_a_blend_plays_as_it_did_where_the_presets_have_other_emotions(kept, presets, change):
    (presets / "emotions/later.toml").write_text(OTHER_ACTING)
    if change == "gained":
        (presets / "emotions/more.toml").write_text("version = 1\nboredom.pad = [0, -0.5, 0]")
    else:
        (presets / "emotions/unused.toml").unlink()
    with addon_on():
        bpy.ops.wm.open_mainfile(filepath=str(kept / "shot.blend"))
        settle()
        assert played() == json.loads((kept / "shot.json").read_text())["played"]


def test_a_dial_that_the_first_release_lacked_is_an_edit(kept, presets):
    with addon_on():
        bpy.ops.wm.open_mainfile(filepath=str(kept / "shot.blend"))
        bpy.data.objects["Rig"].visemo.fap.fap_3 = 500
        assert played() != json.loads((kept / "shot.json").read_text())["played"]


@pytest.mark.parametrize("name", ["Rig", "photo", "Sketch"])
def test_each_character_of_a_blend_follows_an_edit(shot, name):
    settings = bpy.data.objects[name].visemo
    settings.emotions.fear = 0.5
    assert not settings.failure
    assert np.abs(np.subtract(played(), shot["played"])).max() > 0.1


def test_the_markers_of_a_blend_still_rig_its_mesh(shot):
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


def test_a_queued_shot_is_rendered_delivered_and_served(kept, farm, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(kept / "farm"))
    farm.up(1)
    farm.run("wait")
    with av.open(kept / "cube.mp4") as container:
        assert len(list(container.decode(video=0))) == 5
    (shot,) = farm.storage.shots()
    assert len(list(shot.folder.glob("frames/*.png"))) == 5

    def fetch(route):
        return urllib.request.urlopen(local_settings()["page"] + route).read()

    assert "olá" in fetch("").decode()
    assert fetch(f"shots/{shot.id}/video.mp4") == (kept / "cube.mp4").read_bytes()
    assert fetch(f"shots/{shot.id}/frame.png").startswith(b"\x89PNG")
    report = json.loads(fetch("status.json"))
    assert report["workers"][0].keys() >= {"name", "blender", "shot"}
    assert report["shots"][0].items() >= {
        *{"id": shot.id, "name": "olá", "state": "done", "priority": "low"}.items(),
        *{"frames": 5, "frames_done": 5, "seconds_left": None, "error": ""}.items(),
        *{"video": str(shot.video), "folder": str(shot.folder)}.items(),
    }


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


@pytest.mark.slow
def test_the_addon_installs_over_the_first_release_without_a_restart(source, tmp_path):
    subprocess.run([sys.executable, source / "scripts/build_addon.py", tmp_path], check=True)
    zips = [*tmp_path.glob("*.zip"), build(tmp_path)]
    printed = subprocess.check_output(
        [sys.executable, "-S", "-c", UPGRADE, *zips], env=only_blender(tmp_path), text=True
    )
    assert printed.splitlines()[-1].startswith(str(tmp_path / "user"))
