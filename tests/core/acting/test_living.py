"""A felt emotion moves, under the keyed curve's control."""

import numpy as np
import pytest

import visemo
from support import PAIRS, ROOT, lip_gap, needs_shared, refusal
from visemo.faces.rigs.sources import Sources
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import HEAD_FAPS

LEADING = {
    "joy": "cheekSquintLeft",
    "distress": "browInnerUpLeft",
    "anger": "browDownLeft",
    "fear": "browInnerUpLeft",
    "hate": "noseSneerLeft",
    "surprise": "browOuterUpLeft",
}
PHRASE = "m a:0.2 t u:0.25 s i p o:0.2 t a:0.3 "


@pytest.fixture(scope="module")
def line():
    return visemo.read_speech(ROOT / "examples/dialogue.TextGrid", speaker="Ben")


def shape(speech, emotion, name, **options):
    return arkit_weights(visemo.perform(speech, emotion, **options))[name]


def head_speed(performance):
    return np.linalg.norm(np.diff([performance.faps[fap] for fap in HEAD_FAPS]), axis=0).mean()


@needs_shared
@pytest.mark.parametrize("emotion", LEADING)
def test_the_leading_shape_moves_and_has_headroom(emotion):
    speech = visemo.read_speech(next(PAIRS.glob("en_arpa_mfa_acoustic_corpus*.TextGrid")))
    curve = shape(speech, emotion, LEADING[emotion])
    assert curve.std() >= 0.08
    assert curve.mean() > 0.6
    assert np.mean(curve > 0.995) < 0.06
    assert np.abs(np.diff(curve)).max() < 0.15  # no twitch


def test_no_liveliness_holds_a_steady_pose(say):
    speech = say(PHRASE * 3 + "_:2")
    steady = {"liveliness": 0, "prosody": {"brows": 0}}
    assert np.ptp(shape(speech, "anger", "browDownLeft", **steady)) < 1e-5
    angry, calm = (visemo.perform(speech, each, **steady) for each in ("anger", "neutral"))
    assert angry.visemes["a"] == pytest.approx(calm.visemes["a"])
    assert "liveliness" in refusal(visemo.perform, speech, liveliness=3)


def test_the_keyed_curve_stays_in_charge(say):
    keys = {"anger": [(0, 0), (1, 0), (1.5, 1), (3, 1), (3.5, 0)]}
    brows = shape(say("_:5"), keys, "browDownLeft")
    assert not brows[:30].any()
    assert brows[106:].max() < 0.2  # its trace
    assert not brows[-1]
    assert brows[45:90].mean() > 0.6
    half = shape(say("_:5"), {"anger": 0.5}, "browDownLeft")
    assert half.mean() / shape(say("_:5"), "anger", "browDownLeft").mean() == pytest.approx(
        0.5, abs=0.12
    )


def test_the_eyes_lead_and_the_sides_differ(say):
    weights = arkit_weights(visemo.perform(say("_:4"), {"joy": [(1, 0), (2, 1)]}))

    def half_way(name):
        return np.argmax(weights[name] > weights[name][60:75].mean() / 2)

    assert half_way("cheekSquintLeft") <= half_way("mouthSmileLeft") - 2
    assert 0.01 < np.abs(weights["mouthSmileLeft"] - weights["mouthSmileRight"])[60:].mean() < 0.15


def test_it_shows_most_in_the_pauses(say):
    speech = say((PHRASE * 2 + "_:1.2 ") * 6)
    brows = shape(speech, "distress", "browInnerUpLeft").reshape(6, -1)
    assert brows[:, -30:-12].mean() > brows[:, 10:-45].mean() + 0.08


def test_each_emotion_has_its_own_tempo(line, say):
    assert head_speed(visemo.perform(line, "anger")) > 2 * head_speed(visemo.perform(line, "sad"))
    afraid, angry = (visemo.perform(say("_:120"), each) for each in ("fear", "anger"))
    blinks = [np.sum(each.faps[19] > 1020) for each in (afraid, angry)]
    assert blinks[0] > 2 * blinks[1]
    darts = [np.sum(np.abs(np.diff(each.faps[23])) > 1500) for each in (afraid, angry)]
    assert darts[0] > 3 * darts[1]


def test_anger_bites_distress_mumbles_and_joy_keeps_its_cheeks(line, say):
    angry, calm, sad = (
        lip_gap(visemo.perform(line, each)).std() for each in ("anger", "neutral", "sad")
    )
    assert angry > 1.1 * calm > 1.1 * 1.2 * sad
    weights = arkit_weights(visemo.perform(say("_ u:1 _"), "joy"))
    assert weights["cheekSquintLeft"][18] > 0.45
    assert weights["mouthPucker"][18] > 0.25


def test_a_rigs_own_emotion_shape_lives_too(line):
    performance = visemo.perform(line, "joy")
    assert Sources(performance).blended([{"joy": 1}]).std() > 0.05
    assert (performance.emotions["joy"] == 1).all()


def test_a_flash_of_emotion_is_not_lost(say):
    keys = {"surprise": [(1, 0), (1.03, 1), (1.1, 1), (1.13, 0)]}
    assert shape(say("_:2"), keys, "browOuterUpLeft").max() > 0.7


def test_more_liveliness_swings_further_and_keeps_the_emotion(line):
    usual, lively = (shape(line, "anger", "browDownLeft", liveliness=each) for each in (1, 2))
    assert lively.std() > 1.2 * usual.std()
    assert lively.mean() > 0.9 * usual.mean()
    assert lively.min() > 0.3


def test_a_drawn_emotion_does_not_flicker(line):
    assert Sources(visemo.perform(line, "joy 0.6")).drawn([{"joy": 1}], hold=1).all()
