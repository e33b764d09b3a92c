"""Tells what kind of keyposes a folder holds."""

from pathlib import Path

from ....errors import VisemoError
from ....files import PICTURES, VIDEOS, find_beside
from .clips import keyposes_from_clips
from .database import keyposes_from_table
from .model import Keypose, Progress
from .stills import keyposes_from_stills


def _within(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    found = (path for path in sorted(folder.rglob("*")) if path.suffix.lower() in suffixes)
    return [path for path in found if not path.name.startswith(".")]


def keyposes_from_folder(folder: Path, progress: Progress) -> list[Keypose]:
    if folder.is_file() and folder.suffix.lower() == ".csv":
        return keyposes_from_table(folder)
    if not folder.is_dir():
        raise VisemoError(f"{folder}: not a folder")
    clips, pictures = _within(folder, VIDEOS), _within(folder, PICTURES)
    if clips and (not pictures or any(find_beside(clip, (".textgrid",)) for clip in clips)):
        return keyposes_from_clips(clips, folder, progress)
    tables = [path for path in _within(folder, (".csv",)) if path.parent == folder]
    if len(tables) > 1:
        raise VisemoError(f"{folder}: has {len(tables)} CSV files; name the one to use")
    if tables:
        return keyposes_from_table(tables[0])
    if pictures:
        return keyposes_from_stills(pictures, folder)
    raise VisemoError(f"{folder}: has neither videos nor pictures")
