"""Reads a take of any kind."""

import re
from pathlib import Path

from ..errors import VisemoError, warn
from ..files import VIDEOS, StrPath, find_beside
from ..performance.parameters import HEAD_FAPS, fap_columns
from .fap_files import read_fap
from .parameter_fit import capture_of
from .take import FACE_CAP, MARKER_FILES, TABLES, Capture
from .take_tables import has_take, read_table


def sound_beside(path: Path) -> Path | None:
    """Live Link Face writes a calibrated take as NAME_cal.csv and NAME_raw.csv.

    Audio2Face writes NAME_bsweight.json or NAME.wav_bsweight.json.
    """
    added = r"(?i)(?<=.)(_(cal|raw)(?=\.csv$)|(\.wav)?_bsweight(?=\.json$))"
    plain = re.sub(added, "", path.name)
    return find_beside(path) or find_beside(path.with_name(plain))


def _moves(take: Capture) -> bool:
    if take.exact is None:
        return bool(take.faps.any() or take.units.any())
    return bool(take.exact.any() or take.faps[:, fap_columns(HEAD_FAPS)].any())


def read_capture(path: StrPath, *, rest: float | None = None, units: str | None = None) -> Capture:
    """`rest` is a second at which markers or a video show the resting face.

    `units` are those of a table's columns, such as "ms,degrees" or "30fps".
    """
    path = Path(path)
    kind = path.suffix.lower()
    if not path.is_file():
        raise VisemoError(f"{path}: No such file")
    is_table = kind in (".csv", ".json") or (kind == FACE_CAP and has_take(path))
    if not (is_table or kind in (*MARKER_FILES, *TABLES, *VIDEOS)):
        others = " ".join(MARKER_FILES + TABLES)
        raise VisemoError(f"{path}: a take must be a video, Face Cap's text or one of {others}")
    if rest is not None and (is_table or kind in TABLES):
        raise VisemoError(f"{path}: has its own resting face; only markers and video take another")
    if units and not is_table:
        raise VisemoError(f"{path}: has its own units; only a table of shapes takes others")
    audio = sound_beside(path)
    if is_table or kind == ".fap":
        if is_table:
            take = capture_of(path, read_table(path, units, audio), audio)
        else:
            take = read_fap(path, audio)
        if not _moves(take):
            warn(f"{path}: its face stays at rest throughout")
        return take
    # These need compiled packages, which the add-on lacks.
    if kind in MARKER_FILES:
        from .markers import read_markers

        return capture_of(path, read_markers(path, rest), audio)
    from ..tracking.pictures import has_sound
    from .films import read_film

    return capture_of(path, read_film(path, rest), path if has_sound(path) else audio)
