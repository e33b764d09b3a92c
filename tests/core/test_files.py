"""Outputs appear whole, as their folder's own, whoever else has them open."""

import os
import threading
from pathlib import Path

import pytest

from support import needs_posix, needs_windows, refusal
from visemo.files import read_bytes, refuse_to_overwrite, staged, write_json
from visemo.shots.records import read_record


def write(path, text="new", **options):
    with staged(path, **options) as draft:
        draft.write_text(text)


def contents(folder):
    return sorted(path.read_text() for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(("private", "mode"), [(False, 0o777), (True, 0o700)])
def test_only_a_private_file_is_drafted_in_a_private_folder(tmp_path, monkeypatch, private, mode):
    """Windows gives a folder of mode 700 an access list, which its files keep when they move."""
    modes, mkdir = {}, os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda at, mode: mkdir(at, modes.setdefault(Path(at), mode)))
    with staged(tmp_path / "a.txt", private=private) as draft:
        draft.write_text("new")
    assert modes[draft.parent] == mode


@needs_posix
def test_only_its_owner_reads_a_private_file(tmp_path):
    write_json(tmp_path / "a.json", {}, private=True)
    assert (tmp_path / "a.json").stat().st_mode & 0o077 == 0


def test_a_forbidden_folder_is_asked_only_once(tmp_path, monkeypatch):
    asked = []

    def forbid(path, _):
        asked.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", forbid)
    assert refusal(write, tmp_path / "a.csv").endswith("a.csv: cannot be written: Access is denied")
    assert len([path for path in asked if Path(path) != tmp_path]) == 1


def test_an_input_is_known_under_any_of_its_names(tmp_path):
    write(take := tmp_path / "Take.wav")
    if not (other := tmp_path / "take.wav").exists():
        other.hardlink_to(take)
    assert "is an input" in refusal(refuse_to_overwrite, other, None, tmp_path / "gone", take)


def test_a_folder_and_a_wildcard_get_their_true_causes(tmp_path):
    assert "No such file" in refusal(read_bytes, tmp_path / "none*")
    assert refusal(read_bytes, tmp_path).endswith("Is a directory")


@needs_windows
def test_an_open_file_is_named_and_only_costly_work_is_kept(tmp_path):
    write(video := tmp_path / "a.mp4", "old")
    with video.open():
        assert "a.mp4: cannot be written: it is open in another program" in refusal(write, video)
        assert contents(tmp_path) == ["old"]
        spare = Path(refusal(write, video, costly=True).partition("is kept as ")[2])
    assert (spare.suffix, spare.read_text(), contents(tmp_path)) == (".mp4", "new", ["new", "old"])


@needs_windows
def test_of_two_outputs_neither_is_written_if_one_is_open(tmp_path):
    def write_both(text):
        with staged(tmp_path / "a.TextGrid") as draft:
            draft.write_text(text)
            write(tmp_path / "a.wav", text)

    write_both("old")
    with (tmp_path / "a.TextGrid").open():
        assert "open in another program" in refusal(write_both, "new")
    assert contents(tmp_path) == ["old"] * 2


@needs_windows
def test_a_folder_with_one_open_file_stays_whole(tmp_path):
    def fill(text):
        with staged(tmp_path / "frames") as draft:
            for name in "abc":
                write(draft / name, text)

    fill("old")
    with (tmp_path / "frames/b").open():
        assert "b: cannot be written: it is open in another program" in refusal(fill, "new")
    assert contents(tmp_path) == ["old"] * 3


def test_a_record_is_replaced_while_it_is_being_read(tmp_path):
    write_json(path := tmp_path / "shot.json", {"priority": 0})
    seen, done = [], threading.Event()

    def read():
        while not done.wait(0.001):
            seen.append(read_record(path, {"priority": int}))

    (reader := threading.Thread(target=read)).start()
    try:
        for number in range(200):
            write_json(path, {"priority": number})
    finally:
        done.set()
        reader.join()
    assert seen
    assert None not in seen
