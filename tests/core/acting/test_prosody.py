import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

import visemo
from pitch import agreement, compare
from support import HELLO, at, refusal, timed, write_grid, write_wav
from visemo.acting.stress import stresses
from visemo.arrays import monotone_cubic
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import RADIANS_PER_UNIT
from visemo.speech.syllables import PHRASE_PAUSE, syllables_of

OFF = dict.fromkeys(("peaks", "nods", "brows", "glances"), 0)
PEAK = 1.2  # seconds


@pytest.fixture(scope="module")
def sung(tmp_path_factory):
    """Five even syllables, the third of them higher."""
    folder, times = tmp_path_factory.mktemp("sung"), np.arange(40000) / 16000
    hertz = np.where(abs(times - PEAK) < 0.1, 180, 140)
    write_wav(folder / "a.wav", 0.4 * np.sin(2 * np.pi * np.cumsum(hertz) / 16000))
    words = timed("_:0.4 one two three four five", 0.3)
    return visemo.read_speech(
        write_grid(folder / "a.TextGrid", "_:0.4 " + "m a:0.2 " * 5 + "_:0.6", words=words)
    )


def added(speech, part, fap, emotion=None, **options):
    on, off = (
        visemo.perform(speech, emotion, prosody=OFF | {part: level}, **options) for level in (1, 0)
    )
    return on, on.faps[fap] - off.faps[fap]


def test_pitch_agrees_with_praat():
    ours, praat, _ = compare(HELLO.with_suffix(".wav"))
    assert agreement(ours, praat) > 0.95
    assert np.mean((ours > 0) == (praat > 0)) > 0.85


def test_the_cubic_is_scipys_between_its_flat_ends():
    random = np.random.default_rng(0)
    moments, keys = np.cumsum(random.random(12) + 0.1), random.normal(size=(12, 3))
    times = np.linspace(moments[1], moments[-2], 200)
    assert np.allclose(
        monotone_cubic(times, moments, keys), PchipInterpolator(moments, keys)(times)
    )


def test_syllables_and_phrases(say):
    found = syllables_of(say("HH AH0 L OW1 _:0.3 S T AA1 R T IH0 NG"))
    assert np.allclose([found.starts, found.ends], [[0, 0.2, 0.7, 1.1], [0.2, 0.4, 1.1, 1.4]])
    assert found.groups(PHRASE_PAUSE) == [slice(0, 2), slice(2, 4)]
    assert (stresses(found) > 0).tolist() == [False, True, True, False]


def test_the_upper_face_grows_at_a_pitch_peak_by_equation_4(sung, own_presets):
    own_presets(
        "acting.toml", "version = 1\nebb = { upper_level = 0.3, least_level = 0, on_stress = 0 }"
    )
    performance, brow = added(sung, "peaks", 37, "anger")
    gain = 1 + brow / (performance.faps[37] - brow)
    assert at(performance, gain, [0.2, PEAK, 2.3]) == pytest.approx(
        [1, (180 / 140) ** 1.2, 1], abs=0.02
    )
    assert not added(sung, "peaks", 12, "anger")[1].any()


def test_the_head_marks_the_stress_more_when_aroused(sung):
    (performance, calm), (_, roused) = (
        added(sung, "nods", 48, pad=(0, arousal, 0)) for arousal in (-0.5, 0.8)
    )
    assert performance.times[roused.argmax()] == pytest.approx(PEAK, abs=0.07)
    assert roused.max() > 1.5 * calm.max() > 0


def test_an_emphasised_word_raises_the_brows(sung):
    performance = visemo.perform(sung, emphasize={"Five!": 1})
    assert performance.times[performance.action_units["2L"].argmax()] == pytest.approx(1.8, abs=0.1)
    assert "did you mean 'five'" in refusal(visemo.perform, sung, emphasize={"fiv": 1})


def test_blinks_fall_at_pauses_and_the_eyes_are_back_by_then(say):
    performance = visemo.perform(say(("m a:0.15 " * 8 + "_:0.5 ") * 24))
    lids = arkit_weights(performance)["eyeBlinkLeft"]
    assert np.mean(performance.times[lids > 0.999] % 2.5 > 2) > 0.7
    gaze = np.degrees((performance.faps[23] + performance.faps[49]) * RADIANS_PER_UNIT)
    starts, ends = (
        np.abs(at(performance, gaze, np.arange(24) * 2.5 + when)) for when in (0.2, 1.9)
    )
    assert 4 < np.sum(starts > 5) < 20
    assert ends.max() < 4
