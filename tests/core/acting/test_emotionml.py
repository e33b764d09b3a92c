import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st

import visemo
from mutations import done_or_refused, tries
from support import HELLO, SHARED, needs_shared, refusal
from visemo.acting.emotion import emotionml
from visemo.acting.emotion.catalog import emotions

SPEECH = visemo.read_speech(HELLO)
W3C = SHARED / "data/emotionml"
CASES = SHARED / "data/cases"
FPS = 20
TIMES = np.arange(8 * FPS) / FPS
ANGER = '<category name="anger"/>'
JOY = '<category name="happiness"/>'


def document(inside):
    return f'<emotionml version="1.0" xmlns="{emotionml.NAMESPACE}">{inside}</emotionml>'


def read(path):
    """The curves, and the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        direction = emotionml.read(path, TIMES, FPS)
    assert all(str(each.message).startswith(str(path)) for each in caught)
    return direction.emotions | direction.pad, "\n".join(str(each.message) for each in caught)


def span(curve):
    shown = TIMES[curve > curve.max() / 2]
    return pytest.approx((shown[0], shown[-1] + 1 / FPS), abs=0.06)


@pytest.fixture
def written(tmp_path):
    def write(inside):
        (tmp_path / "a.emotionml").write_text(document(inside), encoding="utf-8")
        return tmp_path / "a.emotionml"

    return write


@pytest.mark.parametrize(
    ("attributes", "uri", "expected"),
    [
        ('time-ref-uri="#a" duration="1000"', "", (1, 2)),
        ('time-ref-uri="#a" time-ref-anchor-point="end" duration="1000"', "", (3, 4)),
        ('time-ref-uri="#a" time-ref-anchor-point="end" offset-to-start="-500"', "", (2.5, 8)),
        ('time-ref-uri="#a" start="5000" end="6000"', "", (5, 6)),
        ('time-ref-uri="a.wav#t=4,5" offset-to-start="500"', "", (4.5, 8)),
        ('end="5000" duration="1000"', "", (4, 5)),
        ("", 'uri="a.wav#t=3,5"', (3, 5)),
        ("", 'uri="a.wav#t=npt:0:00:03.5,00:05" role="expressedBy"', (3.5, 5)),
        ("", 'uri="a.mp4#xywh=0,0,9,9&amp;t=smpte-30:0:00:02:15,0:00:04"', (2.5, 4)),
        ("", 'uri="a.wav#t=,2"', (0, 2)),
        ('start="0" end="2000"', 'uri="a.wav#t=4,5" role="triggeredBy"', (0, 2)),
        ('start="0" end="2000"', 'uri="a.wav#t=4,5" role="targetedAt"', (0, 2)),
    ],
)
def test_times_follow_the_standard(written, attributes, uri, expected):
    reference = f"<reference {uri}/>" if uri else ""
    anchor = f'<emotion id="a" start="1000" end="3000">{ANGER}</emotion>'
    curves, said = read(written(f"<emotion {attributes}>{JOY}{reference}</emotion>{anchor}"))
    assert (expected, said) == (span(curves["joy"]), "")


def test_a_long_chain_of_anchors_is_followed(written):
    link = '<emotion id="e{}" time-ref-uri="#e{}" offset-to-start="1">{}</emotion>'
    chain = "".join(link.format(n, n - 1, JOY if n == 2000 else ANGER) for n in range(2000, 0, -1))
    curves, _ = read(written(f'{chain}<emotion id="e0" start="0">{ANGER}</emotion>'))
    assert span(curves["joy"]) == (2, 8)


def test_dates_count_from_the_earliest(written):
    first = f'<emotion id="a" start="1268647200000" duration="1000">{ANGER}</emotion>'
    then = f'<emotion time-ref-uri="#a" offset-to-start="2000" end="1268647203000">{JOY}</emotion>'
    curves, said = read(written(first + then))
    assert (span(curves["anger"]), span(curves["joy"])) == ((0, 1), (2, 3))
    assert "dates" in said


def test_an_intensity_scales_only_its_own_emotion(written):
    rising = '<dimension name="intensity"><trace freq="0.5 Hz" samples="0 0.8"/></dimension>'
    curves, _ = read(written(f"<emotion>{rising}{ANGER}</emotion><emotion>{JOY}</emotion>"))
    assert curves["anger"][[0, FPS, -1]] == pytest.approx([0, 0.4, 0.8])
    assert curves["joy"] == pytest.approx(1)


def test_saying_a_thing_twice_does_not_double_it(written):
    twice = '<emotion><category name="anger" value="0.4"/></emotion>' * 2
    assert read(written(twice))[0]["anger"] == pytest.approx(0.4)
    twice = '<emotion><dimension name="arousal" value="0.7"/></emotion>' * 2
    assert read(written(twice))[0]["arousal"] == pytest.approx(0.4)


def test_emotions_inside_another_language_are_read(tmp_path):
    inner = f'<emotion xmlns="{emotionml.NAMESPACE}" start="1000" end="2000">{ANGER}</emotion>'
    (tmp_path / "a.xml").write_text(f"<emma><interpretation>{inner}</interpretation></emma>")
    assert span(read(tmp_path / "a.xml")[0]["anger"]) == (1, 2)


def test_a_users_alias_comes_before_the_nearest_emotion(written, own_presets):
    own_presets("emotions/mine.toml", 'version = 1\n[boredom]\naliases = ["bored"]\n')
    curves, _ = read(written('<emotion><category name="bored"/><category name="shock"/></emotion>'))
    assert set(curves) == {"boredom", "surprise"}


@pytest.mark.parametrize(
    ("inside", "warning"),
    [
        (f'<emotion>{ANGER}<category name="distant"/></emotion>', "left out: .*'distant'"),
        (f'<emotion>{ANGER}<dimension name="warmth" value="1"/></emotion>', "'warmth' is left"),
        (f'<emotion>{ANGER}<appraisal name="urgency"/></emotion>', "<appraisal> .* left out"),
        (f'<emotion begin="500">{ANGER}</emotion>', "'begin' is left out"),
        (f"<emotion>{ANGER}</emotion><Emotion>{JOY}</Emotion>", "<Emotion> .* left out"),
        (f"<emotion>{ANGER}</emotion><emotion/>", "has no <category>"),
        (f'<emotion>{ANGER}</emotion><emotion start="9000">{JOY}</emotion>', "1 .* outside"),
        (f'<emotion start="1" end="3">{ANGER}</emotion>', "milliseconds"),
        (f'<emotion time-ref-uri="#lost">{ANGER}</emotion>', "'#lost' is no emotion"),
        ('<emotion><category name="anger" value="0"/></emotion>', "neutral throughout"),
    ],
)
def test_what_is_dropped_or_assumed_is_said(written, inside, warning):
    assert re.search(warning, read(written(inside))[1])


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ("<emotion><category", "not XML"),
        ('<emotion><category name="jo"/></emotion>', "did you mean 'joy'"),
        ('<emotion><category name="joy" value="7"/></emotion>', "from 0 to 1, not '7'"),
        ('<emotion><category name="joy" value="0,5"/></emotion>', "from 0 to 1, not '0,5'"),
        ("<emotion><category/></emotion>", "has no name"),
        ('<emotion><dimension name="arousal"/></emotion>', "a value or a trace"),
        ('<emotion><category name="joy"><trace samples="1"/></category></emotion>', "freq"),
        ('<emotion><appraisal name="urgency"/></emotion>', "nothing that a face can show"),
        (f'<emotion start="2s">{JOY}</emotion>', "milliseconds, not '2s'"),
        (f'<emotion start="nan">{JOY}</emotion>', "milliseconds"),
        (f'<emotion start="2000" end="1000">{JOY}</emotion>', "ends before it starts"),
        (f'<emotion id="a" time-ref-uri="#a">{JOY}</emotion>', "circle"),
        (f'<emotion>{JOY}<reference uri="a.wav#t=soon"/></emotion>', "#t=soon"),
    ],
)
def test_bad_emotionml_is_refused(written, inside, cause):
    path = written(inside)
    message = refusal(visemo.perform, SPEECH, str(path))
    assert message.startswith(str(path))
    assert cause in message


@needs_shared
def test_the_cases_play_as_their_authors_meant():
    assert span(read(CASES / "relative.emotionml")[0]["joy"]) == (2, 4)
    assert span(read(CASES / "trigger.emotionml")[0]["anger"]) == (0, 2)
    assert read(CASES / "intensity.emotionml")[0]["anger"] == pytest.approx(0.2)
    assert "not EmotionML: its root is <rhubarbResult>" in refusal(read, CASES / "rhubarb.xml")


@needs_shared
@pytest.mark.parametrize(
    ("name", "at_the_end", "dropped"),
    [
        ("2.2", {"anger": 0.8, "distress": 0.3, "satisfaction": 1}, "'distant'"),
        ("2.3", {"surprise": 1, "satisfaction": 1, "disappointment": 0.04}, "intensity"),
        ("2.5", {"anger": 0.5, "fear": 0.85}, "<appraisal>"),
        ("3", {"fear": 1}, "<action-tendency>"),
    ],
)
def test_the_standards_examples_play(name, at_the_end, dropped):
    curves, said = read(W3C / f"examples-{name}.emotionml")
    assert {name: curves[name][-1] for name in at_the_end} == pytest.approx(at_the_end)
    assert dropped in said


@needs_shared
def test_every_category_of_the_w3c_is_an_emotion(written):
    path = W3C / "emotion-voc.emotionml"
    assert "only vocabularies" in refusal(read, path)
    items = ElementTree.parse(path).findall("{*}vocabulary[@type='category']/{*}item")
    assert len(items) == 81
    for name in {item.get("name") for item in items}:
        curves, said = read(written(f'<emotion><category name="{name}"/></emotion>'))
        assert [curve.min() > 0.2 for curve in curves.values()] == [True], name
        assert not said or name == "indifference"


@needs_shared
@pytest.mark.parametrize("fps", [24, 29.97])
def test_an_export_is_valid_and_declares_each_emotion_truly(tmp_path, own_presets, fps):
    own_presets("emotions/smirk.toml", (CASES / "own_group_emotion.toml").read_text())
    own_presets("emotions/wry.toml", 'version = 1\n["wry smile"]\npad = [0.1, 0, 0.2]\n')
    rising = dict.fromkeys(emotions(), ((0, 0), (3, 0.5)))
    visemo.export(visemo.perform(SPEECH, rising, fps=fps), path := tmp_path / "a.xml", "emotionml")
    xmlschema.validate(path, W3C / "emotionml.xsd")

    root = ElementTree.parse(path).getroot()
    standard = ElementTree.parse(W3C / "emotion-voc.emotionml").getroot()
    for emotion in root.iterfind("{*}emotion"):
        home, _, key = emotion.get("category-set", root.get("category-set")).partition("#")
        items = (standard if home else root).findall(f"*[@id='{key}']/*")
        used = {each.get("name") for each in emotion.iterfind("{*}category")}
        assert used == {item.get("name") for item in items}
    assert set(rising) <= set(read(path)[0])


def test_an_export_with_no_emotion_says_so(tmp_path):
    with pytest.warns(visemo.VisemoWarning, match="no emotion"):
        visemo.export(visemo.perform(SPEECH), tmp_path / "a.xml", "emotionml")


WHOLE = document(
    '<vocabulary type="category" id="v"><item name="anger"/></vocabulary>'
    '<emotion id="a" start="100" end="2000"><category name="anger" value="0.5"/>'
    '<dimension name="intensity" value="0.2"/></emotion>'
    '<emotion id="b" time-ref-uri="#a" time-ref-anchor-point="end" offset-to-start="-9"'
    ' duration="900"><dimension name="valence"><trace freq="10Hz" samples="0 0.5 1"/></dimension>'
    '</emotion><emotion><category name="bored"/><appraisal name="urgency"/>'
    '<reference role="expressedBy" uri="a.wav#t=npt:0:01,2.5"/></emotion>'
)
ODD_VALUES = st.sampled_from(
    [
        *("", " ", "0", "1", "-1", "nan", "inf", "1e308", "-1e14", "1e-320Hz", "9" * 400, "²", "٣"),
        *("1268647200000", "#a", "#b", "a", "end", "intensity", "arousal", "neutral", "#t=,"),
        *("#t=5,1", "#t=0:00:01:05", "#t=smpte-9:0:00:01:05", "#t=clock:0001-01-01", "#t=%00"),
        "#t=clock:2009-07-26T11:19:01Z",
    ]
) | st.text(max_size=6)


@st.composite
def mutated(draw):
    """Most changes keep it well formed, so that they reach beyond the XML parser."""
    root = ElementTree.fromstring(WHOLE)
    elements = list(root.iter())
    names = sorted({name for each in elements for name in each.attrib})
    for element in draw(st.lists(st.sampled_from(elements), min_size=1, max_size=4)):
        match draw(st.integers(0, 5)):
            case 0:
                element.tag = draw(st.sampled_from(elements)).tag
            case 1:
                element[:] = draw(st.sampled_from([[], [*element, *element]]))
            case 2:
                element.attrib.pop(draw(st.sampled_from(list(element.attrib) or names)), None)
            case 3:
                element.set(draw(st.sampled_from(names)), draw(ODD_VALUES))
            case _:
                element.set(draw(st.sampled_from(list(element.attrib) or names)), draw(ODD_VALUES))
    data = ElementTree.tostring(root, draw(st.sampled_from(["utf-8", "utf-16", "latin-1"])))
    if draw(st.integers(0, 4)) == 4:
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.binary(max_size=4)) + data[at + draw(st.integers(0, 30)) :]
    return data


@tries(200)
@given(mutated())
def test_mutated_emotionml_is_read_or_refused(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "mutated.emotionml").write_bytes(data)
    with done_or_refused(path):
        curves, _ = read(path)
        assert all(np.abs(curve).max() <= 2 for curve in curves.values())
