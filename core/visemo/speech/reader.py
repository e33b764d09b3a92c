"""Reads a line from its timings and its recording."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, blaming, listed, warn
from ..files import SOUNDS, VIDEOS, StrPath, find_beside, refuse_to_overwrite, staged
from ..performance.visemes import REST
from ..sound.audio import Measures, measure
from ..sound.pitch import pitch_at
from .aligner import align_script, fill_in, guess_phones
from .documents import AS_TEXT, SCRIPTS, UNREAD_DOCUMENTS
from .heard_lips import listen_to
from .hearing.languages import Language
from .hearing.pronunciation import ENGLISH, find_language, read_script
from .line import ENVELOPE_RATE, Phone, Speech, edges_of_phones
from .origin import origin_of, outdated, script_beside, write_origin
from .praatio_grids import from_praatio, write_textgrid
from .speakers import Choice, WordsOnlyError, lines_of
from .syllables import sample_times, vowels_of
from .textgrid import TextGrid
from .timings import TIMINGS, check_times, is_timed, read_timings, recording_of
from .turn_tier import names_in_turns, part_of

if TYPE_CHECKING:
    from praatio.data_classes.textgrid import Textgrid

UNSAVED_GRID = Path("<Textgrid>")  # stands for its file in messages
LENGTH_TOLERANCE = 0.5  # seconds
STILL_SPEAKING = 12  # decibels below the line's level, within which what follows it is speech


def _spoken_end(phones: tuple[Phone, ...]) -> float:
    return max((phone.end for phone in phones if phone.viseme != REST), default=0)


def read_lines(path: Path, choice: Choice = Choice(), audio: Path | None = None) -> list[Speech]:  # noqa: B008
    """What each speaker says, without the audio. The one who says most comes first."""
    return lines_of(path, read_timings(path, audio), choice)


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


def with_audio(speech: Speech, audio: Path, listen: bool = True) -> Speech:
    """The line with each phone's loudness, each vowel's pitch, and the lips that are heard."""
    heard, spoken_end = measure(audio), _spoken_end(speech.phones)
    if _lengths_disagree(speech, heard):
        warn(f"{audio}: ends at {heard.duration:.2f} s, its timings at {speech.duration:.2f} s")
    (starts, ends), vowels = edges_of_phones(speech.phones), vowels_of(speech.phones)
    levels, moments = heard.decibels(starts, ends), sample_times(starts[vowels], ends[vowels])
    pitches = pitch_at(heard.coarse, heard.coarse_rate, moments.ravel()).reshape(moments.shape)
    speech = replace(speech, audio=audio, duration=max(heard.duration, spoken_end))
    speech = replace(speech, heard=listen_to(audio) if listen else None)
    return replace(speech, levels=levels, pitches=pitches, envelope=_envelope(heard))


def is_recording(path: Path) -> bool:
    return path.suffix.lower() in SOUNDS + VIDEOS


def _language_of(grid: TextGrid, language: Language) -> Language:
    """A recogniser's file names its own, which is tried first unless the user named one."""
    with suppress(VisemoError):  # espeak-ng lacks some of Whisper's
        if grid.language and not language.is_named:
            return Language(find_language(grid.language))
    return language


def named_language(name: str | None) -> Language:
    return Language(name or "", is_named=bool(name))


def timings_from(
    audio: Path,
    text: str | Path | None,
    language: Language = Language(),  # noqa: B008
    force: bool = False,
) -> TextGrid:
    """`text` is the recording's words, or a file of them, timed or not."""
    if text is None:
        return guess_phones(audio, force)
    if isinstance(text, str):
        return align_script(audio, text, language, force)
    if not is_timed(text):
        return align_script(audio, read_script(text, language.name or ENGLISH), language, force)
    try:
        lines_of(text, read_timings(text, audio, language.name), Choice())
    except WordsOnlyError as error:
        return fill_in(audio, error.grid, error.words, _language_of(error.grid, language))
    raise VisemoError(f"{text}: already has phones")


def words_or_file(text: str, path: Path | None = None) -> str | Path:
    """What was typed where either will do. `path` is where it would be, if it named a file."""
    path = path or Path(text)
    # A mistyped name would otherwise be taken for the words.
    is_one_name = " " not in text or os.sep in text
    looks_like_file = is_one_name and text.lower().endswith((*SCRIPTS, *TIMINGS))
    return path if looks_like_file or os.path.isfile(path) else text  # noqa: PTH113


def line_from(grid: TextGrid, audio: Path) -> Speech:
    """The line that a recording and timings with no file make."""
    return with_audio(lines_of(audio, grid, Choice())[0], audio)


def _timings_for(
    path: Path, recording: Path | None, language: Language, force: bool
) -> tuple[Path, TextGrid, Path | None]:
    """The file that gave the timings, the timings, and the recording that goes with them."""
    if is_recording(path) and path.is_file():
        recording, path = recording or path, find_beside(path, (".textgrid",)) or path
    if path != recording:
        sound = recording or (find_beside(path) if path.is_file() else None)
        if sound and (stale := outdated(path, sound)):
            warn(stale.warning)
            language = language if language.is_named else named_language(stale.language)
            return path, timings_from(sound, stale.text, language, force or stale.force), sound
        grid = read_timings(path, recording, language.name)
        return path, grid, recording or recording_of(path, grid)
    if (script := script_beside(path)) and script.suffix.lower() in UNREAD_DOCUMENTS:
        warn(f"{script}: cannot be read as a script, so it is not used; {AS_TEXT}")
        script = None
    remedy = f"it was aligned with {script.name}" if script else "its phones were guessed"
    warn(f"{path}: no TextGrid is beside it, so {remedy}")
    return path, timings_from(path, script, language, force), recording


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
    force: bool = False,
    listen: bool = True,
) -> Speech:
    """Read timings and the recording beside them. What has no phones is aligned first."""
    recording, named = None if audio is None else Path(audio), named_language(language)
    if isinstance(path, str | os.PathLike):
        path, grid, recording = _timings_for(Path(path), recording, named, force)
    else:
        path, grid = UNSAVED_GRID, from_praatio(path)
        check_times(path, grid)
    try:
        speech = _chosen_line(path, grid, Choice(tier, speaker, alphabet, language))
    except WordsOnlyError as error:
        if not recording:
            raise
        warn(f"{path}: has words but no phones, so they were aligned")
        grid = fill_in(recording, error.grid, error.words, _language_of(grid, named))
        speech = _chosen_line(path, grid, Choice(speaker=speaker if names_in_turns(grid) else None))
    return with_audio(speech, recording, listen) if recording else speech


def align(
    audio: StrPath,
    output: StrPath,
    text: str | Path | None = None,
    *,
    language: str | None = None,
    force: bool = False,
) -> None:
    """Write a TextGrid for a recording. `text` is its words, or a file of them, timed or not."""
    audio, output = Path(audio), Path(output)
    refuse_to_overwrite(output, audio, text if isinstance(text, Path) else None)
    with staged(output) as draft:
        write_textgrid(timings_from(audio, text, named_language(language), force), draft)
        write_origin(origin_of(output, audio, text, language, force), draft)
