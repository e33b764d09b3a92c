"""Learns an attitude from sentences that were each performed neutrally and then acted."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...arrays import Array
from ...errors import VisemoError, warn
from ...files import staged
from ...performance.curves import UPPER_UNITS
from ...presets import VERSION
from ...speech.aligner import transcribe
from ...speech.audio import find_beside
from ...speech.line import Speech
from ...speech.reader import Choice, lines_of, read_speech, with_audio
from ...speech.syllables import syllables_of
from .generator import train_generator
from .repertoire import CHANNELS, ENERGY, PITCH, RHYTHM, UNITS, USUAL_BLINKS
from .sentences import moments_of
from .take_pairs import Take, count_blinks, read_takes

COMPONENTS = 8  # for each half of the face
BLINK_FILTER = 0.45  # seconds; a blink is shorter than half of this


class Example(NamedTuple):
    neutral: Array  # (syllables + 2, 3, CHANNELS)
    acted: Array
    blinks: int
    seconds: float


def _speech(path: Path, text: str | None) -> Speech:
    audio = find_beside(path) if path.suffix.lower() == ".csv" else path
    if not audio:
        raise VisemoError(f"{path}: no sound of that name is beside it")
    if text and not find_beside(path, (".textgrid",)):
        return with_audio(lines_of(path, transcribe(audio, text), Choice())[0], audio)
    return read_speech(audio)


def stylise(speech: Speech, take: Take) -> Array:
    syllables = syllables_of(speech)
    if not len(syllables.starts) or speech.pitches is None or not speech.pitches.any():
        raise VisemoError(f"{speech.path}: no voice was heard")
    window = int(BLINK_FILTER * len(take.times) / np.ptp(take.times)) | 1
    steady = median_filter(take.channels, (window, 1), mode="nearest")
    moments = moments_of(syllables, slice(None))
    samples = np.stack([np.interp(moments, take.times, column) for column in steady.T], -1)
    usual = 12 * np.log2(np.median(speech.pitches[speech.pitches > 0]))
    voice = {
        PITCH: syllables.pitch + usual,
        RHYTHM: np.log(syllables.ends - syllables.starts + 0.01)[:, None],
        ENERGY: syllables.loudness[:, None],
    }
    for channel, values in voice.items():
        samples[..., channel] = np.pad(values, ((1, 1), (0, 0)), "edge")
    return samples


def read_example(neutral: Path, acted: Path, text: str | None = None) -> Example | None:
    """None, with a warning, if they do not say the same."""
    paths = neutral, acted
    for path in paths:
        if not path.is_file():
            raise VisemoError(f"{path}: No such file")
    lines = [_speech(path, text) for path in paths]
    counts = [len(syllables_of(line).starts) for line in lines]
    if counts[0] != counts[1]:
        warn(f"{acted}: has {counts[1]} syllables and {neutral.name} {counts[0]}; left out")
        return None
    takes = read_takes(*paths)
    first, second = map(stylise, lines, takes)
    return Example(first, second, count_blinks(takes[1]), float(np.ptp(takes[1].times)))


def factorise(rows: Array, count: int) -> tuple[Array, Array]:
    """Non-negative weights and parts, by Lee and Seung's updates."""
    random = np.random.default_rng(0)
    weights, parts = random.random((len(rows), count)), random.random((count, rows.shape[1]))
    for _ in range(600):
        parts *= weights.T @ rows / (weights.T @ weights @ parts + 1e-12)
        weights *= rows @ parts.T / (weights @ (parts @ parts.T) + 1e-12)
    sizes = parts.max(1) + 1e-12
    return weights * sizes, parts / sizes[:, None]


def learn(examples: Sequence[Example]) -> dict[str, object]:
    both = np.array([np.concatenate(each) for each in list(zip(*examples, strict=True))[:2]])
    rows, axes = both.reshape(-1, len(CHANNELS)), np.eye(len(CHANNELS))
    is_upper = np.isin(CHANNELS[UNITS], UPPER_UNITS)
    weights, parts = [rows[:, : UNITS.start]], [axes[: UNITS.start]]
    for half in (is_upper, ~is_upper):
        own_weights, own_parts = factorise(rows[:, UNITS][:, half].clip(0), COMPONENTS)
        weights.append(own_weights)
        parts.append(own_parts @ axes[UNITS][half])
    neutral, acted = np.hstack(weights).reshape(*both.shape[:3], -1)
    generator = train_generator(
        np.split(acted - neutral, np.cumsum([len(each.acted) for each in examples])[:-1])
    )
    named = [
        {
            name: round(value, 4)
            for name, value in zip(CHANNELS, part.tolist(), strict=True)
            if value > 5e-4
        }
        for part in np.vstack(parts)
    ]
    return {name: array.round(6).tolist() for name, array in generator._asdict().items()} | {
        "parts": named,
        "longest": max(len(each.acted) for each in examples) - 2,
    }


def train(
    name: str, pairs: Iterable[tuple[Path, Path]], output: Path, text: str | None = None
) -> int:
    """Write the attitude as a preset, and return how many pairs it was learned from."""
    if not re.fullmatch(r"[\w-]{1,40}", name):
        raise VisemoError(f"{name!r} cannot name an attitude; use letters, digits and hyphens")
    with staged(output) as draft:
        if not (examples := list(filter(None, (read_example(*pair, text) for pair in pairs)))):
            raise VisemoError("no pair of takes says the same words; give --text, or TextGrids")
        # One blink at the usual pace is added, as a few seconds may hold none.
        minutes = sum(each.seconds for each in examples) / 60 + 1 / USUAL_BLINKS
        blinks = (sum(each.blinks for each in examples) + 1) / minutes
        lines = [
            f"version = {VERSION}",
            f'["{name}"]',
            f"blinks = {blinks:.1f}",
            f'["{name}".learned]',
        ]
        lines += [
            f"{key} = {json.dumps(value, separators=(', ', ' = '))}"
            for key, value in learn(examples).items()
        ]
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return len(examples)
