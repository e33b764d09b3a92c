"""A 2D face, and its file: a zip of .npy arrays with a JSON header. It holds no pickle."""

import json
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import DAMAGE, VisemoError
from ...files import opened, staged
from .controls import REOPENERS, Controls
from .face_keys import all_keys, fitted_modulator, hole_gaps
from .generated_mouth import generated_mouth
from .layout import HOLES, POINTS, SPRITES
from .modulator import smile_in
from .shading import shading

VERSION = 2
SUFFIX = ".face"
MAX_MEGABYTES = 2048  # unpacked
# Each lies within the one before, but for the last, which lies behind the lips.
REGIONS = ("face", "cheeks", "lips", "inside")


class Region(NamedTuple):
    """The principal components of one part of the picture, on the mean shape (Costa 4.1.7)."""

    corner: Array  # (2,) x and y in the base frame
    mask: Array  # (rows, columns) from 0 to 255, feathered
    mean: Array  # (rows, columns, 3)
    spread: Array  # (rows, columns, 3)
    components: Array  # (C, rows, columns, 3) int8
    coefficients: Array  # (keyposes, C)

    def appearances(self, keyposes: Array) -> Array:
        """Equation 5.2. Returns (len(keyposes), rows, columns, 3)."""
        flat = self.components.reshape(len(self.components), self.mean.size)
        sums = np.zeros((len(keyposes), self.mean.size), np.float32)
        for start in range(0, len(flat), 32):  # never all components as floats at once
            chunk = slice(start, start + 32)
            sums += self.coefficients[keyposes, chunk] @ flat[chunk].astype(np.float32)
        return self.mean + self.spread * sums.reshape(-1, *self.mean.shape)


@dataclass(frozen=True, eq=False)
class PhotoFace:
    size: tuple[int, int]  # of the pictures that it was made from
    keyposes: list[tuple[str, str]]  # the emotion and viseme of each that is real
    base: Array  # (rows, columns, 4); opaque unless the backdrop was plain
    mean: Array  # (POINTS, 2), the shape that all textures have
    rest: Array  # (POINTS, 2)
    keys: Array  # (len(controls.names), POINTS, 2) offsets
    triangles: Array
    regions: dict[str, Region]
    sprites: dict[str, Array]  # (rows, columns, 4)
    controls: Controls

    def tiles(self, part: str, keyposes: Array) -> Array:
        """Pictures of "face", "inside", or "cheeks" with the lips feathered on."""
        pictures = self.regions[part].appearances(keyposes)
        if part == "cheeks":
            lips = self.regions["lips"]
            (x, y), (rows, columns) = lips.corner - self.regions[part].corner, lips.mask.shape
            under = pictures[:, y : y + rows, x : x + columns]
            under += (lips.appearances(keyposes) - under) * (lips.mask[..., None] / np.float32(255))
        return (pictures + 0.5).clip(0, 255).astype(np.uint8)

    def report(self) -> str:
        """Which keyposes are real, and which are filled in."""
        if not self.controls.has_tiles:
            return "One picture is real; all speech and expression are modulated."
        if self.controls.stills:
            names = ", ".join(self.controls.emotions)
            return f"These pictures are real: {names}. Speech and other emotions are modulated."
        rows = []
        for emotion in self.controls.emotions:
            real = [each for each in self.controls.visemes if (emotion, each) in self.keyposes]
            filled = [each for each in self.controls.visemes if each not in real]
            rows.append(f"{emotion}: {len(real)} real: {' '.join(real)}")
            rows.append(f"{' ' * len(emotion)}  {len(filled)} filled: {' '.join(filled)}")
        return "\n".join([*rows, "Other emotions are modulated."])


def save_face(face: PhotoFace, path: Path) -> None:
    header = {"version": VERSION, "size": face.size, "keyposes": face.keyposes}
    arrays = {
        "header": np.array(json.dumps(header)),
        "controls": np.array(face.controls.dumps()),
        **{name: getattr(face, name) for name in ("base", "mean", "rest", "keys", "triangles")},
        **{f"sprite.{name}": picture for name, picture in face.sprites.items()},
    }
    for name in REGIONS:
        arrays |= {f"{name}.{key}": value for key, value in face.regions[name]._asdict().items()}
    with (
        staged(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


def _is_whole(face: PhotoFace) -> bool:
    controls, count = face.controls, len(face.keyposes)
    outer, inner = (
        np.array([each.corner, each.corner + each.mask.shape[::-1]])
        for each in (face.regions["cheeks"], face.regions["lips"])
    )
    return bool(
        face.mean.shape == face.rest.shape == (POINTS, 2)
        and face.keys.shape == (len(controls.names), POINTS, 2)
        and all(np.abs(each).max() < 1e5 for each in (face.mean, face.rest, face.keys))
        and face.triangles.shape[1:] == (3,)
        and 0 <= face.triangles.min() <= face.triangles.max() < POINTS
        and all(
            each.shape[2:] == (4,) and each.size for each in [face.base, *face.sprites.values()]
        )
        and controls.textures.shape == (len(controls.emotions), len(controls.visemes), count)
        and np.shape(controls.reach) in [(), (len(controls.emotions),)]
        and 0 <= np.min(controls.reach) <= np.max(controls.reach) < 10
        and 0 <= controls.smile <= 1
        and np.shape(controls.smile) == np.shape(controls.stills) == ()
        and controls.gaps.shape == (len(HOLES), 1 + len(controls.names))
        and (outer[0] <= inner[0]).all()
        and (inner[1] <= outer[1]).all()
        and all(
            each.mean.shape == each.spread.shape == each.components.shape[1:]
            and each.mean.shape == (*each.mask.shape, 3)
            and each.coefficients.shape == (count, len(each.components))
            for each in face.regions.values()
        )
    )


def _from_version_1(face: PhotoFace) -> PhotoFace:
    """Upgrade a face. Version 1 kept no depth, so it turns as the average face does."""
    controls, first_own = face.controls, len(face.keys) - face.controls.shapes.shape[2]
    moves = fitted_modulator(face.rest, None, controls.speaks)
    keys = all_keys(moves, face.keys[first_own:])
    controls = replace(
        controls,
        names=[*moves, *controls.names[first_own:]],
        gaps=hole_gaps(face.rest, keys),
        smile=smile_in(face.rest),
    )
    sprites = face.sprites | generated_mouth(face.base, face.mean)
    return replace(face, keys=keys, controls=controls, sprites=sprites)


def _parse(path: Path, arrays: Any) -> PhotoFace:
    if sum(entry.file_size for entry in arrays.zip.infolist()) > MAX_MEGABYTES << 20:
        raise VisemoError(f"{path}: unpacks to more than the limit of {MAX_MEGABYTES} MB")
    header = json.loads(str(arrays["header"]))
    if header["version"] > VERSION:
        raise VisemoError(f"{path}: was made by a newer Visemo")
    width, height = map(int, header["size"])
    face = PhotoFace(
        size=(width, height),
        keyposes=[(emotion, viseme) for emotion, viseme in header["keyposes"]],
        **{name: arrays[name] for name in ("base", "mean", "rest", "keys", "triangles")},
        regions={
            name: Region(*(arrays[f"{name}.{key}"] for key in Region._fields)) for name in REGIONS
        },
        sprites={name: arrays[f"sprite.{name}"] for name in SPRITES if f"sprite.{name}" in arrays},
        controls=Controls.loads(str(arrays["controls"])),
    )
    if header["version"] == 1 and _is_whole(face):
        face = _from_version_1(face)
    needed = {*shading().keys, *REOPENERS, "jawOpen"}
    is_complete = set(SPRITES) == face.sprites.keys() and needed <= set(face.controls.names)
    if not (is_complete and _is_whole(face)):
        raise ValueError("its arrays do not fit together")
    return face


def load_face(path: Path) -> PhotoFace:
    try:
        with opened(path) as file:
            return _parse(path, np.load(file, allow_pickle=False))
    except (*DAMAGE, EOFError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise VisemoError(f"{path}: not a Visemo face, or damaged") from None
