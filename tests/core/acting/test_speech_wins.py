"""Whatever is felt, the lips round, spread and close."""

import numpy as np
import pytest

import visemo
from support import EXAMPLES, at, lip_gap
from visemo.acting.emotion.catalog import emotions
from visemo.acting.styles import acting_styles
from visemo.performance.arkit import arkit_weights

# Eye separations that each shape adds to the mouth's width, measured on MakeHuman's face units.
WIDTHS = {
    "jawOpen": -0.074,
    "mouthClose": 0.085,
    "mouthDimple": 0.093,
    "mouthFrown": 0.023,
    "mouthFunnel": -0.081,
    "mouthPress": 0.114,
    "mouthPucker": -0.162,
    "mouthSmile": 0.143,
    "mouthStretch": 0.102,
}
LINES = [visemo.read_speech(EXAMPLES / f"{name}.TextGrid") for name in ("hello", "moods", "ola")]


def widths(emotion, **options):
    """The mean width on u, w and o, and that on i."""
    rounded, spread = [], []
    for line in LINES:
        performance = visemo.perform(line, emotion, **options)
        shapes = arkit_weights(performance).items()
        width = sum(curve * WIDTHS[e] for name, curve in shapes for e in WIDTHS if e in name)
        for own, visemes in ((rounded, ("u", "w", "o")), (spread, ("i1", "i2"))):
            middles = [np.mean(each[:2]) for each in line.phones if each.viseme in visemes]
            own.extend(at(performance, width, middles))
    return np.mean(rounded), np.mean(spread)


@pytest.mark.parametrize(
    ("emotion", "style"),
    [(name, "natural") for name in emotions()] + [("joy", name) for name in acting_styles()],
)
def test_the_lips_round_and_spread_in_every_emotion(emotion, style):
    (rounded, spread), plain = widths(emotion, style=style), widths("neutral")
    assert rounded < -0.03
    assert spread - rounded > 0.9 * (plain[1] - plain[0])


def test_the_lips_close_in_every_emotion(say):
    speech = say("a:0.2 p a:0.2")
    for emotion in emotions():
        assert lip_gap(visemo.perform(speech, emotion, style="overt"))[5:10].min() < 0.01, emotion


def test_a_smile_goes_to_the_cheeks_on_an_oo_and_returns_between_words(say):
    performance = visemo.perform(say("_:2 u:0.4 _:0.4 u:0.4 _:1"), "joy:0.7")
    shapes = arkit_weights(performance)
    smile, cheek = (
        at(performance, shapes[name], [2.2, 2.55, 3])
        for name in ("mouthSmileLeft", "cheekSquintLeft")
    )
    assert smile[1] > 1.6 * smile[[0, 2]].max()
    assert cheek[[0, 2]].min() > 0.35


def test_an_emotion_saved_with_a_released_manner_still_loads(say, own_presets):
    own_presets("emotions/mine.toml", "version = 1\n[mine]\nmanner = { spread = 0.2, keeps = 0.5 }")
    assert visemo.perform(say("a"), "mine").emotions["mine"].all()
