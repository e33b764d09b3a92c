"""Runs Blender inside this process, quietly."""

import atexit
import ctypes
import os
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from visemo import VisemoError, VisemoWarning
from visemo.arrays import Array
from visemo.errors import warn

LARGEST_DOUBLED = 2048  # pixels a side, as a graphics card has a limit
SYSTEM_PACKAGES = (
    "libx11-6 libxrender1 libxfixes3 libxi6 libxkbcommon0 libsm6 libgl1 "
    "libegl1 libegl-mesa0 libgl1-mesa-dri"
)


def _missing_library(cause: Exception) -> VisemoError:
    remedy = f"on Debian or Ubuntu: apt-get install {SYSTEM_PACKAGES}"
    return VisemoError(f"Blender cannot start: {cause}; {remedy}")


def own_settings(folder: str) -> dict[str, str]:
    """Variables that keep a Blender out of the user's, whose add-ons' packages it would delete."""
    return {"BLENDER_USER_RESOURCES": folder, "BLENDER_USER_EXTENSIONS": f"{folder}/extensions"}


def load_blender() -> None:
    if "bpy" not in sys.modules:
        atexit.register((scratch := tempfile.TemporaryDirectory(prefix="visemo-")).cleanup)
        os.environ.update(own_settings(scratch.name))
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise _missing_library(error) from None


def _require_graphics() -> None:
    """Refuse to go on without EGL, for lack of which Blender aborts the process."""
    if sys.platform == "linux":
        try:
            ctypes.CDLL("libEGL.so.1")
        except OSError as error:
            raise _missing_library(error) from None


@contextmanager
def quiet() -> Iterator[None]:
    """Drop what Blender's C code prints. Its errors still arrive as exceptions."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {stream: os.dup(stream) for stream in (1, 2)}
    caught: list[warnings.WarningMessage] = []
    try:
        with Path(os.devnull).open("wb") as nowhere:
            for stream in saved:
                os.dup2(nowhere.fileno(), stream)
        with warnings.catch_warnings(record=True) as caught:
            yield
    except RuntimeError as error:
        raise VisemoError(f"Blender failed: {str(error).strip()}") from None
    finally:
        sys.stdout.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        for stream, copy in saved.items():
            os.dup2(copy, stream)
            os.close(copy)
        for each in caught:
            if each.category is VisemoWarning:
                warn(str(each.message))


def render_on(scene: Any, device: str) -> None:
    from visemo_blender.standalone.cycles_device import choose_device, use_device

    with quiet():
        found = choose_device(device)
    if not found:
        raise VisemoError(f"Cycles finds no {device} device on this machine")
    use_device(scene, found)


def render_frames(scene: Any, file_format: str = "PNG", mode: str = "RGB") -> Iterator[Path]:
    """Render each frame to a file that lasts until the next is asked for."""
    import bpy

    if scene.render.engine != "CYCLES":
        _require_graphics()
    from visemo_blender.compat import set_picture_format

    set_picture_format(scene, file_format)
    scene.render.image_settings.color_mode = mode
    scene.render.image_settings.color_depth = "8"
    scene.render.use_border = scene.render.use_multiview = False
    with tempfile.TemporaryDirectory(prefix="visemo-") as folder:
        scene.render.filepath = str(Path(folder, f"frame.{file_format.lower()}"))
        for frame in range(scene.frame_start, scene.frame_end + 1):
            with quiet():
                scene.frame_set(frame)
                bpy.ops.render.render(write_still=True, scene=scene.name)
            yield Path(scene.render.filepath)


def render_pictures(scene: Any, transparent: bool = False) -> Iterator[Array]:
    """RGB or RGBA frames. Workbench draws the whole scene again for each sample, so it is
    far quicker to take one at twice the size, and to shrink that."""
    from PIL import Image

    size = scene.render.resolution_x, scene.render.resolution_y
    if scene.render.engine == "BLENDER_WORKBENCH" and max(size) <= LARGEST_DOUBLED:
        scene.display.render_aa, scene.render.resolution_percentage = "OFF", 200
    for path in render_frames(scene, *(("PNG", "RGBA") if transparent else ("BMP", "RGB"))):
        with Image.open(path) as picture:
            yield np.asarray(picture.resize(size, Image.Resampling.BICUBIC))
