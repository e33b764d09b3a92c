"""Lists all that a scene needs to be rendered elsewhere."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from visemo import VisemoError
from visemo.errors import warn
from visemo.shots.shot import Order
from visemo.shots.storage import mirrored

from ..character.linked import adrift
from ..compat import all_strips

FILE_USERS = ("images", "sounds", "fonts", "movieclips", "volumes", "cache_files")


def open_blend(path: Path) -> Any:
    """Open a file with its scripts off, and return its scene."""
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False, use_scripts=False)
    except RuntimeError as error:
        raise VisemoError(f"{path}: Blender cannot open it: {str(error).strip()}") from None
    return bpy.context.scene


def _absolute(path: str, library: Any = None) -> Path:
    return Path(os.path.normpath(bpy.path.abspath(path, library=library)))


def _series(path: Path) -> list[Path]:
    """All the tiles or frames that one name stands for."""
    pattern = re.sub(r"<\w+>|\d+(?=\D*$)", "*", glob.escape(path.stem), count=1)
    return sorted(path.parent.glob(pattern + glob.escape(path.suffix))) or [path]


def _needed_files() -> Iterator[Path]:
    shipped = Path(bpy.utils.resource_path("LOCAL")), Path(bpy.utils.resource_path("SYSTEM"))
    for library in (each for each in bpy.data.libraries if not each.packed_file):
        path = _absolute(library.filepath)
        is_brushes = all(isinstance(each, bpy.types.Brush) for each in library.users_id)
        if not (
            is_brushes or any(len(each.parts) > 1 and path.is_relative_to(each) for each in shipped)
        ):
            yield path
    for user in (each for kind in FILE_USERS for each in getattr(bpy.data, kind)):
        source = getattr(user, "source", "FILE")
        is_used = user.users > user.use_fake_user and source not in ("GENERATED", "VIEWER")
        if (
            is_used
            and user.filepath not in ("", "<builtin>")
            and not getattr(user, "packed_file", None)
        ):
            path = _absolute(user.filepath, user.library)
            is_series = source in ("SEQUENCE", "TILED") or getattr(user, "is_sequence", False)
            yield from _series(path) if is_series else [path]
    for scene in bpy.data.scenes:
        for strip in all_strips(scene):
            if strip.type == "MOVIE":
                yield _absolute(strip.filepath, scene.library)
            elif strip.type == "IMAGE":
                folder = _absolute(strip.directory, scene.library)
                yield from (folder / element.filename for element in strip.elements)


def _scripts() -> Iterator[str]:
    yield from (f"the text {text.name!r}" for text in bpy.data.texts if text.use_module)
    for owner in bpy.data.user_map():
        for holder in (owner, getattr(owner, "node_tree", None)):
            curves = getattr(getattr(holder, "animation_data", None), "drivers", ())
            if any(
                c.driver.type == "SCRIPTED" and not c.driver.is_simple_expression for c in curves
            ):
                yield f"a driver on {owner.name!r}"


def describe(scene: Any, name: str, home: Path, saved: Path) -> tuple[Order, dict[str, Path]]:
    """The order, and the files by their mirrored names.

    The .blend's relative paths start at `home`, and its content is at `saved`.
    """
    files = list(dict.fromkeys(_needed_files()))
    if missing := [str(path) for path in files if not path.is_file()]:
        raise VisemoError(f"{name}: these files are missing: {', '.join(missing)}")
    if not (scene.camera or any(strip.type != "SOUND" for strip in all_strips(scene))):
        raise VisemoError(f"{name}: the scene has no camera")
    for character in adrift(scene):
        remedy = "open and save it with the add-on, so that the face follows again"
        raise VisemoError(f"{name}: the library of {character.name} has changed; {remedy}")
    if scripts := list(_scripts()):
        warn(f"{name}: needs scripts, which only --trust-scripts runs: {', '.join(scripts[:5])}")
    for image in (image for image in bpy.data.images if image.is_dirty and image.users):
        warn(f"{name}: the picture {image.name!r} has unsaved changes, which the farm will not see")
    order = Order(
        name=name,
        blend=mirrored(home),
        scene=scene.name,
        frames=(scene.frame_start, scene.frame_end, scene.frame_step),
        fps=scene.render.fps / scene.render.fps_base,
        blender=bpy.data.version[:2] if saved == home else bpy.app.version[:2],
    )
    return order, {mirrored(path): path for path in files} | {order.blend: saved}
