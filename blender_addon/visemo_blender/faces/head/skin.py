"""The skin's mesh: the head and neck, smoothed, with the creases that expressions bring."""

import numpy as np

from visemo.arrays import Array, ease

from .creases import creases
from .geometry import Mesh, bump, floats, subdivide
from .part import POSES

# The corner of MakeHuman's UV space that holds the head and the inside of the mouth.
UV_LOW, UV_HIGH = floats(0.625, 0.0), floats(1.0, 0.84375)
# The neckline is a plane that dips toward the chest.
NECK_CENTRE, NECK_SLOPE = np.array([0.0, 96.0, -150.0]), 0.48
TUCK = 0.2  # of the way to the neck's middle


def above_neckline(points: Array) -> Array:
    return (points - NECK_CENTRE) @ [0, -NECK_SLOPE, 1]


def head_cage(bust: Mesh, chart: Array, collar_rise: float) -> tuple[Mesh, Mesh]:
    """The head and neck, and the same faces on the plain head."""
    faces = above_neckline(chart)[bust.quads].max(1) > collar_rise - 3
    # The ragged edge below the collar is drawn in, or the collarbones would show through the top.
    hidden = ease(above_neckline(chart) - collar_rise, -2, -16)
    inward = (NECK_CENTRE - chart) * [TUCK, TUCK, 0] * hidden[:, None]
    cage = bust.moved(bust.poses + inward.astype(np.float32)).keep(faces)
    uvs = (cage.uvs - UV_LOW) / (UV_HIGH - UV_LOW)
    # The islands of the neck and the eye sockets lie elsewhere; they shrink into free room.
    outside = (uvs < 0).any((1, 2))
    uvs[outside] = (cage.uvs[outside] - [0, 0.5]) * [0.48, 0.4]
    return cage._replace(uvs=uvs), bust.moved(chart[None]).keep(faces)


def smooth_skin(cage: Mesh, chart: Array, lip_line: Array) -> Mesh:
    """`chart` holds the smooth skin's vertices on the plain head, and `lip_line` is hers."""
    skin = subdivide(cage)
    normals = skin.normals()
    # Smoothing thins the lips and opens a slit beside each corner; fill it.
    beside_corners = bump(chart, lip_line + np.array([17, 10, 0.3]), (9, 9, 2.5))
    skin.poses[..., 2] += 0.9 * beside_corners * normals[:, 2]
    for pose, name in zip(skin.poses, POSES, strict=True):
        pose += creases(name, chart, normals)
    return skin
