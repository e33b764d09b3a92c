import shutil
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import visemo
from support import HELLO, SHARED, needs_shared, refusal
from visemo.acting.attitudes.channels import CHANNELS, HEAD, TONE
from visemo.acting.attitudes.generator import train_generator
from visemo.acting.attitudes.repertoire import attitudes, find_attitude
from visemo.acting.attitudes.training import train
from visemo.performance.arkit import arkit_weights
from visemo.performance.parameters import RADIANS_PER_UNIT
from visemo.presets import forget_presets

SPEECH = visemo.read_speech(HELLO)


def known_contours(syllables):
    places = np.arange(syllables + 2)[:, None] + [0.2, 0.5, 0.8]
    share = places / (syllables + 2)
    return np.stack(
        [np.sin(np.pi * share), np.exp(places - syllables - 2), share - np.exp(-places / 2)], -1
    )


def test_a_generator_recovers_contours_for_lengths_it_has_not_seen():
    generator = train_generator([known_contours(count) for count in (2, 3, 5, 8, 12, 16)])
    for count in (4, 7, 10, 14, 20):
        truth = known_contours(count)
        assert (
            np.sqrt(np.mean((generator(count) - truth) ** 2, (0, 1))) < 0.15 * truth.std((0, 1))
        ).all()


def test_the_ten_differ_and_the_lips_still_meet():
    acted = [visemo.perform(SPEECH, attitude=name) for name in attitudes()]
    faces = [np.array(list(arkit_weights(each).values())) for each in acted]
    assert len(faces) == 10
    assert min(np.linalg.norm((a - b).mean(1)) for a, b in combinations(faces, 2)) > 0.5
    shut = sum(curve for name, curve in acted[0].visemes.items() if name[0] == "p") > 0.999
    assert shut.any()
    for each in acted:
        assert not np.any(each.action_units.get("26L", 0) * shut > 0.01)


def test_strength_scales_an_attitude_and_a_bad_one_is_refused():
    none, half, full = (
        visemo.perform(SPEECH, attitude=f"Tender:{level}").faps[50] for level in (0, 0.5, 1)
    )
    assert np.allclose(none, visemo.perform(SPEECH).faps[50])
    assert np.allclose(2 * half, none + full, atol=1)
    assert "did you mean 'ironic'" in refusal(visemo.perform, SPEECH, attitude="irony")


@pytest.mark.parametrize("name", attitudes())
def test_a_long_speech_neither_loops_nor_twitches(say, name):
    performance = visemo.perform(say(("m a:0.15 " * 8 + "_:0.5 ") * 24), attitude=name)
    head = np.degrees(np.array([performance.faps[fap] for fap in (48, 49, 50)]) * RADIANS_PER_UNIT)
    assert np.abs(np.diff(head, 2)).max() < 1.2
    assert np.std(head[:, 75:] - head[:, :-75]) > 1


@given(
    st.lists(st.sampled_from(["m", "a", "i:0.001", "u:2", "_:0.25", "_:1"]), max_size=8),
    st.sampled_from([1, 24]),
)
def test_any_line_however_short_takes_an_attitude(say, labels, fps):
    performance = visemo.perform(say(" ".join(["p", *labels])), "anger", attitude="ironic", fps=fps)
    assert np.isfinite([*performance.faps.values(), *performance.action_units.values()]).all()


@pytest.fixture
def learned(own_presets):
    path = own_presets("attitudes/mine.toml", "version = 1")

    def learn(*pair, text=None):
        assert train("mine", [pair], path, text) == 1
        forget_presets()
        return find_attitude("mine").contours

    return learn


def test_an_attitude_is_learned_back_from_captured_takes(learned, tmp_path):
    for name, attitude in {"plain": None, "acted": "tender"}.items():
        visemo.export(
            visemo.perform(SPEECH, attitude=attitude), tmp_path / f"{name}.csv", "livelink"
        )
        for suffix in (".wav", ".TextGrid"):
            shutil.copy(HELLO.with_suffix(suffix), tmp_path / f"{name}{suffix}")
    found, truth = (
        learned(tmp_path / "plain.csv", tmp_path / "acted.csv")(11),
        find_attitude("tender").contours(11),
    )
    assert np.abs(found - truth)[..., HEAD].mean() < 0.7
    assert np.abs(found - truth)[..., CHANNELS.index("6L")].mean() < 0.15


@needs_shared
@pytest.mark.slow
def test_a_filmed_actors_joy_is_learned(learned):
    films = (SHARED / f"data/footage/emotions/1001_DFA_{name}_XX.flv" for name in ("NEU", "HAP"))
    contours = learned(*films, text="Don't forget a jacket")(9).mean((0, 1))
    assert contours[TONE] > 1
    brow, smile, lid = (contours[CHANNELS.index(unit)] for unit in ("2L", "12L", "43L"))
    assert min(brow, smile) > 0.1 > lid
