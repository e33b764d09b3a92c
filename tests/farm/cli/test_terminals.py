"""The command in a console, in a pipe, without a shell's help, and without some packages."""

import os
import shutil
import subprocess
import sys

import av
import pytest

from support import HELLO, is_windows, write_grid

COMMAND = [sys.executable, "-m", "visemo_farm"]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "проект 三").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("VISEMO_FARM", str(tmp_path / "farm"))


def run(*arguments, command=COMMAND, **variables):
    words, own = [*command, *map(str, arguments)], os.environ | variables
    return subprocess.run(words, capture_output=True, encoding="utf-8", env=own, timeout=100)


def test_a_pipe_gets_utf_8_whatever_the_code_page():
    assert "oʊ" in run("inspect", HELLO, PYTHONIOENCODING="cp1252").stdout
    assert "нет.TextGrid" in run("inspect", "нет.TextGrid", PYTHONIOENCODING="cp1252").stderr


def test_a_closed_pipe_is_no_error():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "inspect", HELLO], **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


def test_brackets_are_part_of_a_name_and_wildcards_need_no_shell(tmp_path):
    here = tmp_path / "проект 三"
    write_grid(here / "take1.TextGrid", "a")
    assert "No such file" in run("export", "take[1].TextGrid", "-o", "a.csv").stderr
    write_grid(here / "take[1].TextGrid", "m")
    assert run("inspect", "take[1].TextGrid").stdout.split()[-2] == "m"
    home = {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    assert not run("export", "take*.TextGrid", "-o", "~/all", **home).returncode
    assert sorted(path.name for path in tmp_path.glob("all/*")) == ["take1.csv", "take[1].csv"]


@pytest.mark.parametrize(
    ("missing", "arguments", "cause"),
    [
        ("bpy", "render a.TextGrid -o a.mp4", "needs Blender's module, bpy"),
        ("bpy", "farm submit a.TextGrid", "install Visemo on Python 3.1"),
        ("bpy", "farm up", "name a Blender program with --blender"),
        ("bpy", "render a.TextGrid --face sketch --size 32x32 -o a.mp4", None),
        ("aggdraw", "render a.TextGrid --face sketch -o a.mp4", "needs the package aggdraw"),
        ("cv2", "face from-portrait a.png -o a.face", "needs the package cv2"),
    ],
)
def test_a_missing_package_costs_only_what_needs_it(missing, arguments, cause):
    shutil.copy(HELLO, "a.TextGrid")
    code = f"""
import sys
from importlib.machinery import PathFinder
find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *rest: None if name == {missing!r} else find(name, *rest)
import visemo_farm.__main__
"""
    done = run(*arguments.split(), command=[sys.executable, "-c", code])
    assert done.returncode == bool(cause)
    assert (cause or "Wrote a.mp4") in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr


# A process that is handed no streams gets those of its new console.
IN_A_CONSOLE = """
import sys
assert sys.stdout.isatty() and sys.stderr.isatty()
import visemo_farm.__main__
"""


@pytest.mark.slow
@pytest.mark.skipif(not is_windows, reason="only there does a console have streams of its own")
def test_blender_renders_in_a_console(tmp_path):
    line = write_grid(tmp_path / "a.TextGrid", "a:0.1")
    render = "render", line, "--quality=final", "--size=32x32", "--fps=20", "-o", "a.mp4"
    command = [sys.executable, "-c", IN_A_CONSOLE, *render]
    assert subprocess.call(command, creationflags=subprocess.CREATE_NO_WINDOW) == 0
    with av.open("a.mp4") as video:
        assert len(list(video.decode(video=0))) == 2
