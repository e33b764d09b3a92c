import pytest
from hypothesis import given

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import refusal
from visemo.file_kinds import Kind, identify
from visemo_farm.cli.shot_list import read_shot_list


def test_a_column_of_notes_is_left_out_but_a_misspelt_option_is_refused(tmp_path):
    (path := tmp_path / "list.csv").write_text("file,remarks\na.blend,too dark\n")
    with pytest.warns(visemo.VisemoWarning, match="remarks"):
        assert read_shot_list(path, ["emotion"]) == [(2, {"file": str(tmp_path / "a.blend")})]
    path.write_text("file,emotoin\na.blend,joy\n")
    assert "did you mean 'emotion'" in refusal(read_shot_list, path, ["emotion"])


def test_a_bad_face_is_refused_with_its_line(tmp_path):
    (path := tmp_path / "list.csv").write_text("file,face\na.wav,head:x\n")
    assert refusal(read_shot_list, path, ["face"]).startswith(f"{path}: line 2: head:x")


def test_a_guessed_code_page_is_reported(tmp_path):
    (path := tmp_path / "list.csv").write_text("file,name\na.blend,olá\n", encoding="cp1252")
    with pytest.warns(visemo.VisemoWarning, match="cp1252"):
        assert read_shot_list(path, ["name"])[0][1]["name"] == "olá"


@pytest.mark.parametrize(
    ("text", "is_list"),
    [
        ("file,start,end,text\na.blend,1,20,Hello\n", True),
        ("shots\na.blend\n", True),
        ("Begin,End,Label,Type,Speaker\n0,0.1,speech,words,A\n0,0.1,M,phones,A\n", False),
        ("time,jawOpen\n0,0\n1,1\n", False),
    ],
)
def test_a_list_is_told_from_timings_and_from_a_take(tmp_path, text, is_list):
    (path := tmp_path / "a.csv").write_text(text)
    assert (identify(path).kind is Kind.SHOT_LIST) == is_list


@tries(100)
@given(EDITS)
def test_a_damaged_list_is_read_or_refused(tmp_path_factory, edits):
    text = b'Reel 1\nfile,face,fps,seed\na.blend,,,\n"b c.TextGrid",head:3,24,2.0\nd.wav,e.glb,,\n'
    (path := tmp_path_factory.getbasetemp() / "list.csv").write_bytes(mutated(text, edits))
    with done_or_refused(path):
        if identify(path).kind is Kind.SHOT_LIST:
            assert all(row["file"] for _, row in read_shot_list(path, ["face", "fps", "seed"]))


@pytest.mark.filterwarnings("ignore:.*is no option")
@pytest.mark.parametrize(
    "text",
    [
        'file,"director\nnotes",name\na.blend,hi,x\n',
        '"shot\nno",file,name\n1,a.blend,x\n',
        "# columns: name, file, tags\nfile,name\na.blend,x\n",
        "#,file,name\n1,a.blend,x\n",
        'file\tnotes\tname\na.blend\t"one\ntwo"\tx\n',
        '"Reel 1\nfile,name\na.blend,x\n',
    ],
)
def test_notes_and_headings_may_span_lines_or_be_comments(tmp_path, text):
    (path := tmp_path / "list.csv").write_text(text)
    [(_, row)] = read_shot_list(path, ["name"])
    assert row == {"file": str(tmp_path / "a.blend"), "name": "x"}
