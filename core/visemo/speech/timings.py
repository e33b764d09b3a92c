"""Reads any file of timings as a TextGrid's tiers. The format is told from the content."""

import math
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import DAMAGE, VisemoError, blaming
from ..files import WESTERN
from .formats import aligner_formats as aligners
from .formats import elan
from .formats import label_tables as tables
from .formats import mouth_formats as mouths
from .formats import word_formats as words
from .formats.captions import CUE_TIMES, captions
from .formats.timed_file import TimedFile
from .hearing.pronunciation import windows_encoding
from .textgrid import BINARY_MARK, TextGrid, parse_binary, parse_text

# The suffixes that `align` never takes for a plain script.
TIMED_WORDS = (".textgrid", ".ctm", ".json", ".srt", ".vtt", ".eaf", ".tsv", ".csv")
TIMINGS = (*TIMED_WORDS, ".lab", ".phn", ".pgo", ".lablaut", ".xml", ".dat", ".marks")
_TEXTGRID = re.compile(r'TextGrid( text file)?"')

# How to know each format, and how to read it. The first that fits is taken.
FORMATS: list[tuple[Callable[[TimedFile], object], Callable[[TimedFile], TextGrid]]] = [
    (lambda file: file.data.startswith(BINARY_MARK), lambda file: parse_binary(file.data)),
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
    (lambda file: file.text.startswith("lipsync version"), mouths.papagayo),
    (lambda file: file.text.startswith("MohoSwitch"), mouths.moho),
    (lambda file: _TEXTGRID.search(file.text[:2000]), lambda file: parse_text(file.text)),
    (lambda file: CUE_TIMES.search(file.text), captions),
    (tables.find_labels, tables.headed_table),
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


def read_timings(path: Path, audio: Path | None = None, language: str | None = None) -> TextGrid:
    """The length of the `audio`, or of the sound beside it, may settle a unit of time."""
    file = TimedFile(path, audio, windows_encoding(language) if language else WESTERN)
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


def has_timings(path: Path) -> bool:
    with suppress(VisemoError), warnings.catch_warnings(action="ignore"):
        return bool(read_timings(path))
    return False


def is_timed(path: Path) -> bool:
    """Whether a script has times. Audacity saves its labels as a .txt."""
    return path.suffix.lower() in TIMED_WORDS or has_timings(path)
