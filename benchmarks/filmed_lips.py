"""Lays out each corpus of filmed speech as lipscore.py reads it: NAME.TextGrid, NAME.lips.csv."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from measure import VISEMO, run, shared
from visemo.arrays import Array
from visemo.files import SOUNDS, VIDEOS, find_beside
from visemo.tracking.pictures import read_video, upright
from visemo.tracking.tracker import find_face, follow

FPS = 25
EYE_CORNERS_MM = 90
# Seconds by which these films run ahead of their sound, taking GRID's as in step.
PICTURE_LEADS = {"hd": 0.06, "emotions": 0.06}
INNER_LIPS, MOUTH_CORNERS, EYE_CORNERS = (13, 14), (61, 291), (33, 263)
# By a part of the clip's name.
WORDS = {
    "_DFA_": "Don't forget a jacket",
    "01-01-01-01-01-": "Kids are talking by the door",
    "01-01-01-01-02-": "Dogs are sitting by the door",
    "01-01-08-": "Dogs are sitting by the door",
}


class Film(NamedTuple):
    times: Array
    opening: Array  # millimetres
    width: Array


def filmed(grid: Path) -> Film:
    times, opening, width = np.loadtxt(grid.with_suffix(".lips.csv"), delimiter=",", skiprows=1).T
    return Film(times, opening * EYE_CORNERS_MM, width * EYE_CORNERS_MM)


def recording(grid: Path) -> Path | None:
    return find_beside(grid, SOUNDS + VIDEOS)


def track_lips(video: Path, table: Path) -> None:
    rows, points = [], None
    for time, frame, aspect in read_video(video):
        picture = upright(frame, aspect)
        points = find_face(picture) if points is None else follow(picture, points)
        assert points is not None
        opening, width, eyes = (
            np.linalg.norm(points[one, :2] - points[other, :2])
            for one, other in (INNER_LIPS, MOUTH_CORNERS, EYE_CORNERS)
        )
        rows.append((time, opening / eyes, width / eyes))
    np.savetxt(table, np.array(rows), "%.4f", ",", header="time,opening,width", comments="")


def aligned_and_tracked(corpus: str, scratch: Path) -> list[Path]:
    """The TextGrids of a corpus that comes as video alone. Each has its video beside it."""
    (folder := scratch / corpus).mkdir(parents=True, exist_ok=True)
    for source in sorted(shared(f"data/footage/{corpus}").iterdir()):
        video = folder / source.name
        if not video.with_suffix(".lips.csv").exists():
            video.symlink_to(source.resolve())
            words = next(WORDS[part] for part in WORDS if part in video.name)
            grid = video.with_suffix(".TextGrid")
            run(VISEMO, "align", video, "--text", words, "--language", "en-us", "-o", grid)
            track_lips(video, video.with_suffix(".lips.csv"))
    return sorted(folder.glob("*.TextGrid"))


def corpora(scratch: Path) -> dict[str, list[Path]]:
    """Each one's TextGrids. What is already in `scratch` is not made again."""
    ready = ("grid", "french")
    return {
        **{name: sorted(shared(f"data/footage/{name}").glob("*.TextGrid")) for name in ready},
        **{name: aligned_and_tracked(name, scratch) for name in ("hd", "emotions")},
    }
