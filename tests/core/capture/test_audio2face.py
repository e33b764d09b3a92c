"""Audio2Face's JSON is a take, as its CSV is."""

import json

import numpy as np
import pytest

import visemo
from support import refusal, tone, write_wav

EXPORT = {"exportFps": 25, "facsNames": ["jawOpen", "mouthPucker"], "weightMat": [[0, 0.2], [1, 0]]}


def written(path, **changes):
    path.write_text(json.dumps(EXPORT | changes))
    return path


def test_it_plays_as_the_same_table_does(tmp_path):
    (table := tmp_path / "a.csv").write_text("time,jawOpen,mouthPucker\n0,0,0.2\n0.04,1,0\n")
    take, same = map(visemo.read_capture, (written(tmp_path / "a.json"), table))
    assert np.allclose(take.times, same.times)
    assert np.allclose(take.faps, same.faps)


@pytest.mark.parametrize("name", ["a.json", "a_bsweight.json", "a.wav_bsweight.json"])
def test_it_finds_its_sound(tmp_path, name):
    sound = write_wav(tmp_path / "a.wav", tone(0.08))
    assert visemo.read_capture(written(tmp_path / name)).audio == sound


def test_an_export_without_a_rate_needs_one(tmp_path):
    path = written(tmp_path / "a.json", exportFps=None)
    assert "30fps" in refusal(visemo.read_capture, path)
    assert visemo.read_capture(path, units="10fps").times[1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"facsNames": ["jawDrop", "pucker"]}, "none of ARKit's shapes"),
        ({"weightMat": [[0, 1], [1]]}, "frame 2 has 1 weights for 2 shapes"),
        ({"weightMat": None}, "not Audio2Face's JSON"),
    ],
)
def test_what_cannot_play_is_refused(tmp_path, changes, cause):
    assert cause in refusal(visemo.read_capture, written(tmp_path / "a.json", **changes))
