"""Renders a performance to a video, a folder of pictures or a .blend."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from visemo import Performance, VisemoError
from visemo.arrays import Array
from visemo.errors import unknown_name
from visemo.faces.sketch import svg
from visemo.faces.sketch.grammar import sample, seed_of
from visemo.files import StrPath, refuse_to_overwrite, staged

from .blender import load_blender, quiet, render_frames
from .progress import with_bar

QUALITIES = ("draft", "final")
DEFAULT_SIZE = (512, 512)
MIN_SIDE, MAX_SIDE = 16, 8192
FRAME_NAME = re.compile(r"frame_\d{6}\.png")

Size = tuple[int, int]


def is_photo(face: StrPath) -> bool:
    return Path(face).suffix.lower() == ".face"


def is_built_in(face: StrPath) -> bool:
    return face == "head" or seed_of(face) is not None


def check_look(face: StrPath, quality: str) -> None:
    if not (is_built_in(face) or Path(face).exists()):
        raise VisemoError(f"{face}: No such file or directory; 'head' and 'sketch' are built in")
    if quality not in QUALITIES:
        raise unknown_name("quality", quality, QUALITIES)


def check_size(size: Size) -> None:
    if not all(MIN_SIDE <= side <= MAX_SIDE for side in size):
        raise VisemoError(f"each side of the picture must be from {MIN_SIDE} to {MAX_SIDE} pixels")


def natural_size(face: StrPath) -> Size:
    """A 2D face's own size, made even for H.264."""
    if not is_photo(face):
        return DEFAULT_SIZE
    from visemo.faces.photo.face_file import load_face

    width, height = load_face(Path(face)).size
    shrink = min(1, 2160 / min(width, height), MAX_SIDE / max(width, height))
    return int(width * shrink) // 2 * 2, int(height * shrink) // 2 * 2


def _kind_of(output: Path, size: Size) -> str:
    kind = output.suffix.lower()
    if kind == ".mp4" and any(side % 2 for side in size):
        raise VisemoError(
            f"{output}: H.264 needs an even width and height, not {size[0]}x{size[1]}"
        )
    if kind in (".mp4", ".blend", ".svg"):
        if output.is_dir():
            raise VisemoError(f"{output}: is a folder")
        return kind
    if output.is_file() or (kind and not output.is_dir()):
        raise VisemoError(f"{output}: the output must be an .mp4, a .blend, an .svg or a folder")
    return "folder"


def pictures_of(
    performance: Performance, face: StrPath, quality: str, size: Size, framing: str = "portrait"
) -> Iterator[Array]:
    """(rows, columns, 3) frames, from Blender unless the face is a sketch or a 2D one."""
    if (seed := seed_of(face)) is not None:
        from visemo.faces.sketch.painter import paint

        return paint(sample(seed), performance, size, framing)
    if is_photo(face):
        from visemo.faces.photo.face_file import load_face
        from visemo.faces.photo.morpher import Morpher
        from visemo.faces.photo.placement import cover

        photo = load_face(Path(face))
        placement = cover(photo, size, head_share=0 if framing == "portrait" else 0.8)
        return Morpher(photo, size, placement).frames(performance)
    load_blender()
    from visemo_blender.studio.shot_scene import build_shot
    from visemo_blender.studio.stage import FRAMINGS

    from .video import read_frame

    hold = None if framing == "portrait" else 1
    with quiet():
        scene = build_shot(performance, size, quality, FRAMINGS[framing], str(face), hold)
    return map(read_frame, render_frames(scene))


def _write_folder(output: Path, pictures: Iterable[Array]) -> None:
    from PIL import Image

    names = set()
    with staged(output) as draft:
        draft.mkdir()
        for number, picture in enumerate(pictures, 1):
            names.add(name := f"frame_{number:06}.png")
            Image.fromarray(picture).save(draft / name, compress_level=2)
    # The tail of an earlier, longer render would play as part of this one.
    for path in output.iterdir():
        if FRAME_NAME.fullmatch(path.name) and path.name not in names:
            path.unlink()


def _write_svg(output: Path, performance: Performance, face: StrPath, size: Size) -> None:
    if (seed := seed_of(face)) is None:
        raise VisemoError(f"{output}: only a sketch can be an .svg; add --face sketch")
    if performance.frames > svg.MAX_FRAMES:
        raise VisemoError(f"{output}: an .svg holds at most {svg.MAX_FRAMES:,} frames")
    with staged(output) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(svg.svg(sample(seed), performance, size))


def render(
    performance: Performance,
    output: StrPath,
    *,
    audio: StrPath | None = None,
    face: StrPath = "head",
    quality: str = "draft",
    size: Size | None = None,
    progress: bool = False,
) -> None:
    """Write an .mp4, a .blend, an .svg or a folder of PNGs. This may replace `bpy`'s open scene."""
    output, sound = Path(output), None if audio is None else Path(audio)
    check_look(face, quality)
    check_size(size := size or natural_size(face))
    kind = _kind_of(output, size)
    refuse_to_overwrite(output, sound, None if is_built_in(face) else Path(face))
    if kind == ".svg":
        _write_svg(output, performance, face, size)
        return
    if kind == ".blend":
        load_blender()
        from visemo_blender.studio.shot_scene import build_shot, save_shot

        with staged(output) as draft, quiet():
            save_shot(build_shot(performance, size, quality, face=str(face)), sound, draft)
        return
    pictures = pictures_of(performance, face, quality, size)
    shown = with_bar(pictures, performance.frames, "Rendering", progress)
    if kind == "folder":
        _write_folder(output, shown)
    else:
        from .video import write_video

        with staged(output) as draft:
            write_video(draft, shown, size, performance.fps, sound)
