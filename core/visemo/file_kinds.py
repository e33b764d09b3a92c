"""Says what a file is, for whatever takes more than one kind."""

import re
import warnings
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from .capture.audio2face import is_audio2face
from .capture.table_cells import find_shapes
from .capture.take import MARKER_FILES
from .capture.take_tables import find_face_cap
from .files import SOUNDS, VIDEOS, read_bytes, read_text
from .speech.documents import DOCUMENTS, FOUNTAIN
from .speech.line import Speech
from .speech.speakers import Choice, WordsOnlyError, lines_of
from .speech.textgrid import Tier
from .speech.timings import has_timings, read_timings
from .tables import Table, find_table

SHOT_COLUMNS = ("file", "speech", "textgrid", "blend")  # a shot list has one of them


class Kind(Enum):
    RECORDING = auto()
    VIDEO = auto()  # a recording or a take, as the user says
    TIMINGS = auto()
    TIMED_WORDS = auto()  # timings without phones, which must be aligned
    SCRIPT = auto()
    TAKE = auto()
    EMOTION_MARKUP = auto()
    SCENE = auto()
    SHOT_LIST = auto()


BY_SUFFIX = {
    **dict.fromkeys(SOUNDS, Kind.RECORDING),
    **dict.fromkeys(VIDEOS, Kind.VIDEO),
    **dict.fromkeys((*MARKER_FILES, ".fap"), Kind.TAKE),
    **dict.fromkeys((".emotionml", ".eml"), Kind.EMOTION_MARKUP),
    **dict.fromkeys((*DOCUMENTS, *FOUNTAIN), Kind.SCRIPT),
    ".blend": Kind.SCENE,
}


class Contents(NamedTuple):
    kind: Kind
    lines: Sequence[Speech] = ()  # of timings that were read: each speaker's
    words: Tier | None = None  # of timed words


def find_shots(text: str) -> Table | None:
    return find_table(text, _lists_shots, ",;\t")


def _lists_shots(table: Table) -> bool:
    cells = [cell.casefold() for cell in table.heading]
    is_data = any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in cells)
    is_comment = any(re.match(r"#.", cell) for cell in cells[:1])
    return any(cell in SHOT_COLUMNS for cell in cells) and not (is_data or is_comment)


def _by_content(path: Path, wants_line: bool) -> Kind | None:
    """The kind of a file whose suffix several kinds share, or None to read it as timings."""
    match path.suffix.lower():
        case ".txt" if find_face_cap(read_text(path)):
            return Kind.TAKE
        case ".json" if is_audio2face(path):
            return Kind.TAKE
        case ".txt" | ".lrc" if not has_timings(path):
            return Kind.SCRIPT
        case ".csv":
            if find_shapes(text := read_text(path)):
                return Kind.TAKE
            if not wants_line and (find_shots(text) or not has_timings(path)):
                return Kind.SHOT_LIST
        case ".xml" if b"<emotion" in read_bytes(path):
            return Kind.EMOTION_MARKUP
    return None


def identify(path: Path, choice: Choice | None = None, audio: Path | None = None) -> Contents:
    """What the file is. Timings are read, and told from timed words, only with a `choice`."""
    with warnings.catch_warnings(action="ignore"):  # its reader gives them
        kind = BY_SUFFIX.get(path.suffix.lower()) or _by_content(path, choice is not None)
    if kind or choice is None:
        return Contents(kind or Kind.TIMINGS)
    try:
        return Contents(Kind.TIMINGS, lines_of(path, read_timings(path, audio), choice))
    except WordsOnlyError as error:
        return Contents(Kind.TIMED_WORDS, words=error.words)
