"""How emotions and turns come and go, in each style, and on twos."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.ndimage import label

import visemo
from support import EXAMPLES, lip_gap, refusal
from visemo.acting.performer import automatic_gestures, perform_timeline
from visemo.acting.timeline import Cue, Direction, Timeline, style_from
from visemo.faces.rigs.sources import Sources
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import RADIANS_PER_UNIT
from visemo.speech.line_edits import Gesture

FPS, FRAMES = 60, 480
TIMES = np.arange(FRAMES) / FPS
LEADING = {
    "surprise": "browOuterUpLeft",
    "joy": "cheekSquintLeft",
    "anger": "noseSneerLeft",
    "distress": "browInnerUpLeft",
}
MOODS = visemo.read_speech(EXAMPLES / "moods.TextGrid")


def timeline(*cues, keyed="", dials=None, **more):
    """An emotion is keyed as a click keys it, on the time from 2 s to 4.2 s."""
    felt = {keyed: np.interp(TIMES, (1.7, 2, 4.2, 4.65), (0, 0.8, 0.8, 0))} if keyed else {}
    style = style_from(dials or {}, TIMES)
    return Timeline(cues, Direction(felt), style, Fraction(FPS), FRAMES, **more)


def leading(emotion, **more):
    return arkit_weights(perform_timeline(timeline(keyed=emotion, **more)))[LEADING[emotion]]


def rise_seconds(curve):
    """From a tenth to nine tenths of its peak."""
    low, high = (np.argmax(curve > share * curve.max()) for share in (0.1, 0.9))
    return (high - low) / FPS


def degrees(performance, fap):
    return np.degrees(performance.faps[fap] * RADIANS_PER_UNIT)


def blinks(performance):
    return performance.times[performance.faps[19] > 1020]


@pytest.mark.parametrize("seed", range(4))
def test_surprise_is_quick_and_brief_and_grief_is_slow(seed):
    surprise, joy, grief = (leading(name, seed=seed) for name in ("surprise", "joy", "distress"))
    assert 1.2 * rise_seconds(surprise) < rise_seconds(joy) < rise_seconds(grief) / 2
    assert surprise[3 * FPS : 4 * FPS].mean() < 0.8 * surprise.max()


@pytest.mark.parametrize("emotion", LEADING)
def test_a_hold_moves_and_an_emotion_leaves_a_trace(emotion):
    curve = leading(emotion)
    assert np.ptp(curve[round(2.8 * FPS) : 4 * FPS]) > 0.03
    assert 0.1 < curve[round(4.7 * FPS)] / curve.max() < 0.6
    assert not curve[(TIMES < 1.7) | (TIMES > 6.2)].any()


def test_a_dial_that_is_set_on_one_frame_shows_there():
    felt = Direction({"distress": 1.0 * (np.arange(FRAMES) == 200)})
    performance = perform_timeline(timeline()._replace(direction=felt))
    brows = arkit_weights(performance)["browInnerUpLeft"]
    assert np.flatnonzero(brows).tolist() == [200]
    assert brows[200] > 0.4
    assert blinks(performance) == pytest.approx(blinks(perform_timeline(timeline())))


@pytest.mark.parametrize("emotion", LEADING)
def test_a_cartoon_snaps_and_overshoots(emotion):
    start = 1 + next(
        row.start
        for row in MOODS.emotion_tier.intervals
        if emotion[:3] in row.label.replace("sad", "dis")
    )
    near = (max(start - 0.25, 0.3) - 0.3 * (start == 1) < TIMES) & (start + 0.75 > TIMES)
    lines = (timeline(Cue(MOODS, 1), acting_style=name) for name in ("natural", "cartoon"))
    natural, cartoon = (perform_timeline(each).shown_emotions[emotion][near] for each in lines)
    assert rise_seconds(natural) >= 1.8 * rise_seconds(cartoon)
    cartoon = arkit_weights(perform_timeline(timeline(Cue(MOODS, 1), acting_style="cartoon")))
    shape = cartoon[LEADING[emotion]][near]
    arrived = np.argmax(shape > 0.9 * shape.max())
    assert shape[arrived:][:6].max() > 1.05 * shape[arrived + 6 :][:14].min()


def test_a_cartoon_first_goes_the_other_way():
    plain, cartoon = (
        perform_timeline(timeline(keyed="surprise", acting_style=name, dials={"head_motion": 0}))
        for name in ("natural", "cartoon")
    )
    before = slice(90, 110)
    assert degrees(cartoon, 48)[before].max() > 2 > 0.1 > degrees(plain, 48)[before].max()
    assert cartoon.faps[33][before].min() < 0 <= plain.faps[33][before].min()


def test_the_snap_dial_quickens_and_softens():
    soft, usual, snappy = (leading("joy", dials={"snap": snap}) for snap in (-1, 0, 0.7))
    assert rise_seconds(soft) > 2 * rise_seconds(usual) > 3 * rise_seconds(snappy)


def test_shy_shows_less_than_natural_and_overt_more():
    acted = [visemo.perform(MOODS, "anger", style=name) for name in ("shy", "Natural", "overt")]
    for measure in (
        lambda each: arkit_weights(each)["browDownLeft"].mean(),
        lambda each: lip_gap(each).std(),
        lambda each: each.faps[48].std(),
    ):
        shy, natural, overt = map(measure, acted)
        assert 1.08 * shy < natural < overt / 1.08


def test_one_dial_scales_all_emotion():
    half = visemo.perform(MOODS, "joy", pad=(0, 0.4, 0), amount=0.5)
    keyed = visemo.perform(MOODS, "joy:0.5", pad=(0, 0.2, 0))
    assert all(np.allclose(half.faps[fap], keyed.faps[fap], atol=0.01) for fap in keyed.faps)


def test_a_users_style_plays_and_a_bad_one_is_refused(own_presets):
    own_presets("styles.toml", "version = 1\n[deadpan]\namount = 0.1")
    assert "did you mean 'cartoon'" in refusal(visemo.perform, MOODS, style="cartoony")
    assert visemo.perform(MOODS, style="deadpan").emotions["joy"].max() == pytest.approx(0.1)
    own_presets("styles.toml", "version = 1\n[deadpan]\nsnap = 'fast'")
    visemo.presets.forget_presets()
    assert "styles.toml: deadpan.snap must be a number" in refusal(visemo.perform, MOODS)


@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_thought_brings_a_blink_before_the_new_face(seed):
    moments = blinks(perform_timeline(timeline(keyed="surprise", seed=seed)))
    assert ((moments > 1.55) & (moments < 1.8)).sum() == 1
    assert not ((moments > 1.8) & (moments < 2.4)).any()
    assert ((moments > 4.1) & (moments < 4.65)).sum() == 1


def test_the_eyes_lead_a_turn_with_a_blink_and_the_head_arcs_and_settles():
    still = dict.fromkeys(("gaze", "head_motion"), 0)
    turn = perform_timeline(timeline(target=np.outer(TIMES >= 3, [0, 48.0]), dials=still))
    yaw, pitch, eyes = (degrees(turn, fap)[3 * FPS :] for fap in (49, 48, 23))
    assert np.abs(blinks(turn) - 3).min() < 0.05
    assert eyes[3] > 25 > 1 > yaw[3]
    assert 1.03 < yaw.max() / yaw[-1] < 1.15
    fastest = np.diff(yaw).argmax()
    assert pitch[fastest] > 1 > 0.01 > abs(pitch[-1])
    assert fastest < 0.6 * yaw.argmax()


def test_the_chest_breathes_and_takes_a_share_of_a_turn():
    acted = perform_timeline(
        timeline(target=np.outer(TIMES >= 6, [0, 48.0]), dials={"head_motion": 0})
    )
    assert 0.3 < np.ptp(acted.puppetry["chestPitch"][: 6 * FPS]) < 2
    assert acted.puppetry["chestYaw"][-1] / degrees(acted, 49)[-1] == pytest.approx(0.3)


@pytest.mark.parametrize("fps", [24, 25, 30])
def test_on_twos_every_pose_is_held_and_no_closure_or_blink_is_lost(fps):
    ones, twos = (visemo.perform(MOODS, fps=fps, twos=each) for each in (False, True))
    last = twos.frames // 2 * 2
    for curve in (*arkit_weights(twos).values(), *twos.puppetry.values(), twos.faps[48]):
        assert np.array_equal(curve[0:last:2], curve[1:last:2])
    assert (twos.faps[19] > 1020)[ones.faps[19] > 1020].all()
    closures, count = label(ones.visemes["p1"] > 0.99)
    assert count > 2
    assert max(lip_gap(twos)[closures == each].min() for each in range(1, count + 1)) < 0.5


@pytest.mark.parametrize("lead_in", [0.5, 0.52, 0.54, 0.56])
def test_on_twos_a_vowel_between_closures_is_seen(say, lead_in):
    speech = say(f"_:{lead_in} " + "m:0.09 a:0.13 " * 5 + "p _:0.5")
    ones, twos = (visemo.perform(speech, fps=24, twos=each) for each in (False, True))
    drawn = Sources(ones).mouths([{"sil": 1, "p1": 1}, {"a": 1}], hold=2)
    assert label(lip_gap(twos)[12:40] > 5)[1] == label(drawn[12:40])[1] == 5


def test_the_automatic_gestures_are_those_that_play():
    usual = timeline(Cue(MOODS, 1), seed=2)
    found = automatic_gestures(usual, 0, FRAMES)
    listed = [each.seconds for each in found if each.kind == "blink"]
    assert listed == pytest.approx(blinks(perform_timeline(usual)).tolist(), abs=1 / FPS)
    assert automatic_gestures(usual, 200, 300) == [e for e in found if 200 <= e.seconds * FPS < 300]
    nod = next(each for each in found if each.kind == "nod")
    without = usual._replace(gestures=[Gesture("nod", nod.seconds, is_wanted=False)])
    assert set(found) - set(automatic_gestures(without, 0, FRAMES)) == {nod}
    change = perform_timeline(usual).faps[48] - perform_timeline(without).faps[48]
    assert TIMES[change.argmax()] == pytest.approx(nod.seconds, abs=1 / FPS)
    assert not automatic_gestures(timeline(dials={"blinks": 0}), 0, FRAMES)
