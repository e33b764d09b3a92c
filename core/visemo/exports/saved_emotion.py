"""Saves one frame of a performance as an emotion preset."""

import re
from pathlib import Path

import numpy as np

from ..acting.emotion.catalog import find_emotion
from ..capture.parameter_fit import FAINT_COST, activations
from ..errors import VisemoError
from ..files import StrPath, read_text, staged
from ..performance.arkit import ALL_SHAPES, arkit_weights, unit_shapes
from ..performance.curves import Performance, stacked
from ..performance.parameters import HEAD_FAPS, RADIANS_PER_UNIT, SIDED_UNITS
from ..presets import VERSION, forget_presets, own_folder

FAINTEST = 0.03


def _heading(name: str) -> str:
    return f'version = {VERSION}\n\n[{name}]\ngroup = "Captured"\n'


def _check_name(name: str, output: Path) -> None:
    """Only what was saved here under this name may be replaced."""
    if not re.fullmatch(r"[a-z][a-z0-9_-]{0,39}", name):
        form = "a letter, then up to 39 of a to z, digits and -"
        raise VisemoError(f"{name!r} cannot name an emotion; use {form}")
    if output.is_file():
        if not re.fullmatch(re.escape(_heading(name)) + "units.*\nhead.*\n", read_text(output)):
            raise VisemoError(f"{output}: holds other presets; choose another name")
        return
    try:
        taken = find_emotion(name)
    except VisemoError:
        return
    raise VisemoError(f"{name!r} already means the emotion {taken}; choose another name")


def save_emotion(
    performance: Performance, seconds: float, name: str, output: StrPath | None = None
) -> Path:
    """Save a frame as an emotion, by default among the user's presets, and return the file."""
    name = "-".join(name.lower().split())
    path = Path(output or own_folder() / "emotions" / f"{name}.toml")
    _check_name(name, path)
    if path.suffix.lower() != ".toml":
        raise VisemoError(f"{path}: an emotion must be a .toml")
    last = float(performance.frames / performance.fps)
    if not 0 <= seconds <= last:
        raise VisemoError(f"the moment must be from 0 to {last:.2f} s, not {seconds:g}")
    frame = min(round(seconds * performance.fps), performance.frames - 1)
    shapes = stacked(arkit_weights(performance), ALL_SHAPES, performance.frames)[frame]
    shapes[ALL_SHAPES.index("jawOpen")] -= shapes[ALL_SHAPES.index("mouthClose")]
    amounts = activations(unit_shapes(), shapes[None], FAINT_COST)[0]
    named = zip(SIDED_UNITS, amounts, strict=True)
    units = (f"{unit} = {amount:.2f}" for unit, amount in named if amount > FAINTEST)
    turn = stacked(performance.faps, HEAD_FAPS, performance.frames)[frame]
    head = np.degrees(turn * RADIANS_PER_UNIT)
    angles = ", ".join(f"{angle:.1f}" for angle in head)
    with staged(path) as draft:
        fields = f"units = {{ {', '.join(units)} }}\nhead = [{angles}]\n"
        draft.write_text(_heading(name) + fields, encoding="utf-8")
    forget_presets()
    return path
