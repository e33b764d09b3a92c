"""Reads the MakeHuman mesh, targets and masks that the build puts beside this file."""

import gzip
import io
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

import bpy
import numpy as np

from visemo.arrays import Array
from visemo.errors import VisemoError

from .geometry import Mesh

ARCHIVE = Path(__file__).with_name("makehuman.zip")
# From decimetres with y up.
TO_MILLIMETRES = np.array([[100, 0, 0], [0, 0, 100], [0, -100, 0]], np.float32)


@cache
def _archive() -> zipfile.ZipFile:
    """In memory, as Windows cannot update an add-on that has a file open."""
    return zipfile.ZipFile(io.BytesIO(ARCHIVE.read_bytes()))


def _offsets(name: str, vertex_count: int) -> Array:
    data = _archive().read(name)
    lines = (gzip.decompress(data) if name.endswith(".gz") else data).splitlines()
    words = b" ".join(line for line in lines if not line.startswith(b"#")).split()
    rows = np.array(list(map(float, words))).reshape(-1, 4)
    offsets = np.zeros((vertex_count, 3), np.float32)
    offsets[rows[:, 0].astype(int)] = rows[:, 1:] @ TO_MILLIMETRES
    return offsets


@cache
def _base() -> tuple[Mesh, dict[str, Array]]:
    rows: dict[str, list[list[str]]] = defaultdict(list)
    groups: dict[str, list[int]] = defaultdict(list)
    for line in filter(None, _archive().read("base.obj").decode().splitlines()):
        kind, *values = line.replace("/", " ").split()
        if kind == "f":
            groups[rows["g"][-1][0]].append(len(rows["f"]))
        rows[kind].append(values)
    rest = np.array(rows["v"], np.float32) @ TO_MILLIMETRES
    corners = np.array(rows["f"], int).reshape(-1, 4, 2) - 1
    mesh = Mesh(rest[None], corners[..., 0], np.array(rows["vt"], np.float32)[corners[..., 1]])
    return mesh, {name: np.array(faces) for name, faces in groups.items()}


def read_figure(
    features: Mapping[str, float], face_units: Iterable[str] = ()
) -> tuple[Mesh, dict[str, Array]]:
    """The whole figure, posed by each face unit, and the faces of each of its named groups.

    A feature whose name starts with `*-` is applied on both sides.
    """
    base, groups = _base()
    rest = base.rest.copy()
    for feature, weight in features.items():
        for name in sorted({feature.replace("*", side) for side in "lr"}):
            if f"{name}.target.gz" not in _archive().NameToInfo:
                raise VisemoError(f"{feature}: the built-in head has no such feature")
            rest += weight * _offsets(f"{name}.target.gz", len(rest))
    rest -= rest[base.quads[[*groups["joint-l-eye"], *groups["joint-r-eye"]]]].mean((0, 1))
    poses = [rest, *(rest + _offsets(f"{name}.target", len(rest)) for name in face_units)]
    return base.moved(np.stack(poses)), groups


def read_mask(name: str) -> Array:
    """A (2048, 2048) mask in the figure's UV space, bottom row first."""
    with tempfile.TemporaryDirectory() as folder:
        image = bpy.data.images.load(_archive().extract(f"mpfb_{name}.jpg", folder))
        pixels = np.empty((*image.size, 4), np.float32)
        image.pixels.foreach_get(pixels.ravel())  # type: ignore[attr-defined]
        bpy.data.images.remove(image)
    return pixels[..., 0].copy()
