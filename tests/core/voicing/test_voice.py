import numpy as np
import pytest

import visemo
from support import HELLO, refusal, write_grid
from visemo.sound.audio import resampled
from voice import listen, realigned


@pytest.fixture(scope="module")
def neutral(tmp_path_factory):
    path = tmp_path_factory.mktemp("voice") / "hello.TextGrid"
    visemo.align(HELLO.with_suffix(".wav"), path, "Hello! Give me a line, and watch me perform.")
    return visemo.read_speech(path, HELLO.with_suffix(".wav"))


@pytest.mark.slow
def test_each_emotion_moves_the_voice_as_somasundaram_lists(neutral, tmp_path):
    names, plain = ("sad", "anger", "fear", "disgust", "joy"), listen(neutral)
    lines = [visemo.voice(neutral, tmp_path / f"{name}.wav", name) for name in names]
    sad, anger, fear, disgust, joy = heard = list(map(listen, lines))
    assert anger.seconds < fear.seconds < plain.seconds < disgust.seconds < sad.seconds
    assert joy.seconds < plain.seconds
    assert (
        max(sad.semitones, disgust.semitones) + 1
        < plain.semitones
        < min(anger.semitones, joy.semitones) - 1
    )
    assert fear.semitones == max(each.semitones for each in heard)
    assert sad.spread < plain.spread < disgust.spread
    assert sad.decibels + 2 < plain.decibels < anger.decibels - 2
    assert max(each.peak for each in heard) < 0.96
    assert min(map(realigned, lines)) > 0.8


def test_emphasis_lengthens_the_vowel_more_than_the_stop(neutral, tmp_path):
    made = visemo.voice(neutral, tmp_path / "out.wav", emphasize={"give": 1})
    before, after = (
        {phone.label: phone.end - phone.start for phone in reversed(line.phones)}
        for line in (neutral, made)
    )
    assert [after[name] / before[name] for name in ("ɪ", "ɡ", "oʊ")] == pytest.approx(
        [1.52, 1.11, 1], abs=0.01
    )


def test_an_attitude_bends_the_pitch(neutral, tmp_path):
    rising, falling = (
        visemo.voice(neutral, tmp_path / f"{name}.wav", attitude=name)
        for name in ("doubtful", "confronted")
    )
    assert rising.pitches[-1, 1] > 1.3 * falling.pitches[-1, 1]


@pytest.mark.parametrize("seed", range(3))
def test_stuttering_adds_sounds_and_no_clicks(neutral, tmp_path, seed):
    made = visemo.voice(neutral, tmp_path / "out.wav", stutter=1, seed=seed)
    assert made.duration > neutral.duration + 0.8
    assert [word.label for word in made.words] == [word.label for word in neutral.words]
    said = iter(phone.label for phone in made.phones)
    assert all(phone.label in said for phone in neutral.phones if phone.ipa)
    samples = resampled(made.audio, 16000, 60)
    silent = np.convolve(samples == 0, np.ones(200), "same") > 99
    assert (
        np.abs(samples[np.convolve(np.diff(silent), np.ones(9), "same").nonzero()]).max(initial=0)
        < 0.02
    )


def test_the_original_is_never_changed(neutral, tmp_path):
    assert "would be overwritten" in refusal(
        visemo.voice, neutral, neutral.path.with_suffix(".wav")
    )
    mute = visemo.read_speech(write_grid(tmp_path / "a.TextGrid", "m a"))
    assert "no audio" in refusal(visemo.voice, mute, tmp_path / "out.wav")
