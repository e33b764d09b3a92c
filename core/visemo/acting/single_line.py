"""`visemo.perform`: makes a timeline of one line from what a program or the command gives."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..capture.take import Capture
from ..errors import VisemoError, unknown_name, warn
from ..performance.curves import Performance, exact_rate
from ..performance.parameters import FAPS, MAX_FAP, PAD
from ..speech.line import Speech, silence
from . import timeline
from .attitudes.repertoire import parse_attitude
from .directions import directions_note
from .emotion import emotionml
from .emotion.catalog import find_emotion
from .emotion.labels import parse_label
from .emotion.layers import sided_peps
from .keyed_curves import Curve, sampled
from .performer import perform_timeline
from .stress import find_emphases

EmotionGiven = str | Path | Mapping[str, Curve] | None


def _emotion_direction(emotion: EmotionGiven, times: Array, fps: Fraction) -> timeline.Direction:
    if isinstance(emotion, str) and emotion.lower().endswith(emotionml.SUFFIXES):
        emotion = Path(emotion)
    if isinstance(emotion, Path):
        return emotionml.read(emotion, times, float(fps))
    curves = parse_label(emotion) if isinstance(emotion, str) else emotion or {}
    felt = {find_emotion(name): sampled(name, curve, times, 0, 1) for name, curve in curves.items()}
    return timeline.Direction(felt)


def _with_layers(
    direction: timeline.Direction,
    pad: Sequence[Curve],
    pep: Mapping[str, Curve],
    fap: Mapping[int, Curve],
    times: Array,
) -> timeline.Direction:
    if len(pad) != len(PAD):
        raise VisemoError("PAD must be three values: pleasure, arousal and dominance")
    for number in fap.keys() - FAPS:
        raise VisemoError(f"FAP {number!r} is not one of {FAPS[0]} to {FAPS[-1]}")
    return timeline.Direction(
        emotions=direction.emotions,
        pad={
            name: sampled(name, curve, times, -1, 1) + direction.pad.get(name, 0)
            for name, curve in zip(PAD, pad, strict=True)
        },
        pep={name: sampled(name, curve, times, -1, 1) for name, curve in sided_peps(pep).items()},
        fap={
            number: sampled(f"FAP {number}", curve, times, -MAX_FAP, MAX_FAP)
            for number, curve in fap.items()
        },
    )


def perform(
    speech: Speech | None,
    emotion: EmotionGiven = None,
    *,
    pad: Sequence[Curve] = (0, 0, 0),
    pep: Mapping[str, Curve] | None = None,
    fap: Mapping[int, Curve] | None = None,
    attitude: str | None = None,
    emphasize: Mapping[str, float] | None = None,
    prosody: Mapping[str, Curve] | None = None,
    strength: Curve = timeline.STYLE_DIALS["strength"].usual,
    crispness: Curve = timeline.STYLE_DIALS["crispness"].usual,
    liveliness: Curve = timeline.STYLE_DIALS["liveliness"].usual,
    amount: Curve = timeline.STYLE_DIALS["amount"].usual,
    snap: Curve = timeline.STYLE_DIALS["snap"].usual,
    style: str = timeline.NATURAL,
    twos: bool = False,
    capture: Capture | None = None,
    fps: float | Fraction = 30,
    seed: int = 0,
) -> Performance:
    """Act a line, a take or both. Without `emotion`, the TextGrid's tier of that name gives it."""
    if capture and not speech:
        speech = silence(capture.path, capture.duration)
    if not speech:
        raise VisemoError("there is nothing to perform; give speech, a capture or both")
    chosen = parse_attitude(attitude) if attitude else None
    cue = timeline.Cue(
        speech,
        attitude=chosen.name if chosen else None,
        emphases=find_emphases(speech, emphasize),
        take=capture,
        plays_emotion_tier=emotion is None,
        edits=speech.edits,
    )
    rate = exact_rate(fps)
    frames = max(math.ceil(cue.duration * rate - 1e-6), 1)  # a rounding error must not add one
    timeline.check_length(frames, speech.path)
    times = np.arange(frames) / float(rate)

    direction = _emotion_direction(emotion, times, rate)
    direction = _with_layers(direction, pad, pep or {}, fap or {}, times)
    dials = dict(prosody or {})
    for name in dials.keys() - timeline.PROSODY_DIALS:
        raise unknown_name("part of prosody", name, timeline.PROSODY_DIALS)
    dials |= {"strength": strength, "crispness": crispness, "liveliness": liveliness}
    dials |= {"amount": amount, "snap": snap}
    if chosen:
        dials["attitude"] = chosen.strength
    if note := directions_note(speech):
        warn(f"{speech.path}: {note}")
    curves, seed = timeline.style_from(dials, times), seed % timeline.SEEDS
    line = timeline.Timeline([cue], direction, curves, rate, frames, seed)
    return perform_timeline(line._replace(acting_style=style, hold=2 if twos else 1))
