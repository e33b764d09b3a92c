"""Reads a line from its timings and its recording."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, blaming, listed, warn
from ..files import SOUNDS, VIDEOS, StrPath, find_beside, refuse_to_overwrite, staged
from ..performance.visemes import REST
from ..sound.audio import Measures, measure
from ..sound.pitch import pitch_at
from .aligner import align_script, fill_in, guess_phones
from .hearing.languages import in_any_language
from .hearing.pronunciation import ENGLISH, find_language, read_script
from .line import ENVELOPE_RATE, Phone, Speech, edges_of_phones
from .praatio_grids import from_praatio, write_textgrid
from .speakers import Choice, WordsOnlyError, lines_of
from .syllables import sample_times, vowels_of
from .textgrid import TextGrid
from .timings import TIMED_WORDS, check_times, is_timed, read_timings
from .turn_tier import names_in_turns, part_of

if TYPE_CHECKING:
    from praatio.data_classes.textgrid import Textgrid

UNSAVED_GRID = Path("<Textgrid>")  # stands for its file in messages
LENGTH_TOLERANCE = 0.5  # seconds
STILL_SPEAKING = 12  # decibels below the line's level, within which what follows it is speech


def _spoken_end(phones: tuple[Phone, ...]) -> float:
    return max((phone.end for phone in phones if phone.viseme != REST), default=0)


def read_lines(path: Path, choice: Choice = Choice()) -> list[Speech]:  # noqa: B008
    """What each speaker says, without the audio. The one who says most comes first."""
    return lines_of(path, read_timings(path), choice)


def _lengths_disagree(speech: Speech, heard: Measures) -> bool:
    """Timings may stop at the last word. They must not run on, or miss much that is said."""
    if heard.duration <= speech.duration + LENGTH_TOLERANCE:
        return speech.duration > heard.duration + LENGTH_TOLERANCE
    edges = np.array([0, speech.duration, heard.duration])
    during, after = heard.decibels(edges[:-1], edges[1:])
    return bool(after > during - STILL_SPEAKING)


def _envelope(heard: Measures) -> Array:
    moments = np.arange(int(heard.duration * ENVELOPE_RATE) + 1) / ENVELOPE_RATE
    power = np.hstack([heard.power, 0])
    levels = np.sqrt(np.interp(moments / heard.block - 0.5, np.arange(len(power)), power))
    return (255 * levels / (np.quantile(levels, 0.995) + 1e-9)).clip(0, 255).astype(np.uint8)


def with_audio(speech: Speech, audio: Path) -> Speech:
    """The line with each phone's loudness and each vowel's pitch."""
    heard, spoken_end = measure(audio), _spoken_end(speech.phones)
    if _lengths_disagree(speech, heard):
        warn(f"{audio}: ends at {heard.duration:.2f} s, its timings at {speech.duration:.2f} s")
    (starts, ends), vowels = edges_of_phones(speech.phones), vowels_of(speech.phones)
    levels, moments = heard.decibels(starts, ends), sample_times(starts[vowels], ends[vowels])
    pitches = pitch_at(heard.coarse, heard.coarse_rate, moments.ravel()).reshape(moments.shape)
    speech = replace(speech, audio=audio, duration=max(heard.duration, spoken_end))
    return replace(speech, levels=levels, pitches=pitches, envelope=_envelope(heard))


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in SOUNDS + VIDEOS


def recording_of(path: Path, grid: TextGrid) -> Path | None:
    named = path.parent / PureWindowsPath(grid.audio or ".").name
    return find_beside(path) or (named if is_recording(named) and named.is_file() else None)


def _stated_language(grid: TextGrid) -> str:
    with suppress(VisemoError):  # espeak-ng lacks some of Whisper's
        return find_language(grid.language or ENGLISH)
    return ENGLISH


def first_language(text: str | Path | None) -> str:
    """The one to try first, when nobody has chosen. A recogniser's file names its own."""
    if isinstance(text, Path) and is_timed(text):
        with warnings.catch_warnings(action="ignore"):  # they come when it is aligned
            return _stated_language(read_timings(text))
    return ENGLISH


def timings_from(audio: Path, text: str | Path | None, language: str | None = None) -> TextGrid:
    """`text` is the recording's words, or a file of them, timed or not."""
    if not language:
        return in_any_language(partial(timings_from, audio, text), first_language(text))[0]
    if text is None:
        return guess_phones(audio)
    if isinstance(text, str):
        return align_script(audio, text, language)
    if not is_timed(text):
        return align_script(audio, read_script(text, language), language)
    try:
        lines_of(text, read_timings(text, audio, language), Choice())
    except WordsOnlyError as error:
        return fill_in(audio, error.grid, error.words, language)
    raise VisemoError(f"{text}: already has phones")


def words_or_file(text: str, path: Path | None = None) -> str | Path:
    """What was typed where either will do. `path` is where it would be, if it named a file."""
    path = path or Path(text)
    # A mistyped name would otherwise be taken for the words.
    is_one_name = " " not in text or os.sep in text
    looks_like_file = is_one_name and text.lower().endswith((".txt", ".lab", *TIMED_WORDS))
    return path if looks_like_file or os.path.isfile(path) else text  # noqa: PTH113


def line_from(grid: TextGrid, audio: Path) -> Speech:
    """The line that a recording and timings with no file make."""
    return with_audio(lines_of(audio, grid, Choice())[0], audio)


def script_beside(audio: Path) -> Path | None:
    return find_beside(audio, (".txt",)) if audio.is_file() else None


def _timings_for(
    path: Path, recording: Path | None, language: str | None
) -> tuple[Path, TextGrid, Path | None]:
    """The file that gave the timings, the timings, and the recording that goes with them."""
    if is_recording(path) and path.is_file():
        recording, path = recording or path, find_beside(path, (".textgrid",)) or path
    if path != recording:
        grid = read_timings(path, recording, language)
        return path, grid, recording or recording_of(path, grid)
    script = script_beside(path)
    remedy = f"it was aligned with {script.name}" if script else "its phones were guessed"
    warn(f"{path}: no TextGrid is beside it, so {remedy}")
    return path, timings_from(path, script, language), recording


def _chosen_line(path: Path, grid: TextGrid, choice: Choice) -> Speech:
    names = names_in_turns(grid)
    if names and choice.speaker:
        with blaming(path):
            grid = part_of(grid, choice.speaker)
        return lines_of(path, grid, choice._replace(speaker=None))[0]
    speech, *others = lines_of(path, grid, choice)
    if others:
        unused = ", ".join(repr(other.speaker) for other in others)
        warn(f"{path}: using the speaker {speech.speaker!r}, not {unused}")
    elif names[1:]:
        whose = listed(list(map(repr, names)))
        warn(f"{path}: one face says the words of {whose}; name a speaker to choose one")
    return speech


def read_speech(
    path: "StrPath | Textgrid",
    audio: StrPath | None = None,
    *,
    tier: str | None = None,
    speaker: str | None = None,
    alphabet: str | None = None,
    language: str | None = None,
) -> Speech:
    """Read timings and the recording beside them. What has no phones is aligned first."""
    recording = None if audio is None else Path(audio)
    if isinstance(path, str | os.PathLike):
        path, grid, recording = _timings_for(Path(path), recording, language)
    else:
        path, grid = UNSAVED_GRID, from_praatio(path)
        check_times(path, grid)
    try:
        speech = _chosen_line(path, grid, Choice(tier, speaker, alphabet, language))
    except WordsOnlyError as error:
        if not recording:
            raise
        warn(f"{path}: has words but no phones, so they were aligned")
        filled_in = partial(fill_in, recording, error.grid, error.words)
        first = _stated_language(grid)
        grid = filled_in(language) if language else in_any_language(filled_in, first)[0]
        speech = _chosen_line(path, grid, Choice(speaker=speaker if names_in_turns(grid) else None))
    return with_audio(speech, recording) if recording else speech


def align(
    audio: StrPath, output: StrPath, text: str | Path | None = None, *, language: str | None = None
) -> None:
    """Write a TextGrid for a recording. `text` is its words, or a file of them, timed or not."""
    audio, output = Path(audio), Path(output)
    refuse_to_overwrite(output, audio, text if isinstance(text, Path) else None)
    with staged(output) as draft:
        write_textgrid(timings_from(audio, text, language), draft)
