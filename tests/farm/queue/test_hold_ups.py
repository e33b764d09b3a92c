"""Whatever holds a shot up is named, and holds up no other."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from PIL import Image

from farms import COMMAND, until
from scene_kinds import saved, scripted_scene, small_scene
from support import is_windows, needs_posix
from visemo.shots.identity import identify
from visemo.shots.report import report
from visemo.shots.roster import HEARTBEAT
from visemo_farm.queue.page import _html

needs_redis = pytest.mark.skipif(not shutil.which("redis-server"), reason="it is not installed")


def seen(farm, *shots):
    return report(farm.storage, lambda: shots)


def rewrite(shot, **fields):
    path = shot.folder / "shot.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def test_shots_that_no_worker_can_take_wait_and_say_why(farm, tmp_path):
    small_scene(400)
    newer, future = (farm.submit(saved(tmp_path / "a.blend"), "--chunk=1") for _ in range(2))
    rewrite(newer, blender=[9, 1])
    rewrite(future, version=99)
    small_scene()
    older = farm.submit(saved(tmp_path / "b.blend"))
    rewrite(older, blender=[3, 6])
    farm.up(1)
    farm.wait(older.id)
    cause = "Waiting: no worker has Blender 9.1 or later"
    assert cause in farm.run("status").stdout
    assert cause in _html(farm.storage)
    assert cause[9:] in farm.run("wait", "--timeout=1", fails=True).stderr
    assert [*future.blocklist.reasons().values()] == [future.status().error]
    assert "newer Visemo" in future.status().error
    rewrite(future, version=2, frames=[1, 1, 1])
    farm.wait(future.id)


def test_a_sick_host_is_set_aside_however_many_workers_it_has(farm, tmp_path):
    farm.up(0)
    for host in ("sick", "sick", "sick", "sick", "well"):
        farm.worker("--trust-scripts", "--threads=1", host=host)
    until(lambda: len(farm.storage.workers()) == 5)
    # The healthy one is busy until the other has been set aside.
    is_aside = f"lambda: bool(os.listdir({str(farm.storage.root / 'blocklist')!r}))"
    wait = f"[time.sleep(0.1) for _ in iter({is_aside}, True)]"
    scripted_scene(6, f"os._exit(11) if os.environ['HOST'] == 'sick' else {wait}")
    shot = farm.submit(saved(tmp_path / "a.blend"), "--chunk=1", "--name=kitchen")
    farm.wait()
    assert farm.rendered(shot) == [1, 2, 3, 4, 5, 6]
    assert "sick is set aside: Blender crashed with status 11" in _html(farm.storage)
    assert _html(farm.storage).count("Set aside for kitchen") == 4


def test_four_damaged_frames_cost_one_try(farm, tmp_path):
    small_scene(8)
    shot = farm.submit(saved(tmp_path / "a.blend"))
    for frame in shot.frames:
        Image.new("RGBA", (32, 24)).save(path := shot.frame_path(frame))
        if frame % 2:
            path.write_bytes(path.read_bytes()[: 9 * frame - 9])
    farm.up(1)
    farm.wait()
    assert farm.rendered(shot) == [1, 3, 5, 7]
    assert [note["error"] for note in shot.attempts.notes()] == [
        "frames 1,3,5,7 were damaged in the storage"
    ]


@needs_posix
def test_a_blender_that_is_killed_again_and_again_fails_no_shot(farm, tmp_path):
    (kills := tmp_path / "kills").mkdir()
    note = f"open({str(kills)!r} + f'/{{os.getpid()}}', 'w')"
    scripted_scene(1, f"len(os.listdir({str(kills)!r})) < 5 and {note} and os.kill(os.getpid(), 9)")
    shot = farm.submit(saved(tmp_path / "a.blend"))
    farm.up(1, "--trust-scripts")
    farm.wait()
    assert shot.log().count("Blender was killed") == 5


@pytest.mark.parametrize("holds", ["nothing", "another storage"])
def test_a_worker_that_sees_another_folder_says_so_and_touches_nothing(farm, tmp_path, holds):
    small_scene()
    farm.submit(saved(tmp_path / "a.blend"))
    farm.up(1)
    (other := tmp_path / "other").mkdir()
    if holds != "nothing":
        identify(other)
        (other / "shots/20260101-000000-old").mkdir()
    before = {path: path.stat().st_mtime_ns for path in [other, *other.rglob("*")]}
    farm.worker("--storage", other, host="astray")
    until(lambda: f"{other}: is not this farm's storage" in "".join(seen(farm).troubles))
    assert f"waits: {other}: is not this farm's storage" in farm.said
    farm.wait()
    farm.run("clean")  # which leaves the farm's own storage the emptier
    time.sleep(2 * HEARTBEAT)
    farm.wait(farm.submit(tmp_path / "a.blend").id)
    assert before == {path: path.stat().st_mtime_ns for path in [other, *other.rglob("*")]}


def test_a_worker_that_starts_first_on_a_bare_mount_point_makes_no_storage(farm, tmp_path):
    small_scene()
    farm.submit(saved(tmp_path / "a.blend"))
    farm.up(0)
    (bare := tmp_path / "mount point").mkdir()
    farm.worker("--storage", bare)
    until(lambda: "is ready" in farm.said)
    assert "0 shots, 1 workers" in farm.run("status", "--storage", bare).stdout
    farm.worker()
    farm.wait()
    until(lambda: f"{bare}: is not this farm's storage" in farm.said)
    assert [path.name for path in bare.iterdir()] == ["workers"]


def test_a_shot_that_was_unreadable_for_a_moment_or_a_list_that_is_so_is_seen(farm, tmp_path):
    small_scene()
    shot = farm.submit(saved(tmp_path / "a.blend"))
    away = (shot.folder / "shot.json").rename(tmp_path / "away")
    farm.up(1)
    until(lambda: "missing or damaged" in farm.said)
    away.rename(shot.folder / "shot.json")
    farm.wait()
    if not is_windows:
        (lists := farm.storage.root / "priorities").rmdir()
        lists.symlink_to(lists)
        until(lambda: f"{lists}: cannot be read" in "".join(seen(farm).troubles))


@needs_posix
def test_a_worker_whose_share_hangs_is_named_and_gives_its_frames_back(farm, tmp_path):
    scripted_scene(1, "time.sleep(99 * (os.environ['HOST'] == 'hung'))")
    shot = farm.submit(saved(tmp_path / "a.blend"))
    farm.up(0)
    (view := tmp_path / "view").mkdir()
    for path in farm.storage.root.iterdir():
        (view / path.name).symlink_to(path)
    farm.worker("--storage", view, "--trust-scripts", host="hung")
    until(lambda: seen(farm, shot).shots[0].state == "rendering")
    os.mkfifo(view / "pipe")  # which never answers, as such a share does not
    (view / "pipe").replace(view / "storage.json")
    farm.worker()
    until(lambda: f"{view}: does not answer" in "".join(seen(farm).troubles), 30)
    farm.wait()


@needs_redis
def test_a_queue_that_goes_away_or_wants_a_password_is_told_of_in_a_line(farm, tmp_path):
    url = farm.redis_server("secret")
    server, place = farm.processes[-1], url.rpartition("@")[2]
    scripted_scene(6, "time.sleep(0.3)")
    shot = farm.submit(saved(tmp_path / "a.blend"), "--chunk=2")
    for given, cause in [("", "wants a password"), (":no@", "does not accept the password")]:
        refused = farm.run("worker", "--redis", f"redis://{given}{place}", fails=True).stderr
        assert refused.startswith(f"Error: the queue at {place} {cause}")
    farm.worker("--redis", url, "--trust-scripts")
    until(shot.finished_frames)
    server.kill()
    until(lambda: f"the queue at {place} does not answer" in seen(farm, shot).shots[0].waiting)
    assert "does not answer" in farm.run("worker", "--redis", url, fails=True).stderr
    farm.spawn("redis-server", tmp_path / "redis.conf")
    farm.wait()
    said = (tmp_path / "process-01.log").read_text().splitlines()
    assert [line.split()[2] for line in said if shot.id not in line] == ["is", "waits:", "goes"]


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", disk]
    if sys.platform != "linux" or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("cannot mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_shot_whose_frames_find_no_room_lets_a_smaller_one_by(farm, tmp_path, small_disk):
    farm.up(1, "--storage", small_disk)
    render = small_scene(1).render
    render.resolution_x, render.resolution_y, render.image_settings.compression = 1200, 900, 0
    large = farm.submit(saved(tmp_path / "large.blend"), "--keep-frames=png")
    until(lambda: "No space left" in seen(farm, large).shots[0].waiting)
    small_scene()
    submit = [*COMMAND, "submit", saved(tmp_path / "small.blend")]
    until(lambda: not subprocess.call(submit))  # each try at the large frame fills the disk
    farm.wait("small")
    assert "No space left" in "".join(seen(farm, large).shots[0].remarks)
    assert large.attempts.notes() == []


def test_a_worker_with_no_room_of_its_own_takes_nothing(farm, tmp_path, small_disk, monkeypatch):
    small_scene()
    shot = farm.submit(saved(tmp_path / "a.blend"))
    monkeypatch.setenv("TMPDIR", str(small_disk))
    farm.up(1)
    until(lambda: f"{small_disk}: has no room" in seen(farm, shot).shots[0].waiting)
    subprocess.run(["mount", "-o", "remount,size=99m", small_disk], check=True)
    farm.wait()
