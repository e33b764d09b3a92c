"""The skin's mesh: the head and neck, smoothed, with the creases that expressions bring."""

from dataclasses import replace

import numpy as np

from visemo.arrays import Array, ease

from .geometry import Mesh, bump, floats, side_of, subdivide
from .look import POSES

# The corner of MakeHuman's UV space that holds the head and the inside of the mouth.
UV_LOW, UV_HIGH = floats(0.625, 0.0), floats(1.0, 0.84375)
# The neckline is a plane that dips toward the chest.
NECK_CENTRE, NECK_SLOPE = np.array([0.0, 96.0, -150.0]), 0.48
SMILE_FOLD = np.polyfit([-35, -48, -62, -74], [17, 25, 29.5, 28], 2)  # x from z


def above_neckline(points: Array) -> Array:
    return (points - NECK_CENTRE) @ [0, -NECK_SLOPE, 1]


def head_cage(bust: Mesh) -> Mesh:
    cage = bust.keep(above_neckline(bust.rest)[bust.quads].max(1) > -3)
    uvs = (cage.uvs - UV_LOW) / (UV_HIGH - UV_LOW)
    # The islands of the neck and the eye sockets lie elsewhere; they shrink into free room.
    outside = (uvs < 0).any((1, 2))
    uvs[outside] = (cage.uvs[outside] - [0, 0.5]) * [0.48, 0.4]
    return replace(cage, uvs=uvs)


def _creases(name: str, rest: Array) -> Array | None:
    """How far the skin rises or sinks, in millimetres, under a face unit."""
    x, _, z = rest.T
    side = side_of(rest, name)
    if name.startswith("browDown"):
        furrow = bump(rest, (5.5, -26, 21), (2.4, 20, 9))
        return side * (1.6 * bump(rest, (13, -26, 20), (6, 20, 8)) - 1.5 * furrow)
    if name.startswith("browInnerUp"):
        return side * 0.5 * np.sin((z + x**2 / 160) * 0.62) * bump(rest, (0, -22, 44), (26, 30, 13))
    if name.startswith("browOuterUp"):
        return (
            side * 0.45 * np.sin((z + x**2 / 160) * 0.62) * bump(rest, (30, -15, 42), (20, 30, 12))
        )
    if name.startswith("mouthSmile"):
        # The fold from the nostril round the mouth's corner, and the cheek that swells over it.
        outside = np.abs(x) - np.polyval(SMILE_FOLD, z)
        along = ease(z, -30, -40) * ease(z, -76, -60) * (rest[:, 1] < 5)
        fold = 1.3 * np.exp(-(((outside - 6) / 6) ** 2)) - 1.5 * np.exp(-((outside / 2.4) ** 2))
        return side * (along * fold + 2.2 * bump(rest, (37, -15, -30), (15, 25, 12)))
    if name.startswith("noseSneer"):
        folds = np.sin((z + np.abs(x) * 0.7) * 1.15)
        return side * 0.7 * folds * bump(rest, (6, -26, -3), (9, 20, 10))
    return None


def smooth_skin(cage: Mesh, lip_line: Array) -> Mesh:
    skin = subdivide(cage)
    normals = skin.normals()
    # Smoothing thins the lips and opens a slit beside each corner; fill it.
    beside_corners = bump(skin.rest, lip_line + np.array([17, 10, 0.3]), (9, 9, 2.5))
    skin.poses[..., 2] += 0.9 * beside_corners * normals[:, 2]
    for pose, name in zip(skin.poses, POSES, strict=True):
        if (height := _creases(name, skin.rest)) is not None:
            pose += normals * height[:, None]
    return skin
