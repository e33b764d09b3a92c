"""Renders a performance to a video, a folder of pictures or a .blend."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from visemo import Performance, VisemoError
from visemo.errors import unknown_name
from visemo.files import StrPath, refuse_to_overwrite, staged

from .blender import load_blender, quiet, render_frames

QUALITIES = ("draft", "final")
MIN_SIDE, MAX_SIDE = 16, 8192
FRAME_NAME = re.compile(r"frame_\d{6}\.png")

Item = TypeVar("Item")


def check_look(face: StrPath, quality: str) -> None:
    if face != "head" and not Path(face).exists():
        raise VisemoError(f"{face}: No such file or directory; the built-in face is called 'head'")
    if quality not in QUALITIES:
        raise unknown_name("quality", quality, QUALITIES)


def with_bar(items: Iterable[Item], total: int, shown: bool) -> Iterable[Item]:
    from tqdm import tqdm

    return tqdm(items, "Rendering", total, unit="frame", disable=not shown)


def _kind_of(output: Path, size: tuple[int, int]) -> str:
    kind = output.suffix.lower()
    if not all(MIN_SIDE <= side <= MAX_SIDE for side in size):
        raise VisemoError(f"each side of the picture must be from {MIN_SIDE} to {MAX_SIDE} pixels")
    if kind == ".mp4" and any(side % 2 for side in size):
        raise VisemoError(
            f"{output}: H.264 needs an even width and height, not {size[0]}x{size[1]}"
        )
    if kind in (".mp4", ".blend"):
        if output.is_dir():
            raise VisemoError(f"{output}: is a folder")
        return kind
    if output.is_file() or (kind and not output.is_dir()):
        raise VisemoError(f"{output}: the output must be an .mp4, a .blend or a folder")
    return "folder"


def _write_folder(output: Path, pictures: Iterable[Path]) -> None:
    names = set()
    with staged(output) as draft:
        draft.mkdir()
        for number, picture in enumerate(pictures, 1):
            names.add(name := f"frame_{number:06}.png")
            shutil.copyfile(picture, draft / name)
    # The tail of an earlier, longer render would play as part of this one.
    for path in output.iterdir():
        if FRAME_NAME.fullmatch(path.name) and path.name not in names:
            path.unlink()


def render(
    performance: Performance,
    output: StrPath,
    *,
    audio: StrPath | None = None,
    face: StrPath = "head",
    quality: str = "draft",
    size: tuple[int, int] = (512, 512),
    progress: bool = False,
) -> None:
    """Write an .mp4, a .blend or a folder of PNGs. This replaces the scene that `bpy` has open."""
    output, sound = Path(output), None if audio is None else Path(audio)
    check_look(face, quality)
    kind = _kind_of(output, size)
    refuse_to_overwrite(output, sound, None if face == "head" else Path(face))
    load_blender()
    from visemo_blender.shot import build_shot, save_shot

    from .video import read_picture, write_video

    with quiet():
        scene = build_shot(performance, size, quality, face=str(face))
    if kind == ".blend":
        with staged(output) as draft, quiet():
            save_shot(scene, sound, draft)
        return
    pictures = with_bar(render_frames(scene), performance.frames, progress)
    if kind == "folder":
        _write_folder(output, pictures)
    else:
        with staged(output) as draft:
            write_video(draft, map(read_picture, pictures), size, performance.fps, sound)
