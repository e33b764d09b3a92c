import numpy as np
import pytest

import visemo
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import RADIANS_PER_UNIT


def test_the_seed_decides_everything(say):
    speech = say("a:10")
    first, again, other = (visemo.perform(speech, seed=seed).faps for seed in (1, 1, -2))
    assert all(np.array_equal(first[fap], again[fap]) for fap in first)
    assert not any(np.array_equal(first[fap], other[fap]) for fap in (19, 23, 49))


def test_a_longer_line_starts_with_the_same_life(say):
    short, long = (visemo.perform(say(f"_:{seconds}")).faps for seconds in (10, 60))
    assert all(np.allclose(short[fap], long[fap][:300]) for fap in short)


@pytest.mark.parametrize("emotion", ["neutral", "fear", "joy"])
def test_blinks_shut_fast_and_open_slowly(say, emotion):
    shapes = arkit_weights(visemo.perform(say("_:60"), emotion, fps=24))
    lid = shapes["eyeBlinkLeft"]
    (shut,) = np.nonzero(lid[:-3] > 0.999)
    assert 12 <= len(shut) <= 30
    assert (lid[shut + 1] > lid[shut - 1]).all()
    assert shapes["eyeWideLeft"][shut].max() < 0.001


def test_the_head_moves_slightly_and_the_eyes_hold_the_viewer(say):
    faps = visemo.perform(say("_:120")).faps
    head, eyes = (np.degrees(faps[fap] * RADIANS_PER_UNIT) for fap in (49, 23))
    assert 1 < np.abs(head).max() < 4
    assert np.abs(np.diff(head)).max() < 0.4
    assert np.mean(np.abs(np.diff(head + eyes)) < 1e-3) > 0.85
    assert np.ptp(head + eyes) > 3
