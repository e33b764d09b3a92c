import pytest

import visemo
from support import refusal
from visemo_farm.cli.shot_list import read_shot_list


def test_a_column_of_notes_is_left_out_but_a_misspelt_option_is_refused(tmp_path):
    (path := tmp_path / "list.csv").write_text("file,remarks\na.blend,too dark\n")
    with pytest.warns(visemo.VisemoWarning, match="remarks"):
        assert read_shot_list(path, ["emotion"]) == [(2, {"file": str(tmp_path / "a.blend")})]
    path.write_text("file,emotoin\na.blend,joy\n")
    assert "did you mean 'emotion'" in refusal(read_shot_list, path, ["emotion"])


def test_a_guessed_code_page_is_reported(tmp_path):
    (path := tmp_path / "list.csv").write_text("file,name\na.blend,olá\n", encoding="cp1252")
    with pytest.warns(visemo.VisemoWarning, match="Windows-1252"):
        assert read_shot_list(path, ["name"])[0][1]["name"] == "olá"
