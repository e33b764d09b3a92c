import pytest

import visemo
from support import HELLO, refusal


def test_a_new_alphabet_is_a_file(say, own_presets):
    own_presets("alphabets/mine.toml", 'version = 1\n[mine.phones]\nMM = "m"\nOO = "u"')
    speech = say("MM OO")
    assert (speech.alphabet, speech.phones[0].viseme) == ("mine", "p2")


def test_an_override_changes_only_what_it_names(say, own_presets):
    own_presets("emotions/mine.toml", "version = 1\njoy.units.12 = 0.1")
    units = visemo.perform(say("_"), "joy", liveliness=0).action_units
    assert units["12L"][0] == pytest.approx(0.1)
    assert units["6L"][0] > 0.5


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("emotions/x.toml", "version = 2", "version = 1"),
        ("emotions/x.toml", "version = 1\n[x", "Expected ']'"),
        ("emotions/x.toml", "version = 1\nx.pad = [1]", "x.pad must be three numbers"),
        ("emotions/x.toml", "version = 1\nx.pad = [nan, 0, 0]", "finite"),
        ("emotions/x.toml", "version = 1\nx.unit.1 = 1", "did you mean 'units'"),
        ("emotions/x.toml", "version = 1\nx.units.99 = 1", "unknown action unit '99'"),
        ("visemes.toml", "version = 1\ntiming.lead = 'soon'", "lead must be a number"),
        ("visemes.toml", "version = 1\ntiming.reach = 0", "reach must be above 0"),
        ("visemes.toml", "version = 1\nsounds.zz = 'z'", "unknown viseme 'zz'"),
        ("alphabets/x.toml", "version = 1\nx.phones.A = '7'", "'7' is not IPA"),
    ],
)
def test_a_bad_preset_is_refused_by_name_and_cause(own_presets, name, text, cause):
    path = own_presets(name, text)
    message = refusal(lambda: visemo.perform(visemo.read_speech(HELLO)))
    assert message.startswith(f"{path}: ")
    assert message.count(str(path.parent)) == 1
    assert cause in message
