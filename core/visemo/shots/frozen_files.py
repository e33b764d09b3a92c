"""A shot's copies of its inputs, and files.json, which lists them."""

import shutil
import unicodedata
from collections.abc import Collection
from pathlib import Path

from ..errors import VisemoError
from ..os_compat import LONGEST_PATH, TOO_LONG
from .access import make_folders, published
from .records import read_record, write_record

CACHES = (".bphys", ".vdb", ".uni", ".gz", ".raw")  # of simulations
BAKES = (*CACHES, ".json", ".blob")  # and of geometry nodes


def link_or_copy(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # some shares have no hard links
        shutil.copyfile(source, target)


def list_files(shot: Path, names: Collection[str], caches: Collection[str]) -> None:
    """Caches have no size, as they may be written again."""
    sizes = {name: (shot / "files" / name).stat().st_size for name in names if name not in caches}
    write_record(shot / "files.json", {"version": 1, "sizes": sizes, "caches": sorted(caches)})


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()


def _add_spellings(folder: Path, names: Collection[str]) -> None:
    """Windows and macOS keep one file for names that differ in case, and Linux needs each."""
    if missing := [name for name in names if not (folder / name).exists()]:
        # By relative names, so that none that is listed can lead out of the folder.
        files = filter(Path.is_file, folder.rglob("*"))
        present = {_folded(path.relative_to(folder).as_posix()): path for path in files}
        for name in missing:
            if twin := present.get(_folded(name)):
                make_folders(folder, Path(name).parent)
                with published(folder / name) as draft:
                    link_or_copy(twin, draft)


def check_files(shot: Path) -> None:
    """Blender would render a lost or cut texture in pink, and call that a success."""
    listed = read_record(shot / "files.json", {"sizes": dict, "caches": list | None}) or {}
    sizes = listed.get("sizes", {})
    _add_spellings(shot / "files", names := [*sizes, *map(str, listed.get("caches") or [])])
    for folder in {(shot / "files" / name).parent for name in names if name.endswith(BAKES)}:
        if len(bytes(folder)) > LONGEST_PATH:  # it would render as if nothing were baked
            raise VisemoError(f"{folder}: too long a path for Blender on Windows to find a bake in")
    for name, size in sizes.items():
        if (path := shot / "files" / name).is_file() and path.stat().st_size == size:
            continue
        if len(str(path)) > LONGEST_PATH and not path.exists():
            raise VisemoError(f"{path}: is lost, or {TOO_LONG}")
        cause = "was lost or changed in the storage, or has a name that this system forbids"
        raise VisemoError(f"{path}: {cause}; submit again")
