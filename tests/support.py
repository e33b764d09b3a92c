"""Inputs that several tests share."""

import ctypes
import os
import shutil
import sysconfig
import wave
from pathlib import Path

import numpy as np
import pytest

import visemo
from visemo.os_compat import lacks_opengl_driver
from visemo.shots.frozen_files import link_or_copy
from visemo.sound.ear import can_hear

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "tests/lines"
HELLO = EXAMPLES / "hello.TextGrid"
WORDED = ROOT / "examples/hello.TextGrid"  # "hello give me a line and watch me perform"
SHARED = ROOT.parent / "shared"
SPEECH = SHARED / "data/speech"
PAIRS = SPEECH / "pairs"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="no third-party data in ../shared")
needs_ear = pytest.mark.skipif(not can_hear(), reason="the build could not fetch the encoder")
NO_OPENGL = "no graphics driver has OpenGL"
needs_opengl = pytest.mark.skipif(lacks_opengl_driver(), reason=NO_OPENGL)
is_windows = os.name == "nt"
is_wine = is_windows and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
needs_posix = pytest.mark.skipif(is_windows, reason="it uses what only POSIX has")
needs_windows = pytest.mark.skipif(not is_windows, reason="only Windows locks an open file")


def timed(labels, length=0.1, start=0.0):
    """Rows from "h E:0.3 l": a label may carry its own length, and _ is a silence."""
    rows = []
    for word in labels.split():
        label, _, own = word.partition(":")
        end = round(start + float(own or length), 6)
        rows.append((start, end, "" if label == "_" else label))
        start = end
    return rows


def textgrid_text(**tiers):
    """A short TextGrid. Rows of two make a point tier."""
    end = max(row[-2] for rows in tiers.values() for row in rows)
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", 0, end, "<exists>"]
    lines.append(len(tiers))
    for name, rows in tiers.items():
        lines += ['"TextTier"' if len(rows[0]) == 2 else '"IntervalTier"', f'"{name}"', 0, end]
        lines.append(len(rows))
        for *times, label in rows:
            lines += [*times, '"' + label.replace('"', '""') + '"']
    return "\n".join(map(str, lines)) + "\n"


def write_grid(path, phones, **tiers):
    rows = timed(phones) if isinstance(phones, str) else phones
    path.write_text(textgrid_text(phones=rows, **tiers), encoding="utf-8")
    return path


def write_wav(path, samples, rate=16000):
    """Several channels are columns."""
    with wave.open(str(path), "wb") as file:
        file.setparams(
            (np.shape(samples)[1] if np.ndim(samples) > 1 else 1, 2, rate, 0, "NONE", "")
        )
        file.writeframes((np.asarray(samples) * 32767).astype("<i2").tobytes())
    return path


def tone(seconds, level=0.5, rate=16000):
    return level * np.sin(2 * np.pi * 200 * np.arange(round(seconds * rate)) / rate)


def lip_gap(performance):
    """In millimetres."""
    return -(performance.faps.get(4, 0) + performance.faps[5]) / 46


def at(performance, curve, seconds):
    return np.interp(seconds, performance.times, curve)


def refusal(action, *arguments, **options):
    with pytest.raises(visemo.VisemoError) as caught:
        action(*arguments, **options)
    return str(caught.value)


def _link(source, target):
    link_or_copy(Path(source), Path(target))


def only_blender(folder):
    """An environment in which `python -S` finds only what Blender ships, and no settings."""
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not (package.is_dir() and package.name.startswith(("bpy", "numpy", "attr", "cattr"))):
            continue
        if is_windows:  # where a symbolic link takes a privilege
            shutil.copytree(package, folder / package.name, copy_function=_link)
        else:
            (folder / package.name).symlink_to(package)
    (folder / "user").mkdir()
    own = os.environ | {"PYTHONPATH": str(folder), "BLENDER_USER_RESOURCES": str(folder / "user")}
    own.pop("BLENDER_USER_EXTENSIONS", None)
    return own
