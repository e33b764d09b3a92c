"""Learns what a 2D face's modulator knows of real faces, and writes it into the package.

A smile's shape and shading come from the London Set's photographs, less the people whom
benchmarks/smiles.py scores. The shading of other actions comes from Cycles renders of the cast.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, cast

import cv2
import numpy as np

from visemo.acting.poses import held_poses
from visemo.arrays import Array, ease
from visemo.faces.photo.builder.alignment import align, align_all
from visemo.faces.photo.builder.mesh import complete, kept_landmarks, shut, triangulate
from visemo.faces.photo.builder.regions import depth_in
from visemo.faces.photo.layout import AT, EYES, LANDMARKS, LIPS, MOUTH, in_millimetres
from visemo.faces.photo.learned import FILE, ORIGIN, PIXELS_PER_MM, SHADING_STEP, SHEET, on_sheet
from visemo.faces.photo.warps import affine, edges_of, resample, warp
from visemo.tracking.pictures import read_picture
from visemo.tracking.tracker import find_face

SMILES = Path(__file__).parents[2] / "shared/data/smiles"
CAST = (0, 1, 2, 3, 5, 6)
RENDERED = (
    *("browDown", "browInnerUp", "browOuterUp", "noseSneer"),
    *("mouthUpperUp", "mouthFrown", "mouthStretch", "mouthShrugLower"),
)
SIDE, FIELD = 512, 0.24  # of a render, in pixels and in metres
BROAD_SMILE = 11  # millimetres that the corners move; a fifth of the people's go further
METER_RIDGE = 150
CHEEKS_BETWEEN = 14, 32  # millimetres below the eyes: a smile's shading above is the cheeks'


class Look(NamedTuple):
    picture: Array
    landmarks: Array  # (LANDMARKS, 3)


class Smile(NamedTuple):
    """Learned explains them."""

    average: Array
    moves: Array
    meter: Array
    shading: Array


def people(held_out: bool) -> list[str]:
    """Two of every nine are kept out of the fit."""
    names = sorted(path.name[:3] for path in SMILES.glob("*_neutral.jpg"))
    return [name for at, name in enumerate(names) if (at % 9 in (0, 4)) == held_out]


def photographed(person: str, expression: str) -> Look:
    picture = read_picture(SMILES / f"{person}_{expression}.jpg")
    return Look(picture, kept_landmarks(find_face(picture)))


def symmetric(shapes: Array, like: Array) -> Array:
    """(..., LANDMARKS, 3) points or moves, averaged with their mirror image."""
    flip = [-1, 1, 1]
    partners = np.linalg.norm(like[:, None] - like * flip, axis=-1).argmin(1)
    for lips in (MOUTH, LIPS):  # shut lips are too near each other to tell apart
        partners[lips.upper], partners[lips.lower] = lips.upper[::-1], lips.lower[::-1]
    return (shapes + shapes[..., partners, :] * flip) / 2


def brightness(look: Look, shape: Array) -> Array:
    """Its logarithm, on the average shape."""
    matrix = affine(look.landmarks[:, :2], shape[: len(LANDMARKS)])
    placed = np.insert(look.landmarks[:, :2] - 0.5, 2, 1, 1) @ matrix.T + 0.5
    grey = cv2.cvtColor(resample(look.picture, matrix, SHEET), cv2.COLOR_RGB2GRAY)
    flat = warp(grey, complete(placed, SHEET), shape, edges_of(triangulate(shape)), SHEET)
    return np.log(flat + np.float32(12))


def in_register(ratios: Array, mean: Array) -> Array:
    """No landmark lies on a fold, so each person's is slid onto the mean's, or it would blur."""

    def bytes_of(ratio: Array) -> Array:
        plain = cv2.GaussianBlur(ratio, (0, 0), 2)
        return (128 + 25 * plain / plain.std()).clip(0, 255).astype(np.uint8)

    slid = []
    for ratio in ratios:
        flow = cv2.calcOpticalFlowFarneback(
            bytes_of(mean), bytes_of(ratio), None, 0.5, 2, 41, 3, 7, 1.5, 0
        )
        flow = cv2.GaussianBlur(flow.clip(-10, 10), (0, 0), 6)
        slid.append(cv2.remap(ratio, flow, np.empty(0), cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP))
    return np.array(slid)


def skin_mask(shape: Array) -> Array:
    """The lips, eyes and nostrils have no ratio: they would be ghosts of other people's."""
    mask = ease(depth_in(shape[AT["oval"]], shape, SHEET), 0, 9)
    for opening, far in [(LIPS, -2), *((eye, -4.5) for eye in EYES.values())]:
        mask *= ease(depth_in(shape[opening.ring], shape, SHEET), far / 3, far)
    x, y = (np.indices(SHEET[::-1])[::-1] + 0.5 - np.reshape(ORIGIN, (2, 1, 1))) / PIXELS_PER_MM
    return (mask * ease(np.hypot(x / 20, (y - 41) / 10), 0.85, 1.3)).astype(np.float32)


def without_brows(shape: Array) -> Array:
    depths = [depth_in(shape[AT[f"{side}_brow"]], shape, SHEET) for side in EYES]
    return ease(np.max(depths, 0), -4, -10)


def smile_meter(shapes: Array, breadths: Array, average: Array) -> Array:
    """By ridge regression, the (LANDMARKS, 2) weights that tell a shut face's smile."""
    rows = np.array([in_millimetres(shut(each)) - average for each in symmetric(shapes, average)])
    rows = rows[..., :2].reshape(len(rows), -1)
    gram = rows @ rows.T + METER_RIDGE * np.eye(len(rows))
    return (rows.T @ np.linalg.solve(gram, breadths)).reshape(-1, 2)


def learn_smile() -> Smile:
    pairs = [
        [photographed(each, name) for name in ("neutral", "smiling")] for each in people(False)
    ]
    tracked = np.array([[look.landmarks for look in pair] for pair in pairs])
    average = in_millimetres(align_all(tracked[:, 0], tracked[:, 0].mean(0)).mean(0))
    average = symmetric(average, average)
    plain = align(tracked[:, 0], average)
    smiling = np.concatenate(
        [align(one[None], to) for one, to in zip(tracked[:, 1], plain, strict=True)]
    )
    moves = symmetric(smiling - plain, average)
    # What goes with the lips' parting is fitted too, and left out: other shapes part them.
    breadth = np.linalg.norm(moves[:, LIPS.upper[0], :2], axis=1) / BROAD_SMILE
    terms = np.column_stack([breadth, MOUTH.gap(moves).clip(0)])
    smile = np.tensordot(np.linalg.pinv(terms)[0], moves, 1)

    shape = complete(on_sheet(shut(average)), SHEET)
    mask = skin_mask(shape)
    ratios = np.array(
        [brightness(after, shape) - brightness(before, shape) for before, after in pairs]
    )
    ratios -= np.average(ratios, (1, 2), mask * np.ones_like(ratios), keepdims=True)
    ratios = np.concatenate([ratios, ratios[..., ::-1]]) * mask
    shares = np.tile(breadth / (2 * breadth @ breadth), 2).astype(np.float32)
    shading = np.tensordot(shares, ratios, 1)
    for _ in range(3):
        shading = np.tensordot(shares, in_register(ratios, shading), 1)
    meter = smile_meter(np.vstack([plain, smiling]), np.append(0 * breadth, breadth), average)
    return Smile(
        average, smile[:, :2], meter, cv2.GaussianBlur(shading, (0, 0), 0.8) * without_brows(shape)
    )


def _clay_studio(scene: Any) -> None:
    """Bare grey skin under a large light a little above the camera, as in a portrait."""
    import bpy

    from visemo_blender.studio.stage import set_quality

    set_quality(scene, "final")
    scene.view_layers[0].material_override = bpy.data.materials.new("Clay")
    for each in scene.objects:
        each.hide_render = each.name not in ("Skin", "Eyes", "Teeth", "Key")
    key = scene.objects["Key"]
    key.location, key.rotation_euler = (0, -1.1, 2.15), (np.radians(64), 0, 0)
    key.data.size, key.data.energy = 0.9, 9


def rendered(seed: int) -> Iterator[Look]:
    """The seed's person at rest, and then in each of RENDERED."""
    import bpy

    from visemo_blender.faces.head.objects import EYE_HEIGHT
    from visemo_blender.studio.shot_scene import build_shot
    from visemo_farm.rendering.blender import render_pictures

    scene = build_shot(held_poses(["sil"]), (SIDE, SIDE), "draft", face=f"head:{seed}")
    camera, middle = scene.camera, EYE_HEIGHT - 0.03
    lens = cast(bpy.types.Camera, camera.data)
    lens.type, lens.ortho_scale = "ORTHO", FIELD
    camera.location, camera.rotation_euler = (0, -1, middle), (np.pi / 2, 0, 0)
    landmarks = kept_landmarks(find_face(*render_pictures(scene)))
    scene.render.resolution_percentage = 100
    _clay_studio(scene)

    def seen(key: Any) -> Array:
        x, y, z = np.array([point.co for point in key.data]).T / FIELD * SIDE
        return np.column_stack([SIDE / 2 + x, SIDE / 2 - z + middle / FIELD * SIDE, y])

    # The tracker sees little of a sneer or a frown, so the landmarks go with the skin under them.
    keys = cast(bpy.types.Mesh, scene.objects["Skin"].data).shape_keys.key_blocks
    rest = seen(keys[0])
    apart = np.linalg.norm(landmarks[:, None, :2] - rest[:, :2], axis=-1)
    under = (apart + 0.5 * rest[:, 2] * (apart < 8) + 1e3 * (apart >= 8)).argmin(1)
    for shapes in bpy.data.shape_keys:
        shapes.animation_data_clear()
    for action in (None, *RENDERED):
        names = {action, f"{action}Left", f"{action}Right"}
        if action == "browInnerUp":
            names.remove(action)  # it has its sides too
        for key in keys:
            key.value = key.name in names
        moves = sum(seen(key) - rest for key in keys if key.value) + np.zeros_like(rest)
        (picture,) = render_pictures(scene)
        yield Look(picture, landmarks + moves[under])


def cast_shading(shape: Array) -> dict[str, Array]:
    flat = np.array([[brightness(look, shape) for look in rendered(seed)] for seed in CAST])
    ratios = np.median(flat[:, 1:] - flat[:, :1], 0)
    return dict(zip(RENDERED, (ratios + ratios[..., ::-1]) / 2 * skin_mask(shape), strict=True))


def main() -> None:
    average, smile, meter, smiling = learn_smile()
    shape = complete(on_sheet(shut(average)), SHEET)
    between = on_sheet(np.outer(CHEEKS_BETWEEN, [0, 1]))[:, 1]
    lower = ease(np.arange(SHEET[1]), *between)[:, None]
    shading = {"mouthSmile": smiling * lower, "cheekSquint": smiling * (1 - lower)}
    shading |= cast_shading(shape)
    steps = np.array(list(shading.values())) / SHADING_STEP
    np.savez_compressed(
        FILE,
        average=average.astype(np.float32),
        shape=shape.astype(np.float32),
        smile=smile.astype(np.float32),
        meter=meter.astype(np.float32),
        actions=list(shading),
        shading=steps.round().clip(-127, 127).astype(np.int8),
    )


if __name__ == "__main__":
    main()
