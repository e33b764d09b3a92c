"""LRC lyrics, as people write them."""

import pytest

import visemo
from support import tone, write_wav
from visemo.speech.timings import read_timings


@pytest.fixture
def read(tmp_path):
    """The tiers of lyrics that lie beside 20 s of sound."""
    write_wav(tmp_path / "song.wav", tone(20))

    def tiers(text):
        (path := tmp_path / "song.lrc").write_text(text, "utf-8")
        return [
            [(round(start, 3), round(end, 3), label) for start, end, label in tier.intervals]
            for tier in read_timings(path).tiers
        ]

    return tiers


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("[00:01]la\n[0:02.5]\n[00:03:50] di", [(1, 2.5, "la"), (3.5, 20, "di")]),
        ("[00:05.00][00:01.00]la\n[00:03.000]di", [(1, 3, "la"), (3, 5, "di"), (5, 20, "la")]),
        ("[ar:Ana]\n[offset:-250]\n[00:01.00]la\n[00:02.00]", [(1.25, 2.25, "la")]),
        ("[offset:1500]\n[00:01.00]la", [(0, 20, "la")]),
        ("[00:01.00]la\n[00:02.00]\n[00:02.00]di", [(1, 2, "la"), (2, 20, "di")]),
        ('{"t":0,"c":[]}\n[00:00.00] 作词 : 安娜\n[00:01.00]啦', [(1, 20, "啦")]),
        (
            "[00:01.00]<00:01.20>mo<00:01.50>ther <00:02.00>ship<00:03.00>",
            [(1.2, 2, "mother"), (2, 3, "ship")],
        ),
        ("[00:01.00]la [00:02.00]di[00:03.00]", [(1, 2, "la"), (2, 3, "di")]),
        ("[00:01][00:11]<00:02>la<00:03>", [(2, 3, "la"), (12, 13, "la")]),
    ],
)
def test_each_line_and_word_has_its_time(read, text, rows):
    assert read(text) == [rows]


def test_a_duets_marks_name_its_singers(read):
    words, singers = read("[00:01]M: la\n[00:02]di\n[00:03]F:da")
    assert [row[2] for row in words + singers] == ["la", "di", "da", "M", "M", "F"]


@pytest.mark.parametrize(
    ("extra", "told"),
    [("A song", "no time"), ("[00:02]lá", "only the first"), ("[00:00]Ana - A song", "its title")],
)
def test_what_is_not_sung_is_reported(read, extra, told):
    with pytest.warns(visemo.VisemoWarning, match=told):
        assert read(f"[00:02]la\n{extra}") == [[(2, 20, "la")]]


def test_a_transcripts_times_have_hours(read):
    with pytest.warns(visemo.VisemoWarning, match="hours, minutes and seconds"):
        (rows,) = read("[00:00:01] Good morning\n[00:00:12] Hello")
    assert rows == [(1, 12, "Good morning"), (12, 20, "Hello")]
