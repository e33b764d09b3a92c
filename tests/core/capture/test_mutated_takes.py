"""However a take is damaged, it plays or is refused."""

import warnings

import numpy as np
import pytest
from hypothesis import example, given

import capture as stage
import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from visemo.capture.stored_take import dumps, loads
from visemo.file_kinds import identify
from visemo.performance.arkit import arkit_weights
from visemo.tracking.average import average_points

MASK = " ".join(str(int(number in (1, 2, 3, 52))) for number in range(1, 69))
TEXTS = {
    "phone.csv": "Timecode,BlendShapeCount,JawOpen,HeadYaw,LeftEyeYaw,LeftEyeRoll\n"
    + "".join(f"10:00:0{n // 60}:{n % 60}.5,61,0.{n},0.1,-0.2,0\n" for n in range(58, 63)),
    "sheet.csv": "Take 1\ntime;jawOpen (%);HeadPitch\n0;10;1,5\n0,1;;2\n0,2;30;9\n0,3;5;1\n",
    "facecap.txt": "info,x\nbs,eyeBlink_L,jawOpen\n"
    + "".join(f"k,{16 * n},{'1,' * 11}0.4\n" for n in range(4)),
    "audio2face.json": '{"exportFps": 30, "facsNames": ["jawOpen", "mouthClose"], "weightMat":\n'
    "[[0.1, 0],\n[0.5, 1e-3],\n[0.2, 0.1]]}",
    "take.fap": "2.1 a 25 3\n"
    + "".join(f"{MASK}\n{n} 1 10 30 0 1 63 2 9 0 0 {n}00 -50\n" for n in range(3)),
}


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    points = average_points()[::30] + np.random.default_rng(0).normal(0, 0.3, (6, 1, 3))
    for name in ("take.c3d", "take.trc"):
        stage.write_markers(folder / name, points)
    for path in folder.iterdir():
        with warnings.catch_warnings(action="ignore"):
            visemo.read_capture(path)
    return folder


@pytest.mark.parametrize(
    "name",
    [*TEXTS, *(pytest.param(name, marks=pytest.mark.slow) for name in ("take.c3d", "take.trc"))],
)
@tries(40)
@given(edits=EDITS)
@example(edits=[("word", 230, b"1e308")])
def test_a_mutated_take_plays_or_is_refused(intact, name, edits):
    (path := intact / f"mutated_{name}").write_bytes(mutated((intact / name).read_bytes(), edits))
    with done_or_refused(path):
        identify(path)
        take = loads(dumps(visemo.read_capture(path)))
        weights = arkit_weights(visemo.perform(None, capture=take, fps=2))
        assert np.isfinite(list(weights.values())).all()
