import io
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import av
import bpy
import numpy as np
import psutil
import pytest
from PIL import Image
from redis import AuthenticationError, Redis
from rq import Callback, Queue
from rq.serializers import JSONSerializer

from farms import kill, queue_name, until
from scene_kinds import file_output, saved, scripted_scene, small_scene
from support import HELLO, is_windows, is_wine, needs_opengl, write_grid
from visemo.os_compat import ask_to_stop
from visemo.shots.access import DRAFT
from visemo.shots.local import farm_home, local_settings
from visemo_farm.queue.supervisor import SUPERVISOR_TOKEN


def small_blend(path, *arguments):
    scripted_scene(*arguments)
    return saved(path)


def frames_in(video):
    with av.open(video) as container:
        return len(list(container.decode(video=0)))


@needs_opengl
def test_a_shot_list_becomes_videos_with_sound(farm, tmp_path):
    farm.up(1)
    small_blend(tmp_path / "cube.blend")
    rows = (
        "Shots\nFile;Name;Emotion;FPS;Size;Face\ncube.blend;../../x\n\n"
        f"{HELLO};olá;joy:0.5;1,5;32x32;sketch\n"
    )
    (tmp_path / "list.csv").write_text(rows, encoding="utf-8-sig")
    printed = farm.run("submit", tmp_path / "list.csv", "-o", tmp_path / "out").stdout
    assert set(printed.split()) == {shot.id for shot in farm.storage.shots()}
    farm.run("wait")
    assert frames_in(tmp_path / "out/.._.._x.mp4") == 4
    with av.open(tmp_path / "out/olá.mp4") as container:
        assert max(np.abs(frame.to_ndarray()).max() for frame in container.decode(audio=0)) > 0.1
    report = json.loads(farm.run("status", "--json").stdout)
    assert sorted((shot["name"], shot["state"]) for shot in report["shots"]) == [
        ("../../x", "done"),
        ("olá", "done"),
    ]
    farm.run("clean")
    assert not [*farm.storage.root.glob("s*/*")]
    assert len([*farm.storage.root.glob("finished/*/video.mp4")]) == 2


def test_a_bad_row_queues_nothing(farm, tmp_path):
    write_grid(tmp_path / "a.TextGrid", "a")
    small_blend(tmp_path / "cube.blend")
    (tmp_path / "list.csv").write_text("file,emotion\ncube.blend,\na.TextGrid,jooy\n")
    assert (
        "list.csv: line 3: unknown emotion"
        in farm.run("submit", tmp_path / "list.csv", fails=True).stderr
    )
    assert not farm.storage.shots()


def test_a_shot_is_frozen_with_its_libraries_and_textures(farm, tmp_path):
    (source := tmp_path / "área de trabalho").mkdir()
    Image.new("RGB", (2, 2), "red").save(source / "red.png")
    small_scene()
    nodes = bpy.data.materials["Material"].node_tree
    texture = nodes.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(str(source / "red.png"))
    nodes.links.new(texture.outputs[0], nodes.nodes["Material Output"].inputs[0])
    library = saved(source / "lib/props.blend")
    scene = small_scene(1)
    with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
        wanted.materials = ["Material"]
    scene.objects["Cube"].active_material = wanted.materials[0]
    blend = saved(source / "shot.blend")
    shot = farm.submit(blend, "--keep-frames", "exr")
    farm.submit(blend)
    assert len(list(farm.storage.root.glob("store/*"))) == 3
    (source / "red.png").unlink()
    assert f"missing: {source / 'red.png'}" in farm.run("submit", blend, fails=True).stderr
    shutil.rmtree(source)
    farm.up(1)
    farm.wait(shot.id)
    red, green, blue, _ = Image.open(shot.folder / "poster.png").getpixel((16, 8))
    assert red > 150 > max(green, blue)
    until(lambda: [path.name for path in shot.folder.glob("frames/*")] == ["000001.exr"])


def test_priorities_cancel_and_retry_with_blender_kept_warm(farm, tmp_path):
    blend = small_blend(tmp_path / "a.blend", 12, "time.sleep(0.2)")
    submitted = farm.run("submit", blend, "--priority", "low", "--chunk", 2)
    assert "needs scripts" in submitted.stderr
    low, high = farm.storage.shots()[0], farm.submit(blend, "--priority", "high", "--name", "rush")
    farm.up(1, "--trust-scripts")
    blender = farm.blender_of(farm.children()[1])
    until(lambda: farm.rendered(low)[3:])
    assert farm.rendered(high) == list(range(1, 13))
    assert farm.blender_of(farm.children()[1]) == blender
    low.cancel()
    farm.run("wait", low.id, fails=True)
    assert len(farm.rendered(low)) < 12
    farm.run("retry", low.id)
    farm.wait()
    assert farm.rendered(low) == list(range(1, 13))


@pytest.mark.skipif(is_wine, reason="Wine does not tell how busy another process is")
def test_a_crash_or_a_hang_is_retried_then_fails_alone(farm, tmp_path):
    faults = {
        "crash": "print('out of cheese', flush=True); os._exit(11)",
        "hang": "time.sleep(999)",
        "slow": "end = time.time() + 4; [0 for _ in iter(lambda: time.time() < end, False) if 0]",
    }
    crash, hang, slow = (
        farm.submit(small_blend(tmp_path / f"{name}.blend", 1, line))
        for name, line in faults.items()
    )
    farm.up(2, "--trust-scripts", "--patience", 1.5)
    assert "failed" in farm.run("wait", fails=True).stderr
    assert crash.status().error.startswith("Blender crashed with status 11")
    assert crash.status().error.endswith("out of cheese")
    assert "hung" in hang.status().error
    assert (len(crash.attempts.notes()), crash.status().set_aside) == (4, {})
    assert (slow.status().state, slow.attempts.notes()) == ("done", [])


def test_twenty_kills_lose_nothing(farm, tmp_path):
    blend, luck = small_blend(tmp_path / "a.blend", 30, "time.sleep(0.3)"), random.Random(1)
    shots = [farm.submit(blend, "--keep-frames", "png") for _ in range(3)]
    farm.up(2, "--trust-scripts")
    seen = {}
    for _ in range(20):
        time.sleep(luck.uniform(0.5, 2))
        seen = {
            path: path.stat().st_ino for path in farm.storage.root.glob("shots/*/frames/*.png")
        } | seen
        kill(luck.choice(farm.children()))
    assert 0 < len(seen) < 90
    farm.run("wait", "--timeout", 150)
    assert [frames_in(shot.video) for shot in shots] == [30] * 3
    assert seen == {path: path.stat().st_ino for path in seen}  # none was rendered again


def test_a_frame_that_another_worker_has_finished_is_never_replaced(farm, tmp_path):
    started, go = (str(tmp_path / name) for name in ("started", "go"))
    pause = f"[time.sleep(0.05) for _ in iter(lambda: os.path.exists({go!r}), True)]"
    blend = small_blend(tmp_path / "a.blend", 4, f"open({started!r}, 'w'); {pause}")
    shot = farm.submit(blend, "--keep-frames=png")
    farm.up(1, "--trust-scripts")
    until(Path(started).exists)
    Image.new("RGBA", (32, 24)).save(shot.frame_path(2))
    theirs = shot.frame_path(2).read_bytes()
    Path(go).touch()
    farm.wait()
    assert shot.frame_path(2).read_bytes() == theirs
    assert (farm.rendered(shot), shot.attempts.notes()) == ([1, 3, 4], [])


def test_a_killed_workers_frames_are_taken_up_by_another(farm, tmp_path):
    farm.up(0)
    first = farm.worker("--trust-scripts")
    shot = farm.submit(small_blend(tmp_path / "a.blend", 4, "time.sleep(0.5)"))
    until(shot.finished_frames)
    blender = farm.blender_of(first.pid)
    first.kill()
    farm.worker()
    farm.run("wait", "--timeout", 60)
    assert not blender.is_running() or blender.status() == psutil.STATUS_ZOMBIE


def test_ctrl_c_and_an_emptied_queue_lose_nothing(farm, tmp_path):
    supervisor = farm.up(1, "--trust-scripts")
    assert "already up" in farm.run("up", fails=True).stderr
    shot = farm.submit(small_blend(tmp_path / "a.blend", 12, "time.sleep(0.3)"))
    until(shot.finished_frames)
    family = psutil.Process(supervisor.pid).children(recursive=True)
    ask_to_stop(lambda: supervisor.send_signal(signal.SIGINT), farm_home() / SUPERVISOR_TOKEN)
    assert supervisor.wait(30) == 0
    assert not psutil.wait_procs(family, 5)[1]
    assert not farm.storage.workers()
    shot.frame_path(1).write_text("damaged since")
    farm.up(1)
    farm.wait()
    assert farm.rendered(shot) == [1, *range(1, 13)]
    farm.run("down")
    assert "Traceback" not in farm.said


@pytest.mark.skipif(sys.platform != "linux", reason="it mounts a tmpfs")
def test_a_full_disk_only_pauses_a_shot(farm, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("cannot mount a small disk")
    try:
        supervisor = farm.up(1, "--storage", disk, "--trust-scripts")
        shot = farm.submit(small_blend(tmp_path / "a.blend", 8, "time.sleep(0.3)"))
        until(shot.finished_frames)

        def fill():
            subprocess.run(
                ["dd", "if=/dev/zero", f"of={disk}/junk", "oflag=append", "conv=notrunc"],
                capture_output=True,
            )
            return "No space left" in farm.said

        until(fill)
        assert "No space left" in farm.run("submit", tmp_path / "a.blend", fails=True).stderr
        (disk / "junk").unlink()
        farm.wait()
        assert (farm.rendered(shot), shot.attempts.notes()) == (list(range(1, 9)), [])
        supervisor.terminate()
        supervisor.wait()
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_neither_scripts_nor_output_nodes_nor_foreign_jobs_get_out(farm, tmp_path):
    (outside := tmp_path / "outside").mkdir()
    scene = scripted_scene(1, f"open({str(outside / 'script')!r}, 'w')")
    file_output(scene, outside, f"{'../' * 9}{outside}/b", "../c")
    farm.up(1)
    redis = Redis.from_url(farm.url)
    Queue(queue_name("high"), redis).enqueue("os.mkdir", f"{outside}/pickled")
    plain = Queue(queue_name("high"), redis, serializer=JSONSerializer)
    plain.enqueue("os.mkdir", f"{outside}/json", on_failure=Callback("os.abort"))
    plain.enqueue("visemo.work", f"../../{outside}", "0")
    worker = farm.children()[1]
    shot = farm.submit(saved(tmp_path / "a.blend"))
    farm.wait()
    assert not list(outside.iterdir())
    assert len(list(filter(Path.is_file, shot.folder.glob("outputs/**/*")))) == 1
    assert (plain.failed_job_registry.count, farm.children()[1]) == (3, worker)


def test_the_servers_are_private_and_the_password_is_seen_nowhere(farm):
    supervisor = farm.up(0)
    password, port = farm.url.split("@")[0].split(":")[-1], int(farm.url.split(":")[-1])
    # On Windows a process cannot change its command line, and other users cannot read it.
    worker = farm.worker() if is_windows else farm.worker("--redis", farm.url)
    until(farm.storage.workers)
    family = [psutil.Process(each.pid) for each in (supervisor, worker)]
    family += [child for parent in family for child in parent.children(recursive=True)]
    listening = {
        each.laddr.ip
        for member in family
        for each in member.net_connections()
        if each.status == "LISTEN"
    }
    assert listening == {"127.0.0.1"}
    with pytest.raises(AuthenticationError):
        Redis("127.0.0.1", port).ping()
    wrong = farm.run("worker", "--redis", farm.url.replace(password, "wrong-secret"), fails=True)
    assert "wrong-secret" not in wrong.stderr
    assert password not in str([member.cmdline() for member in family]) + farm.said
    for path in farm.folder.rglob("*"):
        if path.name.startswith(DRAFT):  # of a heartbeat, and gone at once
            continue
        if not is_windows and path.is_file() and password.encode() in path.read_bytes():
            assert path.stat().st_mode & 0o077 == 0


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_in_a_browser(farm, tmp_path):
    farm.up(1)
    shot = farm.submit(small_blend(tmp_path / "a.blend"), "--name", "<img src=x>é")
    prores = farm.submit(tmp_path / "a.blend", "--video=mov")
    farm.wait()
    page = local_settings()["page"]
    flags = "--headless --disable-gpu --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --disable-quic --virtual-time-budget=5000 --dump-dom"
    flags += " --no-sandbox" * (not is_windows and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}/browser", page]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=60).stdout
    assert shown.count("<h3>&lt;img src=x&gt;é <span>done</span>") == 1
    assert 'id="offline" hidden' in shown
    assert farm.storage.workers()[0]["name"] in shown

    def fetch(path, **options):
        try:
            with urllib.request.urlopen(urllib.request.Request(page + path, **options)) as reply:
                return reply.read()
        except urllib.error.HTTPError as error:
            return error.code

    assert fetch(f"shots/{shot.id}/video.mp4", headers={"Range": "bytes=4-7"}) == b"ftyp"
    with av.open(io.BytesIO(fetch(f"shots/{prores.id}/preview"))) as container:
        assert container.streams.video[0].codec.name == "h264"
    assert Image.open(io.BytesIO(fetch(f"shots/{shot.id}/thumbnail.jpg"))).size == (32, 24)
    with urllib.request.urlopen(f"{page}shots/{shot.id}/log.txt") as reply:
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert fetch(f"shots/{shot.id}/frame.png").startswith(b"\x89PNG")
    assert fetch(f"shots/{shot.id}/shot.json") == fetch("shots/../../farm.json") == 404
    assert (fetch("", method="POST"), fetch("", headers={"Host": "elsewhere.example"})) == (
        405,
        403,
    )


def test_a_take_needs_no_line(farm, tmp_path):
    (take := tmp_path / "take.csv").write_text("time,jawOpen\n0,0\n0.5,.5\n")
    (listed := tmp_path / "list.csv").write_text("file,capture,face\n,take.csv,sketch:2\n")
    for given in ([take], ["--capture", take], [listed]):
        order = farm.submit(*given, "--face=sketch", "--fps=4").order
        assert (order.name, list(order.frames)) == ("take", [1, 4, 1])
