"""A mouth from a folder of pictures: one plane, with a shape key that shows each picture."""

from pathlib import Path

import bpy
import numpy as np
from bpy.types import Collection, Context, Image, Object

from visemo import VisemoError
from visemo.faces.rigs.name_match import match_shapes
from visemo.faces.rigs.vocabularies import vocabularies
from visemo.files import PICTURES

from ..character.mapping import DRAWN
from .materials import picture_material
from .meshes import add_object, add_shape_key, new_mesh
from .rig import Rig

WIDTH = 0.1  # metres
CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)


def _load(paths: list[Path]) -> list[Image]:
    images = [bpy.data.images.load(str(path)) for path in paths]
    for path, image in zip(paths, images, strict=True):
        if not all(image.size):
            bpy.data.batch_remove(images)
            raise VisemoError(f"{path}: not a picture, or damaged")
        image.pack()
    return images


def add_drawn_mouth(collection: Collection, folder: Path) -> Object:
    pictures = (path for path in sorted(folder.iterdir()) if path.suffix.lower() in PICTURES)
    files = {path.stem: path for path in pictures if not path.name.startswith(".")}
    matched, _ = match_shapes(files, vocabularies())
    if not matched:
        raise VisemoError(f"{folder}: no pictures named for Rhubarb's or Preston Blair's mouths")
    # The resting mouth comes first, and shows when no key is on.
    names = [each.name for each in sorted(matched, key=lambda each: each.source != "sil")]
    images = _load([files[name] for name in names])
    sizes = np.array([image.size[:] for image in images]) * WIDTH / images[0].size[0]
    quads = np.insert((CORNERS - 0.5) * sizes[:, None], 1, 0, -1)
    poses = quads * np.eye(len(names))[:, :, None, None]  # every other picture shrinks to nothing
    faces = np.arange(4 * len(names)).reshape(-1, 4).tolist()
    mesh = new_mesh(folder.name, poses[0].reshape(-1, 3), faces, np.tile(CORNERS, (len(names), 1)))
    mesh.polygons.foreach_set("material_index", np.arange(len(names)))
    plane = add_object(folder.name, mesh, collection)
    for name, image, pose in zip(names, images, poses, strict=True):
        mesh.materials.append(picture_material(image))
        add_shape_key(plane, name).data.foreach_set("co", pose.ravel())
    mesh.shape_keys[DRAWN] = True
    return plane


class DrawnMouth(Rig):
    def is_named(self, name: str) -> bool:
        return Path(name).is_dir()

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        plane = add_drawn_mouth(context.collection, Path(name))
        plane.location = context.scene.cursor.location
        return plane
