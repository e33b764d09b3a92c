"""Runs Blender inside this process, quietly."""

import atexit
import ctypes
import os
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from visemo import VisemoError, VisemoWarning
from visemo.arrays import Array
from visemo.errors import warn
from visemo.os_compat import lacks_opengl_driver, silenced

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


def require_bpy(other_way: str = "") -> None:
    if not find_spec("bpy"):
        python = "{}.{}".format(*sys.version_info)
        cause = f"this needs Blender's module, bpy, which this Python {python} does not have"
        others = " or ".join(each for each in ("3.11", "3.13") if each != python)
        remedy = f"install Visemo on Python {others}, if bpy has a wheel there for this machine"
        raise VisemoError(f"{cause}; {other_way}{remedy}")


def load_blender() -> None:
    if "bpy" not in sys.modules:
        require_bpy()
        atexit.register((scratch := tempfile.TemporaryDirectory(prefix="visemo-")).cleanup)
        os.environ.update(own_settings(scratch.name))
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise _missing_library(error) from None


def _require_graphics() -> None:
    """Refuse to go on without OpenGL, for lack of which Blender aborts the process."""
    if lacks_opengl_driver():
        remedy = "install one. Only Cycles, as in --quality final, needs none"
        raise VisemoError(f"Blender cannot draw, as no graphics driver has OpenGL; {remedy}")
    if sys.platform == "linux":
        try:
            ctypes.CDLL("libEGL.so.1")
        except OSError as error:
            raise _missing_library(error) from None


@contextmanager
def quiet() -> Iterator[None]:
    """Drop what Blender prints. Its errors still arrive as exceptions."""
    caught: list[warnings.WarningMessage] = []
    try:
        with silenced(), warnings.catch_warnings(record=True) as caught:
            yield
    except RuntimeError as error:
        raise VisemoError(f"Blender failed: {str(error).strip()}") from None
    finally:
        for each in caught:
            if each.category is VisemoWarning:
                warn(str(each.message))


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """Python would raise it inside Cycles' own callbacks, where Blender ignores it."""
    asked, before = list[int](), {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(signal.getsignal(number)):
                before[number] = signal.signal(number, lambda number, _: asked.append(number))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if asked:
            signal.raise_signal(asked[0])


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
            with _ctrl_c_put_off(), quiet():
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
