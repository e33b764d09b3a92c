"""A plain set round a conversation, which is lit and backed from every camera."""

import math
from collections.abc import Sequence
from typing import cast

import bpy
import numpy as np
from bpy.types import Collection, Object, Scene, SunLight
from mathutils import Matrix, Vector

from visemo.arrays import Array, blur, ease

from ..character.kind import locate_face
from ..compat import mesh_of
from ..faces.head.objects import is_built_in_head
from ..faces.head.person import plain_person
from ..faces.materials import packed_image, picture_material, rgb, textured_material
from ..faces.meshes import add_object, new_mesh
from .stage import FLAT_BACKDROP, SKY, add_world

SIDES, PANELS = 96, 18
TABLE_TOP, ELBOW_ROOM, WOOD = -0.33, 0.12, "#8a6a4c"  # metres from the eyes
# Where each comes from, its strength and colour. Faces turn both ways, so there are two keys.
SUNS = {
    "Key Left": ((-0.8, -0.75, 0.5), 1.35, (1.0, 0.96, 0.92)),
    "Key Right": ((0.8, -0.75, 0.4), 1.15, (0.96, 0.97, 1.0)),
    "Rim": ((0.2, 0.8, 0.8), 1.0, (1.0, 0.95, 0.88)),
}
STARTUP = {"LIGHT": (4.076, 1.005, 5.904), "CAMERA": (7.359, -6.926, 4.958)}  # where Blender's are


def has_own(scene: Scene, kind: str) -> bool:
    """Tell whether a scene has a light or a camera other than the one that Blender starts with."""
    own = (each.location for each in scene.objects if each.type == kind)
    return any((place - Vector(STARTUP[kind])).length > 0.01 for place in own)


def _sheet(name: str, points: Array, folder: Collection) -> Object:
    """Join (across, up, 3) points, over which a picture is spread once."""
    grid = np.arange(points[..., 0].size).reshape(points.shape[:2])
    corners = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    quads = np.stack(corners, -1).reshape(-1, 4)
    uvs = (np.argwhere(grid >= 0) / np.subtract(grid.shape, 1))[quads]
    return add_object(name, new_mesh(name, points.reshape(-1, 3), quads.tolist(), uvs), folder)


def _wall_picture() -> Array:
    """Soft panels, as if out of focus, by which a cut is seen to be to another place."""
    up, around = np.mgrid[-1:1:256j, 0:1:2048j]
    panels = ease(np.abs(around * PANELS % 1 - 0.5), 0.34, 0.26) * ease(
        np.abs(up - 0.06), 0.17, 0.14
    )
    warmth = np.sin(math.tau * around)[..., None] * np.array([0.1, 0.02, -0.08])
    glow = 0.7 + 0.22 * ease(np.abs(up), 0.5, 0) + 0.16 * panels
    return plain_person().colours["backdrop"] * (glow[..., None] + warmth)


def _add_wall(middle: Matrix, radius: float, folder: Collection) -> None:
    turn, z = np.meshgrid(np.linspace(0, math.tau, SIDES), (-1, 1), indexing="ij")
    wall = _sheet("Backdrop", radius * np.stack([-np.sin(turn), -np.cos(turn), z], -1), folder)
    mesh_of(wall).shade_smooth()
    # It glows, as the portrait's does, and lets the lights through.
    mesh_of(wall).materials.append(picture_material(packed_image("Backdrop", _wall_picture())))
    wall.matrix_world, wall.hide_select = middle, True
    wall.active_material.use_backface_culling = True  # so that it is seen through from outside
    wall.visible_shadow = wall.visible_diffuse = wall.visible_glossy = False


def _add_table(middle: Matrix, faces: Sequence[Matrix], folder: Collection) -> None:
    """The built-in heads are busts, so they sit behind it. Its far edge follows them."""
    seats = np.array([middle.inverted() @ (face @ Vector((0, -ELBOW_ROOM, 0))) for face in faces])
    seats = seats[seats[:, 0].argsort()]
    near, side = seats[:, 1].min() - 0.1, np.abs(seats[:, 0]).max() + 0.4
    x = np.linspace(-side, side, SIDES)
    far = blur(np.interp(x, seats[:, 0], seats[:, 1], near, near), 1)
    top, front = seats[:, 2].min() + TABLE_TOP, near - 0.45
    rows = (
        (far, top - 0.2),
        (far, top),
        (front, top),
        (front, top - 0.04),
        (front + 0.1, top - 0.04),
        (front + 0.1, top - 1.3),
    )
    table = _sheet(
        "Table",
        np.stack([np.stack(np.broadcast_arrays(x, *row), -1) for row in rows[::-1]], 1),
        folder,
    )
    wood = textured_material("Table", np.tile(rgb(WOOD), (2, 2, 1)), 0.6, {})
    mesh_of(table).materials.append(wood)
    table.matrix_world = middle


def add_set(scene: Scene, middle: Matrix, seen: Sequence[Object], reach: float) -> None:
    """`middle` faces the audience, whose cameras are within `reach`. An animator's set stays."""
    flat, is_lit = (
        [each for each in scene.objects if each.get(FLAT_BACKDROP)],
        has_own(scene, "LIGHT"),
    )
    if is_lit and not flat:
        return
    bpy.data.batch_remove(flat)
    scene.collection.children.link(folder := bpy.data.collections.new("Set"))
    if not scene.render.film_transparent:
        _add_wall(middle, 1.5 * reach + 1, folder)
        if seen[1:] and any(map(is_built_in_head, seen)):
            _add_table(middle, list(map(locate_face, seen)), folder)
    for name, (way, strength, colour) in {} if is_lit else SUNS.items():
        sun = cast(SunLight, bpy.data.lights.new(name, "SUN"))
        sun.energy, sun.color, sun.angle = strength, colour, math.radians(30)
        # Its place does not matter, so it is where the line that shows it crosses no shot.
        turn = Vector(way).to_track_quat("Z", "Y")
        add_object(name, sun, folder).matrix_world = middle @ Matrix.LocRotScale(
            -3 * Vector(way), turn, None
        )
    if not scene.world:
        add_world(scene, SKY)
    if scene.display.shading.color_type == "MATERIAL":  # in which Workbench draws blank eyes
        scene.display.shading.color_type = "TEXTURE"
