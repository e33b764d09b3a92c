"""What a file is, and how its text and its table are read."""

import pytest

import visemo
from support import EXAMPLES, refusal
from visemo.file_kinds import Kind, identify
from visemo.files import read_text
from visemo.speech.speakers import Choice
from visemo.speech.timings import read_timings


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.WAV", "", Kind.RECORDING),
        ("a.txt", "Hello there", Kind.SCRIPT),
        ("a.txt", "0.0\t0.5\tHello there\n", Kind.TIMED_WORDS),
        ("a.txt", "0.0\t0.1\tHH\n0.1\t0.2\tAH0\n", Kind.TIMINGS),
        ("a.csv", "file,start,end,text\na.wav,0.0,0.5,Hello there\n", Kind.TIMED_WORDS),
        ("a.csv", "time;jawOpen\n0;0\n1;1\n", Kind.TAKE),
        ("a.json", '{"facsNames": ["jawOpen"], "weightMat": [[0], [1]]}', Kind.TAKE),
        ("a.lrc", "[00:01.00]Hello there", Kind.TIMED_WORDS),
        ("a.lrc", "[ar:Ana]\nHello there", Kind.SCRIPT),
        ("a.lrc", "[00:00.00]Hello\n[00:00.00]there", Kind.SCRIPT),
        ("a.txt", "Hello there\n[00:30] (later)\nGoodbye", Kind.SCRIPT),
        ("a.docx", "", Kind.SCRIPT),
        ("a.xml", "<emotionml/>", Kind.EMOTION_MARKUP),
    ],
)
def test_a_file_is_told_by_its_content(tmp_path, name, text, kind):
    (path := tmp_path / name).write_text(text)
    assert identify(path, Choice()).kind is kind


@pytest.mark.parametrize("text", ["Zażółć gęślą jaźń", "♪ la ♪ ", "0.1\t0.2\tã\n" * 40, "2°\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_unicode_is_never_taken_for_another_encoding(tmp_path, text, encoding):
    (path := tmp_path / "a.txt").write_text(text, encoding)
    assert read_text(path) == text


def test_one_bad_byte_is_reported(tmp_path):
    (path := tmp_path / "a.TextGrid").write_bytes(
        (EXAMPLES / "ola.TextGrid").read_bytes() + b"\xff"
    )
    with pytest.warns(visemo.VisemoWarning, match=r"a\.TextGrid: not Unicode, or damaged"):
        read_timings(path)
    path.write_text("File type", "utf-16-le")
    assert "byte-order mark; save it as UTF-8" in refusal(read_timings, path)


@pytest.mark.parametrize(
    "text",
    [
        'start,end,text\n"0,95","1,25",Well, yes\n',
        "Take 1\n\nstart_ms|end_ms|text\n950|1.250|Well, yes\n",
        'start\tend\ttext\n950\t1,250\t"Well, yes"\n',
    ],
)
def test_each_layout_gives_the_same_timings(tmp_path, text):
    (path := tmp_path / "a.csv").write_text(text)
    assert read_timings(path).tiers[0].intervals == [(0.95, 1.25, "Well, yes")]


def test_decimal_commas_between_commas_are_refused(tmp_path):
    (path := tmp_path / "a.csv").write_text("start,end,text\n0,5,1,2,Hello\n")
    assert "line 2 may have decimal commas; put semicolons" in refusal(read_timings, path)
