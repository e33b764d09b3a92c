"""Finds the `visemo` command, and runs it in the background for what needs compiled packages."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import bpy
from bpy.types import Object

from visemo import VisemoError
from visemo.errors import warn

# Blender knows the add-on by it, and an extension's has a prefix.
PACKAGE = __package__.rpartition(".")[0]
ADDON = Path(__file__).parents[1]
HOME = Path.home() / ".visemo"  # the button installs into a new venv-*, a terminal into venv
BIN = "Scripts" if os.name == "nt" else "bin"
SITE = "Lib/site-packages" if os.name == "nt" else "lib/python*/*-packages"
DONE_FILE = "installed"  # the file that an install leaves in its venv, last of all
_PROGRESS = re.compile(r"(\w+): +(\d+)%")


class NoCommandError(VisemoError):
    """The command is missing or out of date, which installing it would mend."""

    def __init__(self, state: str) -> None:
        remedy = "Install it in the add-on's preferences, or with bpy.ops.visemo.install_command()"
        super().__init__(f"{state}. {remedy}")
        self.state = state


def preferences() -> Any:
    addons = bpy.context.preferences.addons
    return addons[PACKAGE].preferences if PACKAGE in addons else None


@cache
def addon_version() -> str:
    manifest = tomllib.loads((ADDON / "blender_manifest.toml").read_text(encoding="utf-8"))
    return manifest.get("version") or version("visemo")  # only the zip's manifest has one


def named_command() -> str:
    return bpy.path.abspath(own.command) if (own := preferences()) else ""


def version_of(command: str) -> str | None:
    """Read the version from a folder's name, as a panel cannot wait for the command to start."""
    found = Path(command).resolve().parent.parent.glob(f"{SITE}/visemo-*.dist-info")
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


def own_install() -> str | None:
    """Find the command that the button installed, unless its Python went with an old Blender."""
    marks = sorted(HOME.glob(f"venv-*/{DONE_FILE}"), key=os.path.getmtime, reverse=True)
    folders = (mark.with_name(BIN) for mark in marks)
    found = (shutil.which("visemo", path=at) for at in folders if shutil.which("python", path=at))
    return next(filter(None, found), None)


def find_command() -> str | None:
    """Find the command that the preferences name, or else our install, or else any on the PATH."""
    if named := named_command():
        return shutil.which(named)
    ours = list(filter(None, [own_install(), shutil.which("visemo", path=HOME / "venv" / BIN)]))
    if ours:
        return max(ours, key=lambda command: version_of(command) == addon_version())
    places = Path(sys.executable).parent, os.environ.get("PATH", "")
    return shutil.which("visemo", path=os.pathsep.join(map(str, places)))


def mismatch(command: str, found: str | None) -> str | None:
    if found in (None, addon_version()):
        return None
    return f"{command} is version {found}, but the add-on is {addon_version()}"


def required_command() -> str:
    """Find the command or raise. Only our own install must be of the add-on's version."""
    command, named = find_command(), named_command()
    if named and not command:
        raise VisemoError(f"{named}, the command in the add-on's preferences, is not a program")
    if not command:
        raise NoCommandError("This needs the visemo command")
    if not named and command == own_install() and mismatch(command, version_of(command)):
        raise NoCommandError(f"This needs version {addon_version()} of the visemo command")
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
        self.warning: str | None = None
        self._start(arguments)

    def _start(self, arguments: Sequence[object]) -> None:
        command = required_command()
        self.warning = version_warning(command)
        # Transcribing would fetch a model that it lacks.
        offline = {} if bpy.app.online_access else {"HF_HUB_OFFLINE": "1"}
        self._run([command, *arguments], env=os.environ | offline)

    def _run(self, words: Sequence[object], env: dict[str, str]) -> None:
        args = list(map(str, words))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            try:
                self._process = subprocess.Popen(
                    args, stdin=subprocess.DEVNULL, stdout=out, stderr=err, env=env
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
        self._process.terminate()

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
