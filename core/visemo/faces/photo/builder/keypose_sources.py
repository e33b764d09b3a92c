"""Keyposes from a folder or from single pictures."""

from pathlib import Path

from ....arrays import Array
from ....errors import VisemoError, blaming
from ....files import VIDEOS
from ....tracking.tracker import check_face, find_face
from .clips import keyposes_from_clips
from .database import keyposes_from_table
from .mesh import kept_landmarks
from .model import Keypose, Progress


def keyposes_from_folder(folder: Path, progress: Progress) -> list[Keypose]:
    if folder.is_file() and folder.suffix.lower() == ".csv":
        return keyposes_from_table(folder)
    if not folder.is_dir():
        raise VisemoError(f"{folder}: not a folder")
    tables = [path for path in folder.iterdir() if path.suffix.lower() == ".csv"]
    if not tables or any(path.suffix.lower() in VIDEOS for path in folder.rglob("*")):
        return keyposes_from_clips(folder, progress)
    if len(tables) > 1:
        raise VisemoError(f"{folder}: has {len(tables)} CSV files; name the one to use")
    return keyposes_from_table(tables[0])


def keypose_of(picture: Array, emotion: str, viseme: str, name: object) -> Keypose:
    """`name` is what to blame if the picture has no usable face."""
    with blaming(name):
        landmarks = find_face(picture)
        check_face(landmarks, picture)
    return Keypose(emotion, viseme, kept_landmarks(landmarks), lambda: picture)
