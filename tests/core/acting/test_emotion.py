from itertools import combinations

import numpy as np
import pytest

import visemo
from fit_pad import fit
from support import at, refusal, timed
from visemo.acting.emotion.catalog import emotions, find_emotion
from visemo.acting.emotion.labels import parse_label
from visemo.acting.emotion.layers import coefficients, pad_to_pep, templates
from visemo.acting.poses import held_poses
from visemo.performance.arkit import arkit_weights


def test_all_22_emotions_are_there():
    assert sum(emotion.group != "Other" for emotion in emotions().values()) == 22


@pytest.mark.parametrize(
    ("name", "meant"),
    [("Happy", "joy"), ("sad", "distress"), ("disgust", "hate"), ("happy for", "happy-for")],
)
def test_everyday_names(name, meant):
    assert find_emotion(name) == meant


def test_no_two_emotions_make_the_same_face():
    faces = np.stack(list(arkit_weights(held_poses(emotions=list(emotions()))).values()), 1)
    for (one, first), (other, second) in combinations(zip(emotions(), faces, strict=True), 2):
        assert np.linalg.norm(first - second) > 0.5, (one, other)


def test_the_shipped_coefficients_are_the_fit_of_the_prototypes():
    assert np.allclose(coefficients(), fit(), atol=1.1e-3)
    assert not pad_to_pep(np.zeros((1, 3))).any()


def test_an_emotion_goes_through_pad_pep_and_fap(say, own_presets):
    own_presets("emotions/plain.toml", "version = 1\n[plain]\npad = [0.5, 0.3, -0.2]")
    speech, pad = say("_:1"), (0.5, 0.3, -0.2)
    pep = dict(zip(templates().names, pad_to_pep(np.array([pad]))[0], strict=True))
    wanted = visemo.perform(speech, "plain", liveliness=0).faps
    assert wanted[12].min() > 200
    for direct in (visemo.perform(speech, pad=pad, liveliness=0), visemo.perform(speech, pep=pep)):
        assert direct.faps.keys() == wanted.keys()
        assert all(np.allclose(direct.faps[fap], wanted[fap], atol=0.1) for fap in wanted)


def test_each_of_the_18_peps_moves_the_face_its_own_way(say):
    speech = say("_:0.1")
    faces = [arkit_weights(visemo.perform(speech, pep={name: 0.6})) for name in templates().names]
    rest = arkit_weights(visemo.perform(speech))
    moves = np.array([[face[shape][0] - rest[shape][0] for shape in rest] for face in faces])
    assert np.linalg.matrix_rank(moves, tol=0.02) == len(moves) == 18


def test_sides_are_the_faces_own(say):
    shapes = arkit_weights(visemo.perform(say("_:0.1"), pep={"eye_open_left": -1}, fap={36: 220}))
    assert (shapes["eyeBlinkLeft"][0], shapes["eyeBlinkRight"][0]) == (1, 0)
    assert (shapes["browOuterUpLeft"][0], shapes["browOuterUpRight"][0]) == (0, pytest.approx(1))


def test_the_corners_merge_by_equation_5_where_a_preset_asks(say, own_presets):
    own_presets("merge.toml", "version = 1\ncorner_width.speech_yields = true")
    spoken, silent = say("i:3"), say("_:3")
    viseme, expression, both = (
        visemo.perform(*arguments, liveliness=0).faps[53][45]
        for arguments in [(spoken,), (silent, "fear"), (spoken, "fear")]
    )
    assert both == pytest.approx(0.6 * viseme + 0.4 * expression)


def test_emotions_mix(say):
    shapes = arkit_weights(visemo.perform(say("_"), {"joy": 1, "surprise": 1}))
    assert shapes["mouthSmileLeft"][0] > 0.4
    assert shapes["eyeWideLeft"][0] > 0.4


def test_intensity_is_a_curve(say):
    performance = visemo.perform(say("_:2"), {"joy": [(0.5, 0), (1.5, 1)]})
    smile = at(performance, performance.faps[12], [0.4, 1, 1.6])
    assert 0 == smile[0] < smile[1] < smile[2]


def test_the_emotion_tier_gives_the_curve_unless_an_emotion_is_named(say):
    speech = say("a:3", emotion=[(0, 1, "anger 0.7"), (1, 2, "sad"), (2, 3, "")])
    performance = visemo.perform(speech)
    for name, wanted in {"anger": [0.7, 0.35, 0, 0], "distress": [0, 0.5, 1, 0]}.items():
        assert at(performance, performance.emotions[name], [0, 1, 1.5, 2.5]) == pytest.approx(
            wanted
        )
    assert list(visemo.perform(speech, "joy").emotions) == ["joy"]


def test_a_point_tier_gives_keys(say):
    performance = visemo.perform(say("a:3", Emotion=[(1, "neutral"), (2, "fear")]))
    assert at(performance, performance.emotions["fear"], [1, 1.5, 2]) == pytest.approx([0, 0.5, 1])


@pytest.mark.parametrize(
    "label",
    ["anger 0.7, joy .2", "Anger:0,7+happy=0,2", "anger 70% joy 20 %", "rage 0.7; joy 0.2;"],
)
def test_labels_as_people_write_them(label):
    assert parse_label(label) == pytest.approx({"anger": 0.7, "joy": 0.2})


def test_a_bad_label_names_its_file_and_time(say):
    speech = say("a:2", emotion=timed("joy angr", 1))
    assert refusal(visemo.perform, speech) == (
        f"{speech.path}: tier 'emotion' at 1.00 s: unknown emotion 'angr'; did you mean 'anger'?"
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"emotion": "joy:7"}, "from 0 to 1"),
        ({"emotion": {"joy": float("nan")}}, "from 0 to 1"),
        ({"emotion": {"joy": [1, 2, 3]}}, "list of (seconds, value)"),
        ({"pad": (0, 2, 0)}, "arousal must stay from -1 to 1"),
        ({"pep": {"smile": 1}}, "unknown PEP"),
        ({"fap": {99: 1}}, "3 to 68"),
        ({"fps": 0}, "from 1 to 240"),
        ({"fps": 240}, "limit of 500,000"),
    ],
)
def test_a_bad_direction_is_refused(say, options, cause):
    assert cause in refusal(visemo.perform, say("a:3000"), **options)
