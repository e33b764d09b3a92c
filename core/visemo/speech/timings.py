"""Reads any file of timings as a TextGrid's tiers. The format is told from the content."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from ..errors import DAMAGE, VisemoError, blaming
from ..files import SOUNDS, VIDEOS, WESTERN, find_beside
from .formats import aligner_formats as aligners
from .formats import elan, lyrics, papagayo, substation
from .formats import label_tables as tables
from .formats import mouth_formats as mouths
from .formats import word_formats as words
from .formats.captions import CUE_TIMES, SBV_TIMES, captions, sbv
from .formats.clocks import on_its_sound
from .formats.timed_file import TimedFile
from .hearing.pronunciation import windows_encoding
from .textgrid import BINARY_MARK, TextGrid, parse_binary, parse_text

# The suffixes that `align` never takes for a plain script.
SUBTITLES = (".srt", ".vtt", ".sbv", ".ass", ".ssa")
TIMED_WORDS = (".textgrid", ".ctm", ".json", *SUBTITLES, ".eaf", ".tsv", ".csv", ".pg2")
TIMINGS = (*TIMED_WORDS, ".lrc", ".lab", ".phn", ".pgo", ".lablaut", ".xml", ".dat", ".marks")
_TEXTGRID = re.compile(r'TextGrid( text file)?"')

# How to know each format, and how to read it. The first that fits is taken.
FORMATS: list[tuple[Callable[[TimedFile], object], Callable[[TimedFile], TextGrid]]] = [
    (lambda file: file.data.startswith(BINARY_MARK), lambda file: parse_binary(file.data)),
    (lyrics.is_lrc, lyrics.lrc),
    (papagayo.is_pg2, papagayo.pg2),
    (lambda file: file.has("mouthCues"), mouths.rhubarb_json),
    (lambda file: file.has("tiers"), aligners.montreal),
    (aligners.is_gentle, aligners.gentle),
    (lambda file: file.has("segments", "transcription", "chunks", "words"), words.whisper),
    (words.is_elevenlabs, words.elevenlabs),
    (lambda file: file.lists("time") and file.lists("type"), mouths.polly),
    (mouths.is_azure, mouths.azure),
    (words.is_word_list, words.whisper),
    (lambda file: file.xml.tag == "rhubarbResult", mouths.rhubarb_xml),
    (lambda file: file.xml.tag == "ANNOTATION_DOCUMENT", elan.eaf),
    (lambda file: file.text.startswith("lipsync version"), papagayo.pgo),
    (lambda file: file.text.startswith("MohoSwitch"), mouths.moho),
    (lambda file: _TEXTGRID.search(file.text[:2000]), lambda file: parse_text(file.text)),
    (lambda file: substation.EVENTS.search(file.text), substation.substation),
    (lambda file: CUE_TIMES.search(file.text), captions),
    (tables.find_labels, tables.headed_table),
    (lambda file: SBV_TIMES.search(file.text), sbv),
    (tables.is_xlabel, tables.xlabel),
    (elan.is_export, elan.export),
    (tables.is_ctm, tables.ctm),
    (tables.is_labels, tables.labels),
    (mouths.is_rhubarb_table, mouths.rhubarb_table),
]


def _parse(file: TimedFile) -> TextGrid | None:
    if not file.data.strip(b"\xef\xbb\xbf\xfe\xff\0 \t\r\n"):
        raise VisemoError("empty")
    try:
        read = next((read for fits, read in FORMATS if fits(file)), None)
        return read(file) if read else None
    except (*DAMAGE, StopIteration):
        if not file.is_whole:
            raise
        raise VisemoError("is whole, but not laid out like any timings that Visemo reads") from None


def check_times(path: Path, grid: TextGrid) -> None:
    for tier in grid.tiers:
        for start, end, label in tier.intervals:
            if not -math.inf < start <= end + 1e-3 < math.inf:
                raise VisemoError(f"{path}: {label[:40]!r} runs from {start:g} s to {end:g} s")


def _read(file: TimedFile) -> TextGrid:
    path = file.path
    try:
        with blaming(path):
            grid = _parse(file)
    except (*DAMAGE, StopIteration, RecursionError):
        raise VisemoError(f"{path}: damaged or cut short") from None
    if not grid:
        cause = "not a Praat TextGrid, nor another kind of timings that Visemo reads"
        raise VisemoError(f"{path}: {cause}")
    check_times(path, grid)
    return grid


def recording_of(path: Path, grid: TextGrid) -> Path | None:
    named = path.parent / PureWindowsPath(grid.audio or ".").name
    is_there = named.suffix.lower() in SOUNDS + VIDEOS and named.is_file()
    return find_beside(path) or (named if is_there else None)


def read_timings(path: Path, audio: Path | None = None, language: str | None = None) -> TextGrid:
    """The `audio`, or the sound beside it, may settle a unit of time and where the times start."""
    file = TimedFile(path, windows_encoding(language) if language else WESTERN)
    file.audio = audio or find_beside(path)
    grid = _read(file)
    file.audio = file.audio or recording_of(path, grid)
    return on_its_sound(file, grid)


def has_timings(path: Path) -> bool:
    """Whether or not they fit its sound."""
    with suppress(VisemoError), warnings.catch_warnings(action="ignore"):
        return bool(_read(TimedFile(path, WESTERN)))
    return False


def is_timed(path: Path) -> bool:
    """Whether a script has times. Audacity saves its labels as a .txt."""
    return path.suffix.lower() in TIMED_WORDS or has_timings(path)
