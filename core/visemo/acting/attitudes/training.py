"""Learns an attitude from sentences that were each performed neutrally and then acted."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...errors import VisemoError
from ...files import staged
from ...performance.parameters import SIDED_UNITS, UPPER_UNITS
from ...presets import VERSION
from .channels import CHANNELS, UNITS
from .generator import train_generator
from .repertoire import USUAL_BLINKS
from .take_pairs import Example, read_example

PARTS = 8  # for each half of the face
FACTOR_STEPS = 600
FAINTEST = 5e-4  # of a channel within a part; less is not saved


def _factorised(rows: Array) -> tuple[Array, Array]:
    """Non-negative (rows, PARTS) weights and (PARTS, columns) parts, by Lee and Seung's updates."""
    random = np.random.default_rng(0)
    weights, parts = random.random((len(rows), PARTS)), random.random((PARTS, rows.shape[1]))
    for _ in range(FACTOR_STEPS):
        parts *= weights.T @ rows / (weights.T @ weights @ parts + 1e-12)
        weights *= rows @ parts.T / (weights @ (parts @ parts.T) + 1e-12)
    sizes = parts.max(1) + 1e-12
    return weights * sizes, parts / sizes[:, None]


def _in_parts(contours: Array) -> tuple[Array, Array]:
    """(..., CHANNELS) as (..., P) weights of (P, CHANNELS) parts.

    The voice, head and gaze keep a part for each channel. Each half of the face is factorised.
    """
    rows, axes = contours.reshape(-1, len(CHANNELS)), np.eye(len(CHANNELS))
    weights, parts = [rows[:, : UNITS.start]], [axes[: UNITS.start]]
    is_upper = np.isin(SIDED_UNITS, UPPER_UNITS)
    for half in (is_upper, ~is_upper):
        half_weights, half_parts = _factorised(rows[:, UNITS][:, half].clip(0))
        weights.append(half_weights)
        parts.append(half_parts @ axes[UNITS][half])
    return np.hstack(weights).reshape(*contours.shape[:-1], -1), np.vstack(parts)


def _by_channel(part: Array) -> dict[str, float]:
    values = zip(CHANNELS, part.tolist(), strict=True)
    return {name: round(value, 4) for name, value in values if value > FAINTEST}


def _learned_fields(examples: Sequence[Example]) -> dict[str, object]:
    all_neutral = np.concatenate([example.neutral for example in examples])
    all_acted = np.concatenate([example.acted for example in examples])
    (neutral, acted), parts = _in_parts(np.array([all_neutral, all_acted]))
    lengths = [len(example.acted) for example in examples]
    generator = train_generator(np.split(acted - neutral, np.cumsum(lengths)[:-1]))
    return {name: array.round(6).tolist() for name, array in generator._asdict().items()} | {
        "parts": list(map(_by_channel, parts)),
        "longest": max(lengths) - 2,  # without the silent syllables
    }


def _blinks_a_minute(examples: Sequence[Example]) -> float:
    """One blink at the usual pace is added, as a few seconds may hold none."""
    minutes = sum(example.seconds for example in examples) / 60 + 1 / USUAL_BLINKS
    return (sum(example.blinks for example in examples) + 1) / minutes


def _preset_text(name: str, examples: Sequence[Example]) -> str:
    lines = [f"version = {VERSION}", f'["{name}"]', f"blinks = {_blinks_a_minute(examples):.1f}"]
    lines.append(f'["{name}".learned]')
    for key, value in _learned_fields(examples).items():
        lines.append(f"{key} = {json.dumps(value, separators=(', ', ' = '))}")  # that is TOML
    return "\n".join(lines) + "\n"


def train(
    name: str, pairs: Iterable[tuple[Path, Path]], output: Path, text: str | None = None
) -> int:
    """Write the attitude as a preset, and return how many pairs it was learned from."""
    if not re.fullmatch(r"[\w-]{1,40}", name):
        raise VisemoError(f"{name!r} cannot name an attitude; use letters, digits and hyphens")
    with staged(output) as draft:
        read = (read_example(neutral, acted, text) for neutral, acted in pairs)
        if not (examples := [example for example in read if example]):
            raise VisemoError("no pair of takes says the same words; give --text, or TextGrids")
        draft.write_text(_preset_text(name, examples), encoding="utf-8")
    return len(examples)
