import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from support import SHARED, at, lip_gap, needs_shared, timed, tone, write_grid, write_wav
from visemo.performance.visemes import inventory

RATES = [23.976, 24, 25, 29.97, 30, 48, 50, 60]


def visemes(speech):
    return " ".join(phone.viseme for phone in speech.phones)


def test_costas_worked_example(say):
    assert visemes(say("k i n o t i s e l ẽ t ɪ")) == "k1 i1 t1 o t1 i1 s1 e l2 e t1 ɪ"


@pytest.mark.parametrize(
    ("phones", "expected"),
    [
        ("t i t", "t1 i2 t1"),
        ("ʃ i ʒ", "ʃ1 i2 ʃ1"),
        ("p l u", "p2 l3 u"),  # a vowel two phones away counts
        ("u _:1 p i", "u sil p1 i1"),  # one across a pause does not
        ("u s", "u s2"),
        ("ɐ̃ ɐ õ", "a ɐ o"),
        ("θ w ɹ h y", "θ w ɹ h y"),
    ],
)
def test_context_chooses_the_viseme(say, phones, expected):
    assert visemes(say(phones)) == expected


def test_there_are_34_visemes_and_each_extra_falls_back_on_one():
    known = inventory()
    costas = set(known.names) - set(known.fallbacks)
    assert len(costas) == 34
    assert set(known.fallbacks.values()) <= costas


def test_a_pose_peaks_at_mid_phone_and_eases(say):
    performance = visemo.perform(say("s:0.15 a:0.15 s:0.15"), fps=200)
    weight = performance.visemes["a"]
    assert performance.times[weight.argmax()] == pytest.approx(0.225, abs=0.015)
    speed = np.abs(np.diff(weight))
    assert speed[weight.argmax()] < speed.max() / 8


def test_lips_round_ahead_of_the_sound(say):
    # [t] is t1 in both, so only anticipation can tell them apart.
    early, plain = (visemo.perform(say(f"i:0.2 t:0.15 {vowel}:0.2"), fps=100) for vowel in "ui")
    assert at(early, early.faps[17], 0.25) > 46
    assert 17 not in plain.faps


def test_fast_speech_undershoots(say):
    slow, fast = (visemo.perform(say(timed("s a s a s", each)), fps=200) for each in (0.2, 0.05))
    assert fast.faps[3].max() < 0.85 * slow.faps[3].max()


def test_quiet_speech_undershoots(tmp_path):
    path = write_grid(tmp_path / "line.TextGrid", timed("p a p a", 0.25))
    write_wav(tmp_path / "line.wav", np.concatenate([tone(0.5), tone(0.5, level=0.05)]))
    performance = visemo.perform(visemo.read_speech(path))
    loud, quiet = at(performance, lip_gap(performance), [0.37, 0.87])
    assert quiet < 0.8 * loud


def test_a_long_pause_rests_and_a_short_one_does_not(say):
    performance = visemo.perform(say("a:0.2 _:0.1 a:0.2 _:1.5 a:0.2"))
    short, long, ready = at(performance, lip_gap(performance), [0.25, 1.2, 1.93])
    assert short > 10
    assert long == 0
    assert ready > 5  # before the sound starts


def test_a_silent_line_stays_at_rest(say):
    assert list(visemo.perform(say("_:1")).visemes) == ["sil"]


@given(
    st.lists(st.tuples(st.sampled_from("pbmfvaust_"), st.floats(0.03, 0.2)), min_size=1),
    st.sampled_from(RATES),
)
def test_every_contact_is_on_a_frame(say, sounds, fps):
    speech = say("_ " + " ".join(f"{label}:{length:.3f}" for label, length in sounds) + " _")
    performance = visemo.perform(speech, fps=fps)
    margin = 1 / fps
    for phone in speech.phones:
        if phone.viseme[0] in "pf":
            near = np.abs(performance.times - np.clip(performance.times, *phone[:2])) <= margin
            made = sum(w for name, w in performance.visemes.items() if name[0] == phone.viseme[0])
            assert made[near].max() == pytest.approx(1)


def shut_frames(performance):
    return np.flatnonzero(performance.visemes["p1"] > 0.9)


@pytest.mark.parametrize("shift", [0, 0.011, 0.022])
def test_a_closure_lasts_and_its_release_takes_more_than_a_frame(say, shift):
    performance = visemo.perform(say(f"a:{0.2 + shift} b:0.08 a:0.25"), fps=30)
    shut, gaps = shut_frames(performance), lip_gap(performance)
    assert 2 <= len(shut) <= 3
    assert np.diff(gaps[shut[-1] :]).max() < 0.75 * gaps.max()


def test_the_lips_shut_during_a_tongue_sound_but_not_during_an_s(say):
    def shut_at(before):
        performance = visemo.perform(say(f"a:0.2 {before}:0.08 b:0.06 a:0.2"), fps=200)
        return performance.times[shut_frames(performance)[0]]

    assert shut_at("n") < 0.22 < 0.24 < shut_at("s")


def test_the_lips_stay_shut_from_m_to_p_but_part_for_a_brief_vowel(say):
    joined = visemo.perform(say("a:0.2 m:0.12 p:0.12 a:0.2"), fps=200)
    assert (np.diff(shut_frames(joined)) == 1).all()
    parted = visemo.perform(say("a:0.2 m:0.07 a:0.05 m:0.07 a:0.2"), fps=200)
    assert at(parted, lip_gap(parted), 0.28) > 5


def test_a_vowel_opens_with_its_loudness_and_stays_open_without_any(tmp_path):
    path = write_grid(tmp_path / "line.TextGrid", timed("a", 1.5))
    write_wav(tmp_path / "line.wav", np.concatenate([tone(0.7), tone(0.1, level=0.02), tone(0.7)]))
    speech = visemo.read_speech(path)
    heard, mute = (visemo.perform(each) for each in (speech, replace(speech, envelope=None)))
    loud, faded = at(heard, heard.visemes["a"], [0.4, 0.75])
    assert faded < 0.88 < 0.99 < loud
    assert at(mute, mute.visemes["a"], 0.75) == pytest.approx(1)


def test_rounded_sounds_keep_the_lips_close_through_the_consonants_between(say):
    performance = visemo.perform(say("o:0.12 t:0.06 o:0.12 k:0.06 o:0.12"), fps=100)
    assert lip_gap(performance).max() < 6


@needs_shared
@pytest.mark.parametrize(
    ("corpus", "opening", "width"), [("grid", 0.81, 0.7), ("french", 0.64, 0.82)]
)
def test_the_lips_follow_a_filmed_speaker(tmp_path, corpus, opening, width):
    clips = SHARED / "data/footage" / corpus
    for path in clips.glob("*.TextGrid"):
        performance = visemo.perform(visemo.read_speech(path), fps=25)
        visemo.export(performance, tmp_path / f"{path.stem}.csv")
    command = [sys.executable, SHARED / "tools/lipscore.py", clips, tmp_path]
    score = json.loads(subprocess.check_output(command))
    assert score["opening"] >= opening
    assert score["width"] >= width
    assert score["closed"] == 1


def test_strength_and_crispness_scale_the_lips_and_keep_their_contacts(say):
    line = say("p a t i p a k u m a " * 2)

    def gaps(**dials):
        return lip_gap(visemo.perform(line, **dials))[3:-3]

    assert gaps(strength=0.5).max() < 0.7 * gaps().max() < 0.7 * gaps(strength=1.5).max()
    slurred, usual, crisp = (np.abs(np.diff(gaps(crispness=each))).sum() for each in (0, 0.5, 1))
    assert 1.05 * slurred < usual < crisp / 1.05
    assert gaps(crispness=0).max() < gaps().max()
    assert gaps(strength=2, crispness=0).min() < 0.01
    with pytest.raises(visemo.VisemoError, match="strength must stay from 0 to 2"):
        gaps(strength=3)
