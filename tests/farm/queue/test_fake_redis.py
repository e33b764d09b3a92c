"""The queue server of a local farm on Windows, on any system."""

import socket
import sys
from contextlib import suppress

import pytest
from redis import AuthenticationError, Redis, RedisError

from farms import until
from scene_kinds import saved, small_scene
from visemo_farm.queue.supervisor import _free_port


@pytest.fixture
def port(farm, monkeypatch):
    monkeypatch.setenv("VISEMO_REDIS", url := f"redis://:sesame@127.0.0.1:{(port := _free_port())}")
    farm.spawn(sys.executable, "-m", "visemo_farm.queue.fake_redis")

    def answers():
        with suppress(RedisError):
            return Redis.from_url(url).ping()

    until(answers)
    return port


def test_it_serves_only_those_who_have_the_password(port):
    for protocol in (2, 3):
        assert Redis("127.0.0.1", port, password="sesame", protocol=protocol).set("a", 1)
        for wrong in ({}, {"password": "sesam"}, {"username": "nobody", "password": "x"}):
            with pytest.raises(AuthenticationError):
                Redis("127.0.0.1", port, protocol=protocol, retry=None, **wrong).delete("a")
    with socket.create_connection(("127.0.0.1", port)):  # a silent stranger holds nobody up
        assert Redis("127.0.0.1", port, password="sesame").get("a") == b"1"


def test_two_workers_render_through_it(farm, port, tmp_path):
    small_scene(9)
    shot = farm.submit(saved(tmp_path / "a.blend"), "--chunk=2")
    for _ in range(2):
        farm.worker()
    farm.wait()
    assert (farm.rendered(shot), shot.attempts.notes()) == (list(range(1, 10)), [])
    assert "Traceback" not in farm.said
