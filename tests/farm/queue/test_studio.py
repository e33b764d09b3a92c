"""What a studio asks of the queue: tags, priorities, logs, alpha, and rq's own account."""

import json
import time

import av
import numpy as np
import pytest
from redis import Redis
from rq import Queue, Worker

from farms import queue_name, until
from scene_kinds import saved, small_scene
from support import HELLO, needs_opengl, needs_posix
from visemo_farm.queue.supervisor import _server_command


def test_a_bad_order_and_a_huge_cancelled_one_hold_nobody_up(farm, tmp_path):
    small_scene().frame_end = 200_000
    huge = farm.submit(saved(tmp_path / "huge.blend"))
    small_scene()
    bad, good = (farm.submit(saved(tmp_path / "a.blend")) for _ in range(2))
    order = json.loads((bad.folder / "shot.json").read_text())
    (bad.folder / "shot.json").write_text(json.dumps(order | {"frames": [1, 2.5, 1]}))
    farm.up(1)
    until(huge.finished_frames)
    assert 0 < Queue(queue_name("normal"), Redis.from_url(farm.url)).count < 50
    farm.run("cancel", huge.id)
    farm.wait(good.id)
    assert farm.said.count("its frames cannot be") == 1


def test_tags_a_new_priority_and_the_log(farm, tmp_path):
    small_scene().frame_end = 100_000
    long = farm.submit(saved(tmp_path / "long.blend"))
    small_scene()
    rush = farm.submit(saved(blend := tmp_path / "a.blend"))
    farm.up(1)
    tagged = farm.run("submit", blend, "--tags", "GPU", "--priority=high", "--name=tagged")
    assert "waits, as no worker has the tag gpu" in tagged.stderr
    until(long.finished_frames)
    farm.run("priority", rush.id, "high")
    farm.wait(rush.id)
    assert farm.storage.find("tagged").status().state == "queued"
    farm.worker("--tags", "big,gpu")
    farm.wait("tagged")
    log = farm.run("log", rush.id).stdout
    assert log.index("frame 1") < log.index("done")
    assert sorted(each["tags"] for each in farm.storage.workers()) == [[], ["big", "gpu"]]


@needs_posix
def test_rq_knows_the_workers_and_the_failures_over_a_unix_socket(farm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("s")  # a socket's path must be short
    farm.spawn(*_server_command(folder, 0, "secret"), "--unixsocket", folder / "s")
    until((folder / "s").exists)
    small_scene()
    shot = farm.submit(saved(folder / "a.blend"))
    (frozen := next(shot.folder.rglob("*.blend"))).write_bytes(bytes(frozen.stat().st_size))
    worker = farm.worker("--redis", url := f"unix://:secret@{folder}/s")
    assert "Blender failed" in farm.run("wait", fails=True).stderr
    redis = Redis.from_url(url)
    until(lambda: Queue(queue_name("normal"), redis).failed_job_registry.count == 4)
    assert [each.pid for each in Worker.all(redis)] == [worker.pid]
    assert "Blender failed" in farm.said
    worker.kill()
    until(lambda: not Worker.all(redis), 20)


def test_scratch_folders_of_killed_workers_go(farm, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    supervisor = farm.up(1)
    assert list(scratch.iterdir())
    supervisor.kill()
    farm.kill_with_its_blender(farm.children()[1])
    time.sleep(0.2)
    farm.run("down")
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("face", "suffix", "decoder"), [("head", "mov", "prores"), ("sketch", "webm", "libvpx-vp9")]
)
@needs_opengl
def test_a_transparent_face_comes_with_alpha_and_sound(farm, tmp_path, face, suffix, decoder):
    farm.up(1)
    look = "--face", face, "--transparent", "--size=64x48"
    farm.submit(HELLO, *look, "--fps=1", "-o", tmp_path / f"a.{suffix}")
    farm.wait()
    with av.open(tmp_path / f"a.{suffix}") as container:
        assert len(container.streams.audio) == 1
        packets, codec = container.demux(video=0), av.CodecContext.create(decoder, "r")
        frame = next(frame for packet in packets for frame in codec.decode(packet))
    assert (
        np.abs(frame.to_ndarray(format="rgba")[[2, 24], [2, 32], 3] - np.array([0, 255])).max() < 3
    )
