import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

import visemo
from support import HELLO
from visemo.performance.arkit import arkit_weights

SPEECH = visemo.read_speech(HELLO)
ACTED = visemo.perform(SPEECH, {"joy": [(0, 0), (3, 1)], "surprise": 0.3}, pad=(0, 0.2, 0), fps=25)


@pytest.fixture
def exported(tmp_path):
    def export(format, name="out"):
        visemo.export(ACTED, tmp_path / name, format)
        return tmp_path / name

    return export


def test_fap_has_a_mask_of_68_and_a_value_for_each_mark(exported):
    head, *lines = [line.split() for line in exported("fap").read_text().splitlines()]
    assert (head[0], head[2:]) == ("2.1", ["25", str(ACTED.frames)])
    for frame, (mask, (number, *values)) in enumerate(zip(lines[::2], lines[1::2], strict=True)):
        marked = [at for at, mark in enumerate(mask, 1) if mark == "1"]
        assert (len(mask), int(number)) == (68, frame)
        assert list(map(int, values)) == [round(float(ACTED.faps[fap][frame])) for fap in marked]
    assert frame == ACTED.frames - 1


def test_livelink_has_timecodes_and_61_values(exported):
    rows = list(csv.DictReader(exported("livelink").read_text().splitlines()))
    assert {len(row) for row in rows} == {63}
    assert (rows[26]["Timecode"], rows[26]["BlendShapeCount"]) == ("00:00:01:02.400", "61")
    jaw = [float(row["JawOpen"]) for row in rows]
    assert jaw == pytest.approx(arkit_weights(ACTED)["jawOpen"], abs=1e-3)
    assert 0 < max(abs(float(row["HeadYaw"])) for row in rows) < 0.3


def test_json_holds_every_curve(exported):
    data = json.loads(exported("json").read_text())
    assert (data["version"], data["fps"], len(data["arkit"])) == (1, [25, 1], 52)
    assert data["faps"]["3"] == pytest.approx(ACTED.faps[3], abs=1e-3)
    assert data["emotions"]["joy"] == pytest.approx(ACTED.emotions["joy"], abs=1e-4)


@pytest.mark.parametrize("name", ["cues.tsv", "cues.json"])
def test_rhubarb_cues_read_back_with_the_lips_shut_in_time(exported, name):
    cues = visemo.read_speech(exported("rhubarb", name)).phones
    shut = [phone for phone in SPEECH.phones if phone.ipa in ("p", "b", "m")]
    assert shut
    for start, end, *_ in shut:
        assert any(cue.label == "A" and cue.start <= end and start <= cue.end for cue in cues)


def test_moho_counts_from_one_and_ends_at_rest(exported):
    head, *rows = [line.split() for line in exported("moho").read_text().splitlines()]
    frames, shapes = [int(row[0]) for row in rows], [row[1] for row in rows]
    assert (head, frames[0], frames, shapes[-1]) == (
        ["MohoSwitch1"],
        1,
        sorted(set(frames)),
        "rest",
    )
    assert (
        {"MBP", "AI"} <= set(shapes) <= {"AI", "E", "O", "U", "etc", "FV", "L", "MBP", "WQ", "rest"}
    )


def test_emotionml_reads_back_as_the_same_face(exported):
    path = exported("emotionml", "joy.emotionml")
    root = ElementTree.parse(path).getroot()
    assert (root.tag, root.get("version")) == (
        "{http://www.w3.org/2009/10/emotionml}emotionml",
        "1.0",
    )
    again = arkit_weights(visemo.perform(SPEECH, str(path), fps=25))
    for name, curve in arkit_weights(ACTED).items():
        assert np.abs(again[name] - curve).max() < 0.02, name
