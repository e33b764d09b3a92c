"""The lips do whatever their sound strip does."""

import bpy
import numpy as np
import pytest

from scenes import curve, needs_sound, reopen, settle, speaker
from visemo_blender.compat import STRIP_END, STRIP_LEFT, STRIP_START, all_strips, strips

pytestmark = needs_sound
FRAMES = range(1, 241)


def jaw():
    settle()
    return curve("jawOpen", frames=FRAMES)


def strip():
    return all_strips(bpy.context.scene)[0]


@pytest.fixture
def whole():
    speaker()
    return jaw()


def test_trimming_and_slipping(whole):
    setattr(strip(), STRIP_LEFT, 24)
    setattr(strip(), STRIP_END, 49)
    trimmed = jaw()
    assert trimmed[27:43] == pytest.approx(whole[27:43], abs=0.01)
    assert max(trimmed[:14].max(), trimmed[58:].max()) < 0.01
    setattr(strip(), STRIP_START, -29)
    setattr(strip(), STRIP_LEFT, 24)
    setattr(strip(), STRIP_END, 49)
    assert jaw()[27:43] == pytest.approx(whole[57:73], abs=0.01)


@pytest.mark.parametrize("how", ["SOFT", "HARD"])
def test_splitting_and_moving_a_part(whole, how):
    later = strip().split(49, how)
    assert jaw() == pytest.approx(whole, abs=0.01)
    setattr(later, STRIP_START, getattr(later, STRIP_START) + 100)
    moved = jaw()
    assert moved[:43] == pytest.approx(whole[:43], abs=0.01)
    assert moved[156:195] == pytest.approx(whole[56:95], abs=0.01)
    assert moved[62:135].max() < 0.01


def test_duplicating(whole):
    copy = strips(bpy.context.scene).new_sound("again", strip().sound.filepath, 2, 121)
    copy.sound = strip().sound if strip() != copy else all_strips(bpy.context.scene)[1].sound
    assert jaw()[120:215] == pytest.approx(whole[:95], abs=0.03)


def test_muting_the_strip_or_its_channel(whole):
    for muted in (strip(), bpy.context.scene.sequence_editor.channels[strip().channel]):
        muted.mute = True
        assert not jaw().any()
        muted.mute = False
        assert jaw() == pytest.approx(whole, abs=0.01)


def test_deleting_until_the_line_is_reloaded(whole, tmp_path):
    strips(bpy.context.scene).remove(strip())
    reopen(tmp_path / "a.blend")
    assert not jaw().any()
    bpy.ops.visemo.reload_line()
    assert np.allclose(jaw(), whole, atol=0.01)


def test_a_gesture_near_a_split_happens_once():
    speaker().visemo.style.blinks = False
    later = strip().split(49, "SOFT")
    setattr(later, STRIP_START, getattr(later, STRIP_START) + 24)
    bpy.context.scene.frame_set(40)
    bpy.ops.visemo.gesture(kind="blink")
    assert list(np.flatnonzero(curve("eyeBlinkLeft") > 0.95) + 1) == [40]
