"""Installing the command, with the real pip but without the large packages."""

import importlib
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import zipfile
from contextlib import suppress
from pathlib import Path

import bpy
import pytest

import visemo
from scenes import shaped_mesh
from support import HELLO, ROOT, is_windows

MODULE = "bl_ext.user_default.visemo"

TO_START = "charset-normalizer", "click", "numpy", "psutil"

pytestmark = pytest.mark.slow


@pytest.fixture
def command():
    return importlib.import_module(f"{MODULE}.processes.command")


@pytest.fixture
def installing():
    return importlib.import_module(f"{MODULE}.processes.installer")


def debians_python(tmp_path):
    """A real Python whose library lacks what Debian's does."""
    library, python = Path(sysconfig.get_path("stdlib")), tmp_path / "debian/bin/python3"
    (own := tmp_path / "debian" / library.parent.name / library.name).mkdir(parents=True)
    for part in library.iterdir():
        if part.name not in ("ensurepip", "site-packages"):
            (own / part.name).symlink_to(part)
    python.parent.mkdir()
    shutil.copy(Path(sys.executable).resolve(), python)
    if subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode != 1:
        pytest.skip("this Python cannot be moved")
    return python


@pytest.fixture
def needing(installing, tmp_path, monkeypatch):
    """Have our wheel ask only for some of its requirements."""
    whole = installing._package()
    monkeypatch.setattr(installing, "_package", lambda: tmp_path / whole.name)

    def keep(*names):
        others = f"Requires-Dist: (?!{'|'.join(names)}).*\n"
        with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / whole.name, "w") as wheel:
            for name in source.namelist():
                data = source.read(name)
                is_list = name.endswith("/METADATA")
                wheel.writestr(name, re.sub(others, "", data.decode()) if is_list else data)

    return keep


@pytest.fixture(autouse=True)
def home(command, needing, tmp_path, monkeypatch):
    """Online, and with no command."""
    python = sys._base_executable if is_windows else debians_python(tmp_path)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(command, "HOME", tmp_path / "minha casa é дом")
    places = (each for each in os.get_exec_path() if not shutil.which("visemo", path=each))
    monkeypatch.setenv("PATH", os.pathsep.join(places))
    needing(*TO_START)
    monkeypatch.setenv("PIP_COMPILE", "0")
    monkeypatch.setenv("PIP_CONSTRAINT", (ROOT / "constraints.txt").as_uri())
    bpy.context.preferences.system.use_online_access = True
    yield command.HOME
    bpy.context.preferences.system.use_online_access = False


@pytest.fixture
def earlier(home):
    """The command of an older add-on, as the button leaves it."""
    if is_windows:
        pytest.skip("a shell script stands for the command")
    venv = home / "venv-earlier"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (next(venv.glob("lib/*/site-packages")) / "visemo-0.0.1.dist-info").mkdir()
    (program := venv / "bin/visemo").write_text("#!/bin/sh\necho visemo, version 0.0.1\n")
    program.chmod(0o755)
    (venv / "installed").touch()
    return program


@pytest.fixture
def index(monkeypatch):
    """pip's only index. It refuses connections, or with `listen` accepts them and says nothing."""
    for name in ("PIP_FIND_LINKS", "PIP_EXTRA_INDEX_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.getsockname()[1]}/simple")
        yield server


def make_face(folder):
    return bpy.ops.visemo.make_face(source="portrait", filepath=str(folder / "me.png"))


def test_it_replaces_an_older_install_without_ensurepip(command, home, earlier, tmp_path):
    with pytest.raises(RuntimeError, match=f"needs version {visemo.__version__} of"):
        make_face(tmp_path)
    (home / "venv-crashed").mkdir()
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", busy := home / "venv-busy"])
    with subprocess.Popen([busy / "bin/python", "-"], stdin=subprocess.PIPE):
        assert bpy.ops.visemo.install_command() == {"FINISHED"}
    found = command.required_command()
    assert set(home.iterdir()) == {Path(found).parents[1], busy}
    assert visemo.__version__ in subprocess.check_output([found, "--version"], text=True)


def test_the_terminal_line_needs_no_ensurepip(command, installing, home, earlier):
    subprocess.run(installing.install_line(), shell=True, check=True)
    assert command.find_command() == str(home / "venv/bin/visemo")


def test_it_needs_online_access(home, tmp_path):
    bpy.context.preferences.system.use_online_access = False
    for action in (bpy.ops.visemo.install_command, lambda: make_face(tmp_path)):
        with pytest.raises(RuntimeError, match="turn on Allow Online Access"):
            action()
    assert not home.exists()


def test_without_a_network_the_earlier_install_stays(command, home, earlier, index):
    with pytest.raises(RuntimeError, match="not installed: the package index cannot be reached"):
        bpy.ops.visemo.install_command()
    assert command.find_command() == str(earlier)
    assert list(home.iterdir()) == [earlier.parents[1]]


@pytest.fixture
def machine_without(tmp_path, monkeypatch):
    def lack(*names):
        pins = (ROOT / "constraints.txt").read_text().splitlines()
        pins = [pin for pin in pins if not pin.startswith(names)] + [f"{n}==0" for n in names]
        (tmp_path / "pins.txt").write_text("\n".join(pins))
        monkeypatch.setenv("PIP_CONSTRAINT", (tmp_path / "pins.txt").as_uri())

    return lack


def test_what_has_no_wheel_is_left_out_and_named(command, needing, machine_without):
    needing(*TO_START, "aggdraw", "praat-parselmouth", "faster-whisper", "huggingface-hub")
    machine_without("ctranslate2", "praat-parselmouth", "pyyaml")
    assert bpy.ops.visemo.install_command() == {"FINISHED"}
    lost = command.left_out(command.required_command())
    assert "transcribing (faster-whisper)" in lost
    assert "changing a voice" in lost
    assert "downloading natural voices" in lost
    assert "sketches" not in lost


def test_what_the_command_cannot_do_without_is_named(home, machine_without):
    machine_without("click")
    with pytest.raises(RuntimeError, match="not installed: this machine has no wheel of click"):
        bpy.ops.visemo.install_command()
    assert not list(home.iterdir())


def test_a_command_that_cannot_start_is_not_kept(home, needing):
    needing("psutil")
    with pytest.raises(RuntimeError, match="not installed: No module named"):
        bpy.ops.visemo.install_command()
    assert not list(home.iterdir())


def test_too_little_room_is_noticed_first(installing, home, monkeypatch):
    monkeypatch.setattr(installing, "GIGABYTES", 10**9)
    with pytest.raises(RuntimeError, match="GB free in"):
        bpy.ops.visemo.install_command()
    assert not list(home.iterdir())


def test_cancelling_leaves_nothing_behind(command, installing, home, index, request):
    before = None if is_windows else str(request.getfixturevalue("earlier"))
    folders = list(home.glob("*"))
    index.listen()
    index.settimeout(60)
    job = installing.InstallJob([])
    with index.accept()[0] as pip:
        assert command.find_command() == before
        job.cancel()
        pip.settimeout(10)
        with suppress(ConnectionError):
            while pip.recv(1 << 16):  # until pip itself has gone
                pass
    assert not job.is_running
    assert list(home.iterdir()) == folders


def test_an_install_whose_python_is_gone_is_not_found(command, earlier):
    Path(sys.executable).unlink()
    assert not command.find_command()


def test_a_script_is_told_how_to_install_it(tmp_path):
    for action in (bpy.ops.visemo.start_farm, lambda: make_face(tmp_path)):
        with pytest.raises(RuntimeError, match=r"needs the visemo command.*install_command\(\)"):
            action()
    assert not bpy.data.objects


def test_aligning_needs_no_command(tmp_path):
    shaped_mesh()
    audio = shutil.copy(HELLO.with_suffix(".wav"), tmp_path)
    assert bpy.ops.visemo.align_line(audio=audio) == {"FINISHED"}


def test_the_users_own_command_of_another_version_runs_with_a_warning(
    command, earlier, tmp_path, monkeypatch
):
    (earlier.parents[1] / "installed").unlink()
    launcher = shutil.copy(earlier, tmp_path)
    for folder in (earlier.parent, tmp_path):
        monkeypatch.setenv("PATH", str(folder))
        job = command.Job([])
        assert job.warning.startswith(f"{folder / 'visemo'} is version 0.0.1, but")
        assert job.result()
    command.preferences().command = f"{launcher}-gone"
    with pytest.raises(RuntimeError, match="is not a program"):
        make_face(tmp_path)
    command.preferences().command = ""
