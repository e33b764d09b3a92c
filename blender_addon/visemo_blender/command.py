"""Finds the `visemo` command, which does the work that needs compiled packages."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import bpy

ADDON = Path(__file__).parent
HOME = Path.home() / ".visemo" / "venv"
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")


def preferences() -> Any:
    addon = bpy.context.preferences.addons.get(__package__)
    return addon and addon.preferences


def find_command() -> str | None:
    """The one that the preferences name, or else our own install, or else any on the PATH."""
    if chosen := (own := preferences()) and own.command:
        return shutil.which(bpy.path.abspath(chosen))
    places = PROGRAMS, Path(sys.executable).parent, os.environ.get("PATH", "")
    return shutil.which("visemo", path=os.pathsep.join(map(str, places)))


def install_line() -> str:
    """For a shell. It uses Blender's Python, and the wheel that came with the add-on."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    package = next(ADDON.glob("wheels/visemo-*.whl"), ADDON.parent.parent)
    steps = [sys.executable, "-m", "venv", HOME], [PROGRAMS / "pip", "install", package]
    return " && ".join(join(list(map(str, step))) for step in steps)
