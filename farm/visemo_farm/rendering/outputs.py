"""Renders a performance to a video, a folder of pictures or a .blend."""

import logging
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

from visemo import Performance, VisemoError
from visemo.arrays import Array
from visemo.errors import blaming, unknown_name
from visemo.faces.face import Face, Size
from visemo.files import StrPath, refuse_to_overwrite, staged

from .blender import load_blender, quiet, render_on, render_pictures
from .progress import with_bar

QUALITIES = ("draft", "final")
DEVICES = ("auto", "cpu", "gpu", "optix", "cuda", "hip", "metal", "oneapi")
VIDEOS = (".mp4", ".mov", ".webm")
MIN_SIDE, MAX_SIDE = 16, 8192
FRAME_NAME = re.compile(r"frame_\d{6}\.png")


def checked_face(name: StrPath, quality: str) -> Face:
    from visemo.faces.kinds import face_named

    face = face_named(name)
    if face.file and not face.file.exists():
        raise VisemoError(f"{name}: No such file or directory; 'head' and 'sketch' are built in")
    if quality not in QUALITIES:
        raise unknown_name("quality", quality, QUALITIES)
    return face


def check_size(size: Size) -> None:
    if not all(MIN_SIDE <= side <= MAX_SIDE for side in size):
        raise VisemoError(f"each side of the picture must be from {MIN_SIDE} to {MAX_SIDE} pixels")


def check_alpha(output: object, kind: str) -> None:
    if kind in (".mp4", ".svg"):
        raise VisemoError(f"{output}: cannot be transparent; a .mov, a .webm and PNGs can")


def kind_of_output(output: Path, size: Size, transparent: bool) -> str:
    check_size(size)
    kind = output.suffix.lower()
    if transparent:
        check_alpha(output, kind)
    if kind == ".mp4" and any(side % 2 for side in size):
        width, height = size
        raise VisemoError(f"{output}: H.264 needs an even width and height, not {width}x{height}")
    if kind in (*VIDEOS, ".blend", ".svg"):
        if output.is_dir():
            raise VisemoError(f"{output}: is a folder")
        return kind
    if output.is_file() or (kind and not output.is_dir()):
        kinds = ".mp4, .mov, .webm, .blend, .svg or a folder"
        raise VisemoError(f"{output}: the output must be an {kinds}")
    return "folder"


def _scene_of(
    performance: Performance, face: Face, quality: str, size: Size, framing: str, transparent: bool
) -> Any:
    load_blender()
    from visemo_blender.studio.shot_scene import VERDICT, build_shot
    from visemo_blender.studio.stage import FRAMINGS

    hold = None if framing == "portrait" else 1  # a sheet shows every drawing
    with quiet():
        look = FRAMINGS[framing], str(face.name), hold, transparent
        scene = build_shot(performance, size, quality, *look)
    if verdict := scene.pop(VERDICT, None):
        logging.getLogger("verdict").info(verdict)
    return scene


def pictures_of(
    performance: Performance,
    face: Face,
    quality: str,
    size: Size,
    framing: str = "portrait",
    transparent: bool = False,
    device: str = "auto",
) -> Iterator[Array]:
    """RGB or RGBA frames, from Blender unless the face can draw itself."""
    if (own := face.pictures(performance, size, framing, transparent)) is not None:
        return own
    scene = _scene_of(performance, face, quality, size, framing, transparent)
    if scene.render.engine == "CYCLES":
        render_on(scene, device)
    return render_pictures(scene, transparent)


def _write_svg(output: Path, performance: Performance, face: Face, size: Size) -> None:
    with blaming(output):
        text = face.svg(performance, size)
    with staged(output) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(text)


def _write_folder(output: Path, pictures: Iterable[Array]) -> None:
    from PIL import Image

    names = set()
    with staged(output, costly=True) as draft:
        draft.mkdir()
        for number, picture in enumerate(pictures, 1):
            names.add(name := f"frame_{number:06}.png")
            Image.fromarray(picture).save(draft / name, compress_level=2)
    # The tail of an earlier, longer render would play as part of this one.
    for path in output.iterdir():
        if FRAME_NAME.fullmatch(path.name) and path.name not in names:
            path.unlink()


def write_pictures(
    output: Path, kind: str, pictures: Iterable[Array], fps: Fraction, sound: Path | None
) -> None:
    if kind == "folder":
        _write_folder(output, pictures)
    else:
        from .video import write_video

        with staged(output, costly=True) as draft:
            write_video(draft, pictures, fps, sound)


def render(
    performance: Performance,
    output: StrPath,
    *,
    audio: StrPath | None = None,
    face: StrPath = "head",
    quality: str = "draft",
    size: Size | None = None,
    progress: bool = False,
    transparent: bool = False,
    device: str = "auto",
) -> None:
    """Write a video, a .blend, an .svg or a folder of PNGs. This may replace `bpy`'s open scene."""
    output, sound = Path(output), None if audio is None else Path(audio)
    actor = checked_face(face, quality)
    kind = kind_of_output(output, size := size or actor.natural_size, transparent)
    if device not in DEVICES:
        raise unknown_name("device", device, DEVICES)
    refuse_to_overwrite(output, sound, actor.file)
    if kind == ".svg":
        _write_svg(output, performance, actor, size)
        return
    if kind == ".blend":
        with staged(output) as draft:
            scene = _scene_of(performance, actor, quality, size, "portrait", transparent)
            from visemo_blender.studio.shot_scene import save_shot

            with quiet():
                save_shot(scene, sound, draft)
        return
    pictures = pictures_of(performance, actor, quality, size, "portrait", transparent, device)
    shown = with_bar(pictures, performance.frames, "Rendering", progress)
    write_pictures(output, kind, shown, performance.fps, sound)
