"""Finds the `visemo` command, and runs it in the background for what needs compiled packages."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from visemo import VisemoError
from visemo.errors import warn

PACKAGE = __package__  # Blender knows the add-on by it, and an extension's has a prefix
ADDON = Path(__file__).parent
HOME = Path.home() / ".visemo" / "venv"
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")
NO_COMMAND = "This needs the visemo command; the add-on's preferences show how to install it"
_PROGRESS = re.compile(r"(\w+): +(\d+)%")


def preferences() -> Any:
    addon = bpy.context.preferences.addons.get(PACKAGE)
    return addon and addon.preferences


def find_command() -> str | None:
    """The one that the preferences name, or else our own install, or else any on the PATH."""
    if chosen := (own := preferences()) and own.command:
        return shutil.which(bpy.path.abspath(chosen))
    places = PROGRAMS, Path(sys.executable).parent, os.environ.get("PATH", "")
    return shutil.which("visemo", path=os.pathsep.join(map(str, places)))


def install_line() -> str:
    """For a shell. It uses Blender's Python, and the wheels that came with the add-on."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    package = next(ADDON.glob("wheels/visemo-*.whl"), ADDON.parent.parent)
    make: list[object] = [sys.executable, "-m", "venv", HOME]
    pip = [PROGRAMS / "pip"]
    # Debian's Python cannot put pip into a venv, so ours runs straight from its wheel.
    if own_pip := next(ADDON.glob("installer/pip-*.whl"), None):
        make.append("--without-pip")
        pip = [PROGRAMS / "python", own_pip / "pip"]
    steps = make, [*pip, "install", package]
    return " && ".join(join(list(map(str, step))) for step in steps)


def saved_alone(objects: list[Any]) -> Path:
    """A passing .blend that holds these objects, for the command to open."""
    scene, path = bpy.data.scenes.new("Visemo"), Path(bpy.app.tempdir, "visemo-rig.blend")
    scene.frame_current = bpy.context.scene.frame_current
    for each in objects:
        scene.collection.objects.link(each)
    bpy.data.libraries.write(str(path), {scene}, path_remap="ABSOLUTE")
    bpy.data.scenes.remove(scene)
    return path


def _text_of(log: Path) -> str:
    return log.read_text(encoding="utf-8", errors="replace")


class Job:
    """Runs the command."""

    def __init__(self, arguments: Sequence[object]) -> None:
        # Files, as a pipe that nobody drains would stall the command.
        self._folder = tempfile.TemporaryDirectory(prefix="visemo-", ignore_cleanup_errors=True)
        self._out, self._err = Path(self._folder.name, "out"), Path(self._folder.name, "err")
        self._start(arguments)

    def _start(self, arguments: Sequence[object]) -> None:
        if not (command := find_command()):
            raise VisemoError(NO_COMMAND)
        self._run([command, *arguments])

    def _run(self, words: Sequence[object], **options: Any) -> None:
        with self._out.open("wb") as out, self._err.open("wb") as err:
            try:
                self._process = subprocess.Popen(
                    list(map(str, words)),
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    **options,
                )
            except OSError as error:
                raise VisemoError(f"{words[0]}: {error.strerror}") from None

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    @property
    def progress(self) -> str:
        steps = _PROGRESS.findall(_text_of(self._err)[-2000:])
        return "{} {}%".format(*steps[-1]) if steps else "Starting"

    def cancel(self) -> None:
        self._process.terminate()

    def result(self) -> str:
        """Wait for what the command prints. Its warnings and its error become ours."""
        status, lines = self._process.wait(), _text_of(self._err).splitlines()
        printed = _text_of(self._out)
        self._folder.cleanup()
        for line in lines:
            if "Warning: " in line:
                warn(line.partition("Warning: ")[2])
        if status:
            last = lines[-1] if lines else f"The visemo command ended with status {status}"
            raise VisemoError(last.rpartition("Error: ")[2])
        return printed

    def answer(self) -> Any:
        """What one of the command's hidden parts replies."""
        lines = (line for line in self.result().splitlines() if line.startswith('{"answer"'))
        return json.loads(next(lines))["answer"]
