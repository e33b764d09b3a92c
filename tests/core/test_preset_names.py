import pytest

from support import refusal
from visemo.acting.emotion.catalog import emotions
from visemo.acting.tuning import tuning


@pytest.mark.parametrize("name", ["emotions/mine.TOML", "Emotions/Mine.Toml", "EMOTIONS.TOML"])
def test_a_presets_name_may_be_in_any_case(own_presets, name):
    own_presets(name, "version = 1\n[smirk]\npad = [0.5, 0, 0]\n")
    assert emotions()["smirk"].pad.tolist() == [0.5, 0, 0]


def test_a_bad_preset_in_capitals_is_named(own_presets):
    path = own_presets("ACTING.TOML", "version = 1\nnonsense = 1\n")
    assert refusal(tuning).startswith(str(path))
