import json
import os
import shutil
import sys
import threading
from dataclasses import replace

import av
import bpy
import numpy as np
import pytest
from PIL import Image

from farms import until
from scenes import new_file, say
from support import EXAMPLES, needs_posix, tone, write_grid, write_wav
from visemo.shots.local import find_storage

MODULE = "bl_ext.user_default.visemo"


@pytest.mark.parametrize(
    ("face", "server"),
    [
        ("head", "embedded"),
        ("photo", "redis-server" if shutil.which("redis-server") else "embedded"),
    ],
)
def test_a_submitted_shot_equals_a_local_render(farm, request, tmp_path, face, server):
    made = request.getfixturevalue(face)
    (source := tmp_path / "cena três").mkdir()
    write_wav(source / "olá você.wav", tone(0.25))
    if face == "photo":
        new_file()
        bpy.ops.visemo.import_face(filepath=str(shutil.copy(made, source / "eu é.face")))
    say(write_grid(source / "olá você.TextGrid", "m:0.1 a:0.15"))
    bpy.ops.visemo.pick_emotion(emotion="joy")
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 48, 48, 6
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 2, False
    bpy.ops.visemo.add_studio()
    bpy.ops.wm.save_as_mainfile(filepath=str(source / "cena 3.blend"))
    bpy.ops.visemo.submit(output=str(tmp_path / "pronto é.mp4"), keep_frames="png")
    scene.render.filepath = f"{tmp_path}/local/"
    bpy.ops.render.render(animation=True)
    shutil.rmtree(source)

    if server == "embedded":
        farm.up(2)
    else:
        url = farm.redis_server("secret")
        (tmp_path / "mounted elsewhere").symlink_to(farm.storage.root)
        farm.worker("--redis", url, "--storage", farm.storage.root)
        farm.worker("--redis", url, "--storage", tmp_path / "mounted elsewhere")
    farm.wait("cena 3")
    (shot,) = farm.storage.shots()
    local = np.array([Image.open(path) for path in sorted(tmp_path.glob("local/*"))], float)
    assert np.array_equal([Image.open(shot.frame_path(n)) for n in range(1, 7)], local)
    with av.open(tmp_path / "pronto é.mp4") as container:
        assert len(container.streams.audio) == bpy.app.build_options.audaspace
        video = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])
    assert np.abs(video - local[..., :3]).mean() < 6


def test_the_panels_buttons_start_and_stop_a_farm_cancel_and_retry(farm):
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", 1
    scene.render.resolution_percentage = scene.frame_end = 2
    bpy.ops.visemo.submit(name="cube")
    bpy.ops.visemo.cancel_shot(shot="cube")
    (shot,) = farm.storage.shots()
    assert shot.status().state == "cancelled"
    bpy.ops.visemo.retry_shot(shot="cube")
    bpy.ops.visemo.start_farm()
    try:
        until(lambda: shot.status().state == "done")
        assert sys.modules[f"{MODULE}.ui.farm.watcher"].read_status(farm.storage).is_local
    finally:
        bpy.ops.visemo.stop_farm()
    assert not farm.storage.workers()


def test_a_video_named_without_an_ending_is_an_mp4(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.visemo.choose_video(filepath=str(tmp_path / "take 1.2"))
    (wish,) = tmp_path.glob("deliveries/*.json")
    assert json.loads(wish.read_text())["output"] == str(tmp_path / "take 1.2.mp4")


def test_a_draft_is_quick_and_leaves_the_scene_as_it_was(tmp_path, monkeypatch):
    def settings():
        render, view = bpy.context.scene.render, bpy.context.scene.view_settings
        return render.engine, render.resolution_percentage, view.view_transform, view.look

    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.context.scene.view_settings.look = "AgX - Punchy"
    before = settings()
    bpy.ops.visemo.submit(draft=True)
    assert settings() == before
    (frozen,) = tmp_path.rglob("*.blend")
    bpy.ops.wm.open_mainfile(filepath=str(frozen))
    assert settings() == ("BLENDER_WORKBENCH", 50, "Standard", "None")


def test_a_draft_cannot_retake_a_shot_that_was_only_small(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.context.scene.render.resolution_percentage = 50
    bpy.ops.visemo.submit(name="small")
    bpy.context.scene.render.resolution_percentage = 100
    with pytest.raises(RuntimeError, match="or engine"):
        bpy.ops.visemo.submit(retake="small", frames="3-5", draft=True)


def test_the_panel_calls_a_shot_rendering_before_its_first_frame(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    for name in ("taken", "waiting"):
        bpy.ops.visemo.submit(name=name)
    storage = find_storage()
    storage.roster.announce({"name": "worker", "shot": storage.find("taken").id, "blender": [5, 0]})
    seen = sys.modules[f"{MODULE}.ui.farm.watcher"].read_status(storage)
    assert {each.name: each.state for each in seen.shots} == {
        "taken": "rendering",
        "waiting": "queued",
    }
    assert not seen.is_local


def test_the_panel_keeps_no_idle_thread_and_no_timer_once_disabled():
    before, watcher = set(threading.enumerate()), sys.modules[f"{MODULE}.ui.farm.watcher"].watcher
    watcher.status()
    until(lambda: set(threading.enumerate()) <= before)
    assert bpy.app.timers.is_registered(watcher._tick)
    bpy.ops.preferences.addon_disable(module=MODULE)
    assert not bpy.app.timers.is_registered(watcher._tick)


@needs_posix  # a pipe stands for a slow share
def test_disabling_waits_for_a_shot_that_is_being_copied(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.visemo.submit(name="first")
    storage, before = find_storage(), set(threading.enumerate())
    os.mkfifo(slow := tmp_path / "slow")

    def copy_in():
        with storage.freezing(storage.shots()[0].order, {}):
            slow.read_bytes()

    sys.modules[f"{MODULE}.ui.threads"].start(copy_in)
    (share := threading.Timer(0.3, slow.write_bytes, [b""])).start()
    bpy.ops.preferences.addon_disable(module=MODULE)
    assert len(storage.shots()) == 2
    assert set(threading.enumerate()) - {share} <= before


@pytest.mark.parametrize("is_reopened", [False, True])
def test_a_retake_of_a_new_blink_renders_only_its_frames(head, tmp_path, monkeypatch, is_reopened):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    bpy.context.scene.frame_end = 72  # all of it is within the blink's reach
    say()
    bpy.ops.visemo.pick_emotion(emotion="joy")
    storage = find_storage()
    bpy.ops.visemo.add_studio()
    assert bpy.context.scene.display.shading.color_type == "TEXTURE"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.visemo.submit(name="first")
    for frame in (first := storage.find("first")).frames:
        first.frame_path(frame).touch()
    if is_reopened:
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.context.scene.frame_set(30)
    bpy.ops.visemo.gesture(kind="blink")
    bpy.ops.visemo.submit(name="second", retake="first")
    redone = set(first.frames) - storage.find("second").finished_frames()
    assert 30 in redone
    assert redone <= set(range(28, 38))
    bpy.ops.visemo.shot_priority(shot="second", priority="high")
    assert storage.find("second").order.priority == "high"
    assert bpy.ops.visemo.shot_log(shot="second") == {"FINISHED"}


def test_a_new_take_that_lengthens_the_scene_can_be_retaken(head, tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    scene, sound = bpy.context.scene, EXAMPLES / "hello.wav"
    scene.frame_end = 10
    say(EXAMPLES / "hello.TextGrid")
    bpy.ops.visemo.add_studio()
    bpy.ops.visemo.submit(name="first")
    first = find_storage().find("first")
    bpy.ops.visemo.replace_take(filepath=shutil.copy(sound, str(tmp_path / "again.wav")))
    scene.frame_end += 5
    bpy.ops.visemo.submit(name="second", retake="first")
    assert len(find_storage().find("second").frames) >= len(first.frames) + 5


def test_the_panel_names_what_holds_a_shot_up_and_a_share_that_has_gone(tmp_path, monkeypatch):
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path))
    monkeypatch.setenv("VISEMO_STORAGE", str(tmp_path / "share"))
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.visemo.submit(name="ours", tags="gpu")
    storage, read_status = find_storage(), sys.modules[f"{MODULE}.ui.farm.watcher"].read_status
    storage.roster.announce({"name": "w-1", "blender": [9, 0], "trouble": "it has no room"})
    for _ in range(10):
        with storage.freezing(replace(storage.find("ours").order, name="theirs"), {}) as shot:
            pass
        (shot.folder / "origin.json").write_text('{"user": "ben", "host": "pc", "file": ""}')
    seen = read_status(storage)
    assert (seen.shots[0].name, seen.troubles) == ("ours", ["w-1 waits: it has no room"])
    assert seen.shots[0].remarks == ["Waiting: no worker has the tag gpu"]
    storage.root.rename(tmp_path / "away")
    assert "is the share mounted?" in read_status(storage).troubles[0]
    with pytest.raises(RuntimeError, match="is the share mounted"):
        bpy.ops.visemo.submit()
    assert not storage.root.exists()
