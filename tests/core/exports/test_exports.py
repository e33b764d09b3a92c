import csv
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from support import HELLO, refusal
from visemo.faces.rigs.keyframes import sparse_keys
from visemo.files import staged
from visemo.performance.arkit import arkit_weights
from visemo.performance.curves import exact_rate


def test_the_csv_has_time_and_the_52_shapes(tmp_path):
    performance = visemo.perform(visemo.read_speech(HELLO), "joy", fps=29.97)
    visemo.export(performance, tmp_path / "new/hello.csv")
    header, *rows = csv.reader((tmp_path / "new/hello.csv").read_text().splitlines())
    assert header[0] == "time"
    assert len(set(header[1:])) == 52
    table, weights = np.array(rows, float), arkit_weights(performance)
    assert table[:, 0] == pytest.approx(np.arange(len(rows)) * 1.001 / 30, abs=1e-5)
    assert np.abs(table[:, 1:].T - [weights[name] for name in header[1:]]).max() < 0.00051


@pytest.mark.parametrize(
    ("given", "meant"),
    [(29.97, "30000/1001"), (23.976, "24000/1001"), (23.98, "24000/1001"), (3, 3), (12.5, "25/2")],
)
def test_frame_rates_are_exact(given, meant):
    assert exact_rate(given) == Fraction(meant)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def fill_the_disk():
        with staged(path) as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    assert refusal(fill_the_disk) == f"{path}: cannot be written: No space left on device"
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@given(st.lists(st.floats(0, 1, width=16), min_size=1))
def test_sparse_keys_keep_the_peaks_and_drop_the_holds(values):
    held = np.array([values, values[::-1]]).repeat(9, 1)
    for curve, keys in zip(held, sparse_keys(held, 0.01), strict=True):
        assert (keys.values.min(), keys.values.max()) == (curve.min(), curve.max())
        assert len(keys.frames) <= 2 * len(values)
