"""Decodes a recording's channels, by its file's own clock."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import VisemoError
from ..files import opened, opened_media
from .spectra import Chunks
from .wav_file import is_plain_wav, layout_of, pieces

MAX_HOURS = 4
PIECE = 1 << 16  # samples
UNNOTICED = 0.015  # seconds by which a sound may start late


class NoDecoderError(VisemoError):
    """The file may be sound, but nothing here reads its kind."""


def _delay_in(container: Any) -> float:
    if not container.streams.audio:
        return 0
    stream = container.streams.audio[0]
    late = (stream.start_time or 0) * stream.time_base - (container.start_time or 0) / 1e6
    return float(min(late, MAX_HOURS * 3600)) if late > UNNOTICED else 0


def delay_of(path: Path) -> float:
    """Seconds from a video's start to its sound's. Only PyAV can tell."""
    with suppress(ImportError, VisemoError):  # decoding it will say what is wrong
        if not is_plain_wav(path):
            with opened_media(path, "sound file") as container:
                return _delay_in(container)
    return 0


def by_pyav(path: Path, rate: int | None = None, most_channels: int = 64) -> Chunks:
    import av

    with opened_media(path, "sound file") as container:
        if not container.streams.audio:
            raise VisemoError(f"{path}: has no sound")
        layout = "stereo" if container.streams.audio[0].channels > most_channels else None
        floats, delay = av.AudioResampler("flt", layout, rate, PIECE), _delay_in(container)
        for frame in chain(container.decode(audio=0), [None]):
            for part in floats.resample(frame):
                samples = np.nan_to_num(part.to_ndarray()).reshape(part.samples, -1)
                for left in range(round(delay * part.rate), 0, -PIECE):
                    yield part.rate, np.zeros((min(left, PIECE), samples.shape[1]), np.float32)
                delay = 0
                yield part.rate, samples


def _by_audaspace(path: Path) -> Chunks:
    import aud

    try:
        sound = aud.Sound(str(path)).limit(0, MAX_HOURS * 3600 + 1)  # type: ignore[call-arg]
        rate, samples = int(sound.specs[0]), np.asarray(sound.data())
    except aud.error:  # type: ignore[misc]
        raise VisemoError(f"{path}: not a sound file, or damaged") from None
    for start in range(0, len(samples), PIECE):
        yield rate, np.nan_to_num(samples[start : start + PIECE])


def _decoded(path: Path) -> Iterator[tuple[int, Array]]:
    with opened(path) as file:
        if layout := layout_of(file):
            yield from ((layout.rate, piece) for piece in pieces(file, layout))
            return
    # Blender has no PyAV, but most builds have a decoder of their own.
    for decode in (by_pyav, _by_audaspace):
        with suppress(ImportError):
            yield from decode(path)
            return
    cause = "damaged or compressed; " if path.suffix.lower() == ".wav" else ""
    raise NoDecoderError(f"{path}: {cause}this Blender can decode only uncompressed WAV")


def channel_chunks(path: Path, longest: float = MAX_HOURS * 3600) -> Chunks:
    """Pieces of (samples, channels), of a recording that lasts at most so many seconds."""
    count = 0
    for rate, samples in _decoded(path):
        if (count := count + len(samples)) > longest * rate:
            limit = f"{longest / 3600:g} hours" if longest > 3600 else f"{longest / 60:g} minutes"
            raise VisemoError(f"{path}: longer than the limit of {limit}")
        yield rate, samples
