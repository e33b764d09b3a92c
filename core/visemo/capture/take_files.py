"""Reads a take of any kind."""

from pathlib import Path

import numpy as np

from ..errors import VisemoError
from ..files import VIDEOS, StrPath, find_beside
from ..performance.parameters import SIDED_UNITS
from .parameter_fit import capture_of
from .tables import has_shapes, read_csv, read_fap
from .take import MARKER_FILES, TABLES, Capture


def is_take(path: Path) -> bool:
    """Whether it can be nothing else. A video can be speech, and a CSV a list of shots."""
    if path.suffix.lower() == ".csv":
        return path.is_file() and has_shapes(path)
    return path.suffix.lower() in (*MARKER_FILES, *TABLES)


def read_capture(path: StrPath, *, rest: float | None = None) -> Capture:
    """`rest` is a second at which markers or a video show the resting face."""
    path = Path(path)
    kind = path.suffix.lower()
    if kind not in (*MARKER_FILES, *TABLES, *VIDEOS):
        raise VisemoError(
            f"{path}: a take must be a video or one of {' '.join(MARKER_FILES + TABLES)}"
        )
    if not path.is_file():
        raise VisemoError(f"{path}: No such file")
    if rest is not None and kind in TABLES:
        raise VisemoError(f"{path}: has its own resting face; only markers and video take another")
    audio = find_beside(path)
    if kind == ".fap":
        times, faps = read_fap(path)
        return Capture(path, times, faps, np.zeros((len(times), len(SIDED_UNITS))), audio)
    if kind == ".csv":
        return capture_of(path, read_csv(path), audio)
    # These need compiled packages, which the add-on lacks.
    if kind in MARKER_FILES:
        from .markers import read_markers

        return capture_of(path, read_markers(path, rest), audio)
    from ..tracking.pictures import has_sound
    from .films import read_film

    return capture_of(path, read_film(path, rest), path if has_sound(path) else audio)
