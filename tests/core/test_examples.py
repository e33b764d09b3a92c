import pytest

import visemo
from support import ROOT
from visemo.speech.reader import read_lines

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("name", "first_words"),
    [
        ("hello", {"": "hello"}),
        ("moods", {"": "you"}),
        ("ola", {"": "olá"}),
        ("dialogue", {"Ana": "ben", "Ben": "promise"}),
    ],
)
def test_an_example_has_words_and_is_acted_without_warnings(name, first_words):
    path = ROOT / f"examples/{name}.TextGrid"
    assert {line.speaker: line.words[0].label for line in read_lines(path)} == first_words
    for speaker in first_words:
        line = visemo.read_speech(path, speaker=speaker or None)
        assert line.audio == path.with_suffix(".wav")
        assert bool(line.emotion_tier) == (name in ("moods", "dialogue"))
        assert visemo.perform(line).times[-1] >= line.words[-1].end
