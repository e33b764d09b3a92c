"""Renders a whole scene to a video, a folder of pictures or a .blend."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np

from visemo import VisemoError
from visemo.arrays import Array
from visemo.dialogue.captions import Caption, captions_of_parts
from visemo.dialogue.parts import Part
from visemo.dialogue.reading import Order
from visemo.faces.face import Size
from visemo.faces.kinds import face_named
from visemo.files import refuse_to_overwrite, staged
from visemo.performance.curves import exact_rate

from .blender import load_blender, quiet, render_on, render_pictures
from .outputs import kind_of_output, write_pictures
from .progress import with_bar

LETTERS, ROW, BOX = 0.05, 1.35, 0.6  # of the picture's short side; of that; its opacity


class SceneRequest(NamedTuple):
    order: Order
    parts: list[Part]
    faces: dict[str, str]
    settings: Mapping[str, Any]  # of every character, by their paths
    size: Size


@lru_cache(2)
def _lettering(rows: tuple[str, ...], size: Size) -> tuple[Array, Array]:
    """(H, W, 1) how much the letters cover, and their boxes. Blender has fonts for any writing."""
    import blf
    import imbuf
    from PIL import Image

    (width, height), boxes = size, np.zeros((*size[::-1], 1), np.float32)
    blf.size(0, letters := LETTERS * min(size))
    fits = (int(0.85 * width * len(row) / max(blf.dimensions(0, row)[0], 1)) for row in rows)
    rows = tuple(e for row, most in zip(rows, fits, strict=True) for e in wrap(row, max(most, 1)))
    blf.color(0, 1, 1, 1, 1)
    with blf.bind_imbuf(0, sheet := imbuf.new(size)):  # type: ignore[func-returns-value, attr-defined]
        for number, row in enumerate(reversed(rows), 1):
            left, foot = (width - blf.dimensions(0, row)[0]) / 2, ROW * letters * number
            blf.position(0, round(left), round(foot), 0)
            blf.draw_buffer(0, row)
            top, side = height - foot - letters, max(round(left - letters / 3), 0)
            boxes[max(round(top), 0) : round(top + ROW * letters), side : width - side] = BOX
    with tempfile.TemporaryDirectory(prefix="visemo-") as folder:
        imbuf.write(sheet, filepath=f"{folder}/caption.png")
        with Image.open(f"{folder}/caption.png") as picture:
            return np.asarray(picture.convert("RGBA"))[..., 3:] / np.float32(255), boxes


def _captioned(
    pictures: Iterable[Array], captions: Sequence[Caption], fps: float
) -> Iterator[Array]:
    for frame, picture in enumerate(pictures):
        shown = [each for each in captions if each.start <= frame / fps < each.end]
        if rows := tuple("- " * bool(shown[1:]) + row for each in shown for row in each.rows):
            letters, boxes = _lettering(rows, picture.shape[1::-1])
            black = np.array([0, 0, 0, 255])[: picture.shape[2]]
            boxed = picture + (black - picture) * boxes
            picture = (boxed + (255 - boxed) * letters).astype(np.uint8)
        yield picture


def render_scene(
    request: SceneRequest,
    output: Path,
    *,
    quality: str,
    transparent: bool,
    device: str = "auto",
    captions: bool = False,
) -> None:
    order, parts, faces, settings, size = request
    if (kind := kind_of_output(output, size, transparent)) == ".svg":
        raise VisemoError(f"{output}: only one sketch can be an .svg; add --face sketch")
    if captions and kind == ".blend":
        raise VisemoError(f"{output}: --captions is for a video or pictures")
    files = (face_named(each).file for each in faces.values())
    refuse_to_overwrite(output, *files, *(part.speech.audio for part in parts))
    load_blender()
    import bpy

    from visemo_blender.studio.shot_scene import build_scene, save_shot

    with quiet():
        scene: Any = build_scene(order, parts, faces, size, quality, transparent, settings)
    if kind == ".blend":
        with staged(output) as draft, quiet():
            save_shot(scene, None, draft)
        return
    if scene.render.engine == "CYCLES":
        render_on(scene, device)
    pictures = render_pictures(scene, transparent)
    if captions:
        pictures = _captioned(pictures, captions_of_parts(parts, order.fps), order.fps)
    with tempfile.TemporaryDirectory(prefix="visemo-") as folder:
        sound = Path(folder, "mix.wav") if bpy.data.sounds and kind != "folder" else None
        if sound:
            with quiet():
                bpy.ops.sound.mixdown(
                    filepath=str(sound), container="WAV", codec="PCM", format="S16"
                )
        shown = with_bar(pictures, scene.frame_end, "Rendering", True)
        write_pictures(output, kind, shown, exact_rate(order.fps), sound)
