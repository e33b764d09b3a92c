"""Finds the files that the open .blend refers to."""

import glob
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
from bpy.types import ID, Brush, Camera, Library, NodesModifier, Scene, bpy_struct

from visemo import VisemoError
from visemo.errors import warn
from visemo.shots.frozen_files import BAKES, CACHES

from ..compat import modifier_inputs
from ..standalone.data_walk import find_properties, is_path, named

# What Blender writes to, or only remembers.
NOT_READ = {
    *("RenderSettings", "BakeSettings", "CollectionExport", "CompositorNodeOutputFile"),
    *("DynamicPaintSurface", "MovieClipProxy", "StripProxy", "SequenceProxy", "SequenceEditor"),
    *("ImagePackedFile", "LibraryWeakReference", "PointCacheItem"),
}
# A struct reads its file only while each of these that it has is so.
IN_USE_WHEN = {
    "packed_file": (None,),
    "source": ("FILE", "SEQUENCE", "MOVIE", "TILED"),
    "mode": ("EXTERNAL",),
    "is_external": (True,),
    "use_external": (True,),
    "is_cached": (True,),
    "is_linked": (False,),
    "use_custom_path": (True,),
}
CACHE_FILES = (*BAKES, ".exr")  # a cache's folder may hold anything else
NUMBER = re.compile(r"<UDIM>|<UVTILE>|\d+(?=\D*$)(?!.*<(UDIM|UVTILE)>)")


def open_blend(path: Path) -> Scene:
    """Open a file with its scripts off, and return its scene."""
    try:
        bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False, use_scripts=False)
    except RuntimeError as error:
        raise VisemoError(f"{path}: Blender cannot open it: {str(error).strip()}") from None
    return bpy.context.scene


def absolute(path: str, library: Library | None = None) -> Path:
    whole = bpy.path.abspath(path, library=library)
    return Path(os.path.normpath(whole.replace("\\", os.sep)))  # as Blender takes it


def _numbered(path: Path, number: int) -> Path:
    def digits(found: re.Match[str]) -> str:
        if found[0] == "<UVTILE>":
            return "u{1}_v{0}".format(*(1 + each for each in divmod(number - 1001, 10)))
        return str(number).zfill(len(found[0]) * found[0].isdecimal())

    return path.with_stem(NUMBER.sub(digits, path.stem, count=1))


def _series(path: Path) -> list[Path]:
    """All the frames that one name stands for, spelt as it is."""
    if not (number := NUMBER.search(path.stem)):
        return [path]
    head, tail = path.name[: number.start()], path.name[number.end() :]
    found = sorted(path.parent.glob(f"{glob.escape(head)}*{glob.escape(tail)}"))
    numbers = (each.name[len(head) : len(each.name) - len(tail)] for each in found)
    return [path.with_name(head + each + tail) for each in numbers] or [path]


def cache_in(folder: Path) -> list[Path]:
    """Saving can turn an empty path into the root, so no folder above the .blend is searched."""
    if folder == folder.parent or Path(bpy.data.filepath).is_relative_to(folder):
        return sorted(path for path in folder.glob("*") if path.suffix in CACHES)
    return sorted(p for p in folder.rglob("*") if p.suffix in CACHE_FILES and p.is_file())


def own_cache_folder(library: Library | None = None) -> Path:
    """Where Blender keeps a file's caches unless it is told otherwise."""
    blend = absolute(library.filepath) if library else Path(bpy.data.filepath)
    return blend.parent / f"blendcache_{blend.stem}"


def _is_shipped(library: Library, path: Path) -> bool:
    homes = (Path(bpy.utils.resource_path(kind)) for kind in ("LOCAL", "SYSTEM"))
    is_brushes = all(isinstance(each, Brush) for each in library.users_id)
    return is_brushes or any(len(home.parts) > 1 and path.is_relative_to(home) for home in homes)


def _is_read(block: ID, struct: bpy_struct) -> bool:
    if isinstance(block, Library):
        return not (block.packed_file or _is_shipped(block, absolute(block.filepath)))
    if block.users <= block.use_fake_user and not isinstance(block, Scene):
        return False
    if isinstance(struct, Camera):
        return struct.type == "CUSTOM" and struct.custom_mode == "EXTERNAL"
    return all(getattr(struct, name, values[0]) in values for name, values in IN_USE_WHEN.items())


def _files_at(struct: Any, name: str, path: Path) -> list[Path]:
    if name == "directory" and hasattr(struct, "elements"):
        return [path / element.filename for element in struct.elements]
    if struct.bl_rna.properties[name].subtype == "DIR_PATH" or hasattr(struct, "is_baked"):
        return cache_in(path)
    if path.is_dir():
        return []
    if (source := getattr(struct, "source", "")) == "TILED":
        return [_numbered(path, tile.number) for tile in struct.tiles]
    if source == "SEQUENCE" or getattr(struct, "is_sequence", False):
        return _series(path)
    companions = {".osl": ".oso", ".obj": ".mtl"}.get(path.suffix, path.suffix)
    return [path, *filter(Path.is_file, [path.with_suffix(companions)])]


def _frames_shown(frames: range) -> Iterator[Path]:
    """The pictures of each sequence that those frames of the scene show."""
    for block, struct, _ in find_properties(named("image_user")):
        image, user = getattr(struct, "image", None), struct.image_user
        if image and image.source == "SEQUENCE" and user.frame_duration and _is_read(block, image):
            steps, count = (frame - user.frame_start for frame in frames), user.frame_duration
            shown = {s % count if user.use_cyclic else min(max(s, 0), count - 1) for s in steps}
            path = absolute(image.filepath, image.library)
            yield from (_numbered(path, 1 + step + user.frame_offset) for step in sorted(shown))


def needed_files(frames: range) -> list[Path]:
    """List the files that rendering these frames reads, whether or not they exist."""
    files, known = list(_frames_shown(frames)), set()
    for block, struct, name in find_properties(is_path):
        if (text := getattr(struct, name)) in ("", "<builtin>"):
            continue
        known.add(path := absolute(text, block.library))
        if struct.bl_rna.identifier not in NOT_READ and _is_read(block, struct):
            files += _files_at(struct, name, path)
    if bpy.data.filepath:
        files += cache_in(own_cache_folder())
    for library in bpy.data.libraries:
        files += cache_in(own_cache_folder(library))
    for owner in bpy.data.objects:  # what may reach an import node by a link
        with_nodes = (each for each in owner.modifiers if isinstance(each, NodesModifier))
        inputs = (value for each in with_nodes for value in modifier_inputs(each))
        texts = (text for text in inputs if isinstance(text, str) and text.startswith("//"))
        files += filter(Path.is_file, (absolute(text, owner.library) for text in texts))
    # Blender's own list is a check on ours. It does not say who holds a path.
    # A sound strip remembers the file that it was made from, though its sound is now another.
    unread = {".blend", ".py", ".txt", *bpy.path.extensions_audio, *bpy.path.extensions_movie}  # type: ignore[attr-defined]
    for path in set(map(absolute, bpy.utils.blend_paths(absolute=True))) - known:
        if path.is_file() and path.suffix.lower() not in unread:
            warn(f"{path}: workers will find this only if the .blend names it by a relative path")
            files.append(path)
    return list({str(path): path for path in files}.values())  # in every spelling


def computed_paths() -> list[str]:
    """The data-blocks with a node that is handed its file's path by a link."""
    found = find_properties(is_path)
    return [block.name for block, struct, _ in found if getattr(struct, "is_linked", False)]


def only_heard() -> set[Path]:
    """The files that give the scene sound and no picture."""
    heard, seen = (
        {absolute(each.filepath, each.library) for each in users}
        for users in (bpy.data.sounds, [*bpy.data.images, *bpy.data.movieclips])
    )
    return heard - seen
