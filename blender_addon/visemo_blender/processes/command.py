"""Finds the `visemo` command, and runs it in the background for what needs compiled packages."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from visemo import VisemoError, __version__
from visemo.errors import warn
from visemo.os_compat import EXE, TOKEN_VARIABLE, VENV_BIN, VENV_SITE, ask_to_stop

# Blender knows the add-on by it, and an extension's has a prefix.
PACKAGE = __package__.rpartition(".")[0]
ADDON = Path(__file__).parents[1]
HOME = Path.home() / ".visemo"  # the button installs into a new venv-*, a terminal into venv
DONE_FILE = "installed"  # an install writes it last, with a line on what it left out
# The build for Blender's extensions site has no installer.
CAN_INSTALL = (ADDON / "processes/installer.py").exists()
BY_BUTTON = "Install it in the add-on's preferences, or with bpy.ops.visemo.install_command()"
BY_HAND = 'To get it, run "pip install ." in Visemo\'s source, and name it in the preferences'
_PROGRESS = re.compile(r"(\w+): +(\d+)%")


class NoCommandError(VisemoError):
    """The command is missing or out of date, which installing it would mend."""

    def __init__(self, state: str) -> None:
        super().__init__(f"{state}. {BY_BUTTON if CAN_INSTALL else BY_HAND}")
        self.state = state


def preferences() -> Any:
    addons = bpy.context.preferences.addons
    return addons[PACKAGE].preferences if PACKAGE in addons else None


def named_command() -> str:
    return bpy.path.abspath(own.command) if (own := preferences()) else ""


def version_of(command: str) -> str | None:
    """Read the version from a folder's name, as a panel cannot wait for the command to start."""
    found = Path(command).resolve().parent.parent.glob(f"{VENV_SITE}/visemo-*.dist-info")
    return next((path.stem.removeprefix("visemo-") for path in found), None)


@cache
def _asked_version(command: str, _changed: float) -> str | None:
    """Run a command for its version, as a launcher is not beside its package."""
    try:
        words = [command, "--version"]
        printed = subprocess.run(words, capture_output=True, errors="replace", timeout=5).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    return found[1] if (found := re.search(r"visemo, version (\S+)", printed)) else None


def _program(name: str, folder: Path | str) -> str | None:
    """By its whole path, as Windows would look in the current folder first."""
    return shutil.which(str(Path(folder, name + EXE).absolute()))


def own_install() -> str | None:
    """Find the command that the button installed, unless its Python went with an old Blender."""
    marks = sorted(HOME.glob(f"venv-*/{DONE_FILE}"), key=os.path.getmtime, reverse=True)
    found = (_program("visemo", mark.with_name(VENV_BIN)) for mark in marks if _has_python(mark))
    return next(filter(None, found), None)


def _has_python(mark: Path) -> bool:
    """On Windows a venv's python.exe is a launcher, which outlives the Python that it starts."""
    with suppress(OSError):
        home = re.search("^home = (.+)", text_of(mark.with_name("pyvenv.cfg")), re.M)
        return bool(home and Path(home[1]).is_dir() and _program("python", mark.parent / VENV_BIN))
    return False


def find_command() -> str | None:
    """Find the command that the preferences name, or else our install, or else any on the PATH."""
    if named := named_command():
        return shutil.which(named)
    ours = list(filter(None, [own_install(), _program("visemo", HOME / "venv" / VENV_BIN)]))
    if ours:
        return max(ours, key=lambda command: version_of(command) == __version__)
    places = [str(Path(sys.executable).parent), *filter(None, os.get_exec_path())]
    return next(filter(None, (_program("visemo", place) for place in places)), None)


def left_out(command: str) -> str:
    """A sentence on what our install of it lacks, if anything."""
    mark = Path(command).parent.with_name(DONE_FILE)
    return text_of(mark) if mark.is_relative_to(HOME) and mark.exists() else ""


def mismatch(command: str, found: str | None) -> str | None:
    if found in (None, __version__):
        return None
    return f"{command} is version {found}, but the add-on is {__version__}"


def required_command() -> str:
    """Find the command or raise. Only our own install must be of the add-on's version."""
    command, named = find_command(), named_command()
    if named and not command:
        raise VisemoError(f"{named}, the command in the add-on's preferences, is not a program")
    if not command:
        raise NoCommandError("This needs the visemo command")
    if not named and command == own_install() and mismatch(command, version_of(command)):
        raise NoCommandError(f"This needs version {__version__} of the visemo command")
    return command


def version_warning(command: str) -> str | None:
    found = version_of(command) or _asked_version(command, Path(command).stat().st_mtime)
    return mismatch(command, found)


def write_temp_blend(objects: list[Object]) -> Path:
    """Write a temporary .blend that holds these objects, for the command to open."""
    scene, path = bpy.data.scenes.new("Visemo"), Path(bpy.app.tempdir, "visemo-rig.blend")
    scene.frame_current = bpy.context.scene.frame_current
    for each in objects:
        scene.collection.objects.link(each)
    bpy.data.libraries.write(str(path), {scene}, path_remap="ABSOLUTE")
    bpy.data.scenes.remove(scene)
    return path


def text_of(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace")


class Job:
    """One run of the command, in the background."""

    def __init__(self, arguments: Sequence[object]) -> None:
        # Files, as a pipe that nobody drains would stall the command.
        self._folder = tempfile.TemporaryDirectory(prefix="visemo-", ignore_cleanup_errors=True)
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        self._token: Path | None = None
        self.warning: str | None = None
        self._start(arguments)

    def _start(self, arguments: Sequence[object]) -> None:
        command = required_command()
        self.warning = version_warning(command)
        # Transcribing would fetch a model that it lacks.
        offline = {} if bpy.app.online_access else {"HF_HUB_OFFLINE": "1"}
        self._token = Path(self._folder.name, "token")
        self._token.touch()
        own = os.environ | offline | {TOKEN_VARIABLE: str(self._token)}
        self._run([command, *arguments], env=own)

    def _run(self, words: Sequence[object], env: dict[str, str], **options: Any) -> None:
        args = list(map(str, words))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            try:
                self._process = subprocess.Popen(
                    args, stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=env, **options
                )
            except OSError as error:
                raise VisemoError(f"{words[0]}: {error.strerror}") from None

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    @property
    def progress(self) -> str:
        steps = _PROGRESS.findall(text_of(self._err)[-2000:])
        return "{} {}%".format(*steps[-1]) if steps else "Starting"

    def cancel(self) -> None:
        ask_to_stop(self._process.terminate, self._token)

    def result(self) -> str:
        """Wait for what the command prints. Its warnings and its error become ours."""
        status, lines = self._process.wait(), text_of(self._err).splitlines()
        printed = text_of(self._out)
        self._folder.cleanup()
        for line in lines:
            if "Warning: " in line:
                warn(line.partition("Warning: ")[2])
        if status:
            last = lines[-1] if lines else f"The visemo command ended with status {status}"
            raise VisemoError(last.rpartition("Error: ")[2])
        return printed

    def answer(self) -> Any:
        """Wait for the JSON that one of the command's hidden parts replies with."""
        lines = (line for line in self.result().splitlines() if line.startswith('{"answer"'))
        if not (line := next(lines, None)):
            raise VisemoError("The background process ended without an answer")
        return json.loads(line)["answer"]
