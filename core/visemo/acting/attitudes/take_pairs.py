"""Reads one sentence, performed neutrally and then acted, as two sets of contours."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...arrays import Array
from ...capture.films import measure, track
from ...capture.parameter_fit import activations
from ...capture.take import Measured
from ...capture.take_files import sound_beside
from ...capture.take_tables import read_table
from ...errors import VisemoError, blaming, warn
from ...files import find_beside
from ...performance.arkit import ALL_SHAPES, GAZE_DEGREES, unit_shapes
from ...performance.parameters import PITCH, YAW
from ...speech.line import Speech
from ...speech.reader import line_from, read_speech, timings_from
from ...speech.syllables import syllables_of
from .channels import CHANNELS, ENERGY, GAZE, HEAD, RHYTHM, TONE, UNITS
from .sentences import sample_moments

BLINK_FILTER = 0.45  # seconds; a blink is shorter than half of this
BLINK_DEPTH = 0.3  # of action unit 43, beyond its median
SHORTEST_SYLLABLE = 0.01  # seconds that are added, so that a length always has a logarithm


class Example(NamedTuple):
    neutral: Array  # (syllables + 2, 3, CHANNELS)
    acted: Array
    # Of the acted take.
    blinks: int
    seconds: float


def _speech(path: Path, text: str | None) -> Speech:
    audio = sound_beside(path) if path.suffix.lower() == ".csv" else path
    if not audio:
        raise VisemoError(f"{path}: no sound of that name is beside it")
    if text and not find_beside(path, (".textgrid",)):
        return line_from(timings_from(audio, text), audio)
    return read_speech(audio)


def _measured_pair(neutral: Path, acted: Path) -> tuple[Measured, Measured]:
    """Films are both measured from the neutral one's resting face."""
    if neutral.suffix.lower() == ".csv":
        return read_table(neutral), read_table(acted)
    neutral_film, acted_film = track(neutral), track(acted)
    with blaming(neutral):
        return measure(neutral_film, neutral_film), measure(acted_film, neutral_film)


def _face_channels(take: Measured) -> Array:
    """(N, CHANNELS) on the take's own frames, with zeros for the voice."""

    def left_eye(way: str) -> Array:
        return take.shapes[:, ALL_SHAPES.index(f"eyeLook{way}Left")]

    looks = np.column_stack([left_eye("Down") - left_eye("Up"), left_eye("Out") - left_eye("In")])
    channels = np.zeros((len(take.times), len(CHANNELS)))
    channels[:, UNITS] = activations(unit_shapes(), take.shapes)
    channels[:, HEAD] = take.head
    channels[:, GAZE] = looks * GAZE_DEGREES + take.head[:, [PITCH, YAW]]
    return channels


def _count_blinks(channels: Array) -> int:
    lids = channels[:, CHANNELS.index("43L")]
    is_shut = lids > np.median(lids) + BLINK_DEPTH
    return int(np.sum(is_shut[1:] & ~is_shut[:-1]))


def _contours(speech: Speech, times: Array, channels: Array) -> Array:
    """The face without its blinks, and the voice, sampled three times a syllable."""
    syllables = syllables_of(speech)
    if not len(syllables.starts) or speech.pitches is None or not speech.pitches.any():
        raise VisemoError(f"{speech.path}: no voice was heard")
    odd_window = int(BLINK_FILTER * len(times) / np.ptp(times)) | 1
    steady = median_filter(channels, (odd_window, 1), mode="nearest")
    moments = sample_moments(syllables, slice(None))
    contours = np.stack([np.interp(moments, times, curve) for curve in steady.T], -1)
    usual_semitones = 12 * np.log2(np.median(speech.pitches[speech.pitches > 0]))
    voice = {
        TONE: syllables.pitch + usual_semitones,
        RHYTHM: np.log(syllables.ends - syllables.starts + SHORTEST_SYLLABLE)[:, None],
        ENERGY: syllables.loudness[:, None],
    }
    for channel, values in voice.items():  # the silent syllables repeat their neighbours
        contours[..., channel] = np.pad(values, ((1, 1), (0, 0)), "edge")
    return contours


def read_example(neutral: Path, acted: Path, text: str | None = None) -> Example | None:
    """None, with a warning, if they do not say the same."""
    for path in (neutral, acted):
        if not path.is_file():
            raise VisemoError(f"{path}: No such file")
    neutral_line, acted_line = _speech(neutral, text), _speech(acted, text)
    wanted, said = len(syllables_of(neutral_line).starts), len(syllables_of(acted_line).starts)
    if said != wanted:
        warn(f"{acted}: has {said} syllables and {neutral.name} {wanted}; left out")
        return None
    neutral_take, acted_take = _measured_pair(neutral, acted)
    acted_face = _face_channels(acted_take)
    return Example(
        neutral=_contours(neutral_line, neutral_take.times, _face_channels(neutral_take)),
        acted=_contours(acted_line, acted_take.times, acted_face),
        blinks=_count_blinks(acted_face),
        seconds=float(np.ptp(acted_take.times)),
    )
