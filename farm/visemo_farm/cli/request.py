"""Reads and acts what the commands' options ask for."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import visemo
from visemo.errors import warn
from visemo.file_kinds import Kind, identify
from visemo.sound.audio import measure
from visemo.speech.documents import FOUNTAIN
from visemo.speech.line import silence
from visemo.speech.reader import LENGTH_TOLERANCE, with_audio

from .options import READING

LOOK = ("face", "quality", "size", "transparent")  # the options that rendering takes


def _silence_for(take: visemo.Capture, audio: Path | None) -> visemo.Speech:
    with suppress(visemo.VisemoError):  # an export can do without the sound
        if audio and (seconds := measure(audio).duration) > take.duration + LENGTH_TOLERANCE:
            cut = f"the shot ends with its take at {take.duration:.2f} s"
            warn(f"{audio}: lasts {seconds:.2f} s, but {cut}")
    return silence(take.path, take.duration, audio)


def _line_of(
    path: Path | None, take: visemo.Capture | None, audio: Path | None, choices: dict[str, Any]
) -> visemo.Speech:
    if not path:
        if not take:
            raise click.UsageError("Missing argument 'SPEECH'.")
        return _silence_for(take, audio or take.audio)
    speech = visemo.read_speech(path, audio, **choices)
    if take and take.audio and not speech.audio:
        return with_audio(speech, take.audio, choices["listen"])
    return speech


def perform_with(
    path: Path | None,
    *,
    capture: Path | None,
    rest: float | None,
    units: str | None,
    audio: Path | None,
    emotion: Sequence[str],
    pad: tuple[float, float, float] | None,
    pep: Sequence[tuple[str, float]],
    fap: Sequence[tuple[int, float]],
    seed: int,
    attitude: str | None,
    emphasize: Sequence[tuple[str, float]],
    prosody: Sequence[tuple[str, float]],
    cast: object = (),
    voices: object = (),
    takes: object = None,
    voice: bool = False,
    stutter: float = 0,
    **options: Any,
) -> tuple[visemo.Speech, visemo.Performance]:
    """Read and act a line, a take or both, as `performance_options` ask."""
    match path and identify(path).kind:
        case Kind.TAKE if not capture:
            path, capture = None, path
        case Kind.VIDEO if not capture:
            warn(f"{path}: only its sound is used; --capture would copy its face")
        case Kind.SCRIPT if path and path.suffix.lower() in FOUNTAIN:
            remedy = "export its captions, or `visemo say` it and export a --speaker of that"
            raise visemo.VisemoError(f"{path}: is a screenplay; {remedy}")
        case Kind.EMOTION_MARKUP:
            raise visemo.VisemoError(f"{path}: is EmotionML; name it with --emotion")
    if cast or voices or takes:
        raise visemo.VisemoError("--cast, --voices and --takes go with a scene, or its captions")
    if rest is not None and not capture:
        raise visemo.VisemoError("--rest goes with a take; name one with --capture")
    if units and not capture:
        raise visemo.VisemoError("--units goes with a take; name one with --capture")
    take = visemo.read_capture(capture, rest=rest, units=units) if capture else None
    choices = {name: options.pop(name) for name in READING}
    speech = _line_of(path, take, audio, choices)
    mix = "+".join(emotion) if emotion else None
    shared: dict[str, Any] = {"attitude": attitude, "emphasize": dict(emphasize), "seed": seed}
    if voice or stutter:
        if take and not path:
            raise visemo.VisemoError(f"{take.path}: its voice can change only with a TextGrid")
        if take:
            warn(f"{take.path}: keeps its own timing, while the voice's changes")
        scratch = tempfile.TemporaryDirectory(prefix="visemo-")
        sound = Path(click.get_current_context().with_resource(scratch), f"{speech.path.stem}.wav")
        asked = {"emotion": mix, **shared} if voice else {"emotion": {}, "seed": seed}
        speech = visemo.voice(speech, sound, stutter=stutter, **asked)
    return speech, visemo.perform(
        speech,
        mix,
        pad=pad or (0, 0, 0),
        pep=dict(pep),
        fap=dict(fap),
        prosody=dict(prosody),
        capture=take,
        **shared,
        **options,
    )
