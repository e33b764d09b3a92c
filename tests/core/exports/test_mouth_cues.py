import json
from xml.etree import ElementTree

import pytest

import visemo
from support import SHARED, needs_shared, tone, write_grid, write_wav

MOUTHS = pytest.mark.parametrize(
    ("format", "rest", "tongue_up"), [("moho", "rest", "L"), ("rhubarb", "X", "H")]
)


@pytest.fixture
def exported(tmp_path):
    def export(speech, format, name="cues"):
        visemo.export(visemo.perform(speech), tmp_path / name, format)
        return (tmp_path / name).read_text(encoding="utf-8")

    return export


def mouths(text):
    return [row.split()[1] for row in text.splitlines() if row != "MohoSwitch1"]


@MOUTHS
def test_only_an_l_raises_the_tongue(say, exported, format, rest, tongue_up):
    sounds = "h θ ð t d n k ɡ ɾ x ɲ ʃ s ɹ j w ə ɐ ø y"
    others = " ".join(f"{sound}:0.2 {vowel}" for sound in sounds.split() for vowel in "aiu")
    assert tongue_up not in mouths(exported(say(f"_:1 {others} _:0.3 a _:1 a"), format))
    assert mouths(exported(say("_:1 a l:0.2 a _:1"), format)).count(tongue_up) == 1


@MOUTHS
@pytest.mark.parametrize("silence", [0.03, 0.15, 1])
def test_cues_start_and_end_at_rest(say, exported, format, rest, tongue_up, silence):
    first, *between, last = mouths(exported(say(f"_:{silence} h ɑ:0.3 _:{silence}"), format))
    assert first == last == rest
    assert set(between) - {rest}


@MOUTHS
@needs_shared
def test_a_line_with_no_l(exported, format, rest, tongue_up):
    shown = mouths(exported(visemo.read_speech(SHARED / "data/cases/no_l.lab"), format))
    assert (shown[0], shown[-1], tongue_up in shown) == (rest, rest, False)


def test_rhubarbs_layouts_hold_the_same_cues_and_name_the_sound(tmp_path, exported, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sound = write_wav(tmp_path / "R&D é.wav", tone(1.2))
    speech = visemo.read_speech(write_grid(tmp_path / "R&D é.TextGrid", "_:0.4 m ɑ:0.3 _:0.4").name)
    rows = [row.split("\t") for row in exported(speech, "rhubarb", "a.tsv").splitlines()]
    root = ElementTree.fromstring(exported(speech, "rhubarb", "a.XML"))
    data = json.loads(exported(speech, "rhubarb", "a.json"))

    assert root.tag == "rhubarbResult"
    assert [[cue.get("start"), cue.text] for cue in root.find("mouthCues")] == rows[:-1]
    assert [cue.get("end") for cue in root.find("mouthCues")] == [time for time, _ in rows[1:]]
    assert root.findtext("metadata/duration") == "1.20"
    assert root.findtext("metadata/soundFile") == data["metadata"]["soundFile"] == str(sound)
    switches = exported(speech, "rhubarb", "a.dat")
    assert switches.startswith("MohoSwitch1\n1 X\n")
    assert mouths(switches) == [shape for _, shape in rows]


def test_cues_with_no_speech_say_so(tmp_path):
    (tmp_path / "take.csv").write_text("time,browInnerUp\n0,0\n0.5,0.8\n1,0\n")
    performance = visemo.perform(None, capture=visemo.read_capture(tmp_path / "take.csv"))
    with pytest.warns(visemo.VisemoWarning, match="stay at rest"):
        visemo.export(performance, tmp_path / "a.dat", "moho")
