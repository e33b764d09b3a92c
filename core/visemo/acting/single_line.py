"""Brings speech, emotion and life together in a performance."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..arrays import Array, ease_between
from ..capture.take import Capture
from ..errors import VisemoError, blaming, unknown_name
from ..performance.curves import (
    FAPS,
    MAX_FAP,
    SIDED_UNITS,
    UPPER_FAPS,
    UPPER_UNITS,
    Performance,
    exact_rate,
    named,
)
from ..performance.visemes import inventory
from ..speech.line import Speech, silence
from ..speech.syllables import find_emphasis, with_level
from .attitudes.repertoire import find_attitude
from .delivery.line_moves import Delivery, Spoken, Strengths, deliver
from .emotion import emotionml
from .emotion.catalog import find_emotion
from .emotion.expression import PAD, Direction, express, whole_pad
from .emotion.labels import parse_label, tier_curves
from .emotion.layers import sided_peps
from .life import Life, add_life, live
from .lips.articulators import Mouth, speak
from .lips.keyposes import spoken_sounds
from .merge import merge
from .takes import play

# A constant, or (seconds, value) keys to ease between.
Curve = float | Sequence[tuple[float, float]]

MAX_FRAMES = 500_000
STRONGEST = 2


def act(
    mouth: Mouth,
    direction: Direction,
    life: Life,
    fps: Fraction,
    delivery: Delivery | None = None,
    lines: Sequence[Spoken] = (),
) -> Performance:
    frames, said, captured = len(mouth.faps), mouth, None
    if any(line.take for line in lines):
        mouth, life, captured = play(lines, np.arange(frames) / float(fps), mouth, life)
    expression = express(direction, frames)
    if delivery:
        expression.faps[:, np.isin(FAPS, UPPER_FAPS)] *= delivery.gain[:, None]
        expression.units[:, np.isin(SIDED_UNITS, UPPER_UNITS)] *= delivery.gain[:, None]
        expression.units[:] += delivery.units * (1 - captured.strength[:, None] if captured else 1)
    spoken, felt, units = merge(mouth, expression)
    if captured:  # it gives way to a line's lips, but not to its own
        _, own_faps, own_units = merge(said, captured)
        felt, units = felt + own_faps, units + own_units
    add_life(felt, life._replace(head=life.head + expression.head))
    return Performance(
        fps,
        frames,
        named(inventory().names, mouth.visemes),
        named(FAPS, spoken + felt),
        named(FAPS, felt),
        named(SIDED_UNITS, units.clip(0, 1)),
        dict(direction.emotions),
        named(PAD, expression.pad),
    )


def enliven(
    lines: Sequence[Spoken],
    mouth: Mouth,
    direction: Direction,
    strengths: Strengths,
    fps: Fraction,
    seed: int,
    first_frame: int = 0,
) -> tuple[Delivery, Life]:
    times = np.arange(len(mouth.jaw)) / float(fps)
    delivery = deliver(lines, times, whole_pad(direction, len(times)), strengths, seed)
    return delivery, live(seed, float(fps), mouth.jaw, delivery, first_frame)


def check_length(frames: int, name: object) -> None:
    if frames > MAX_FRAMES:
        raise VisemoError(f"{name}: {frames:,} frames is over the limit of {MAX_FRAMES:,}")


def sample(name: str, curve: Curve, times: Array, low: float, high: float) -> Array:
    try:
        keys = np.array(curve if np.ndim(curve) else [(0, curve)], float)
        key_times, values = keys[np.argsort(keys[:, 0], kind="stable")].T
    except (ValueError, TypeError, IndexError):
        raise VisemoError(f"{name} must be a number or a list of (seconds, value)") from None
    if not (np.isfinite(key_times).all() and low <= values.min() and values.max() <= high):
        raise VisemoError(f"{name} must stay from {low} to {high}")
    return ease_between(times, key_times, values[:, None].astype(np.float32))[:, 0]


def emotion_curves(speech: Speech, given: str | Mapping[str, Curve] | None) -> Mapping[str, Curve]:
    if given is not None:
        return parse_label(given) if isinstance(given, str) else given
    with blaming(speech.path):
        return tier_curves(speech.emotion_tier, speech.duration) if speech.emotion_tier else {}


def attitude_level(text: str | None) -> tuple[str, float] | None:
    if not text:
        return None
    name, level = with_level(text, STRONGEST)
    find_attitude(name)
    return name, level


def _strengths(given: Mapping[str, Curve], attitude: float, times: Array) -> Strengths:
    parts = Strengths._fields[:-1]
    for name in given.keys() - set(parts):
        raise unknown_name("part of prosody", name, parts)
    curves = (sample(name, given.get(name, 1), times, 0, STRONGEST) for name in parts)
    return Strengths._make([*curves, np.full(len(times), attitude)])


def perform(
    speech: Speech | None,
    emotion: str | Path | Mapping[str, Curve] | None = None,
    *,
    pad: Sequence[Curve] = (0, 0, 0),
    pep: Mapping[str, Curve] | None = None,
    fap: Mapping[int, Curve] | None = None,
    attitude: str | None = None,
    emphasize: Mapping[str, float] | None = None,
    prosody: Mapping[str, Curve] | None = None,
    capture: Capture | None = None,
    fps: float | Fraction = 30,
    seed: int = 0,
) -> Performance:
    """Act a line, a take or both. Without `emotion`, the TextGrid's tier of that name gives it."""
    if capture and not speech:
        speech = silence(capture.path, capture.duration)
    if not speech:
        raise VisemoError("there is nothing to perform; give speech, a capture or both")
    rate, seconds = exact_rate(fps), max(speech.duration, capture.duration if capture else 0)
    frames = max(math.ceil(seconds * rate - 1e-6), 1)
    check_length(frames, speech.path)
    if len(pad) != len(PAD):
        raise VisemoError("PAD must be three values: pleasure, arousal and dominance")
    for number in (fap or {}).keys() - FAPS:
        raise VisemoError(f"FAP {number!r} is not one of {FAPS[0]} to {FAPS[-1]}")
    times = np.arange(frames) / float(rate)
    if isinstance(emotion, str) and emotion.lower().endswith(emotionml.SUFFIXES):
        emotion = Path(emotion)
    filed = (
        emotionml.read(emotion, times, float(rate)) if isinstance(emotion, Path) else Direction()
    )
    feelings = {} if isinstance(emotion, Path) else emotion_curves(speech, emotion)
    direction = Direction(
        {find_emotion(name): sample(name, each, times, 0, 1) for name, each in feelings.items()}
        | dict(filed.emotions),
        {
            name: sample(name, each, times, -1, 1) + filed.pad.get(name, 0)
            for name, each in zip(PAD, pad, strict=True)
        },
        {name: sample(name, each, times, -1, 1) for name, each in sided_peps(pep or {}).items()},
        {n: sample(f"FAP {n}", each, times, -MAX_FAP, MAX_FAP) for n, each in (fap or {}).items()},
    )
    mouth = speak(spoken_sounds(speech), float(rate), frames)
    manner, level = attitude_level(attitude) or (None, 0)
    lines = [Spoken(speech, 0, manner, find_emphasis(speech, emphasize), capture)]
    strengths = _strengths(prosody or {}, level, times)
    delivery, life = enliven(lines, mouth, direction, strengths, rate, seed % 2**63)
    return act(mouth, direction, life, rate, delivery, lines)
