"""Puts markers on a captured animation, spoils them as a stage would, and reads them back."""

import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import bpy
import c3d
import numpy as np
from scipy.spatial.transform import Rotation

import visemo
from measure import shared
from visemo.arrays import Array
from visemo.performance.arkit import ALL_SHAPES, arkit_weights, lip_gaps
from visemo.performance.curves import stacked
from visemo.performance.parameters import HEAD_FAPS, RADIANS_PER_UNIT
from visemo_blender.character.parts import coordinates
from visemo_blender.compat import shape_keys_of
from visemo_farm.rendering.blender import quiet

RATE = 120
JITTER, SPIKE = 0.3, 3  # millimetres; a spike comes every 30 frames, as in the paper
# Where markers go, in millimetres from the middle of the mouth: those that a stage always has.
ON_LIPS = [(x, z) for x in (-12, 0, 12) for z in (-5, 5)] + [(-25, 0), (25, 0)]


class Acted(NamedTuple):
    """In millimetres, facing -y, with the lips' middle at the origin."""

    points: Array  # (N, V, 3) of the skin that is seen from the front
    gap: Array  # (N,) between the lips' inner edges


def facecap() -> Acted:
    """The animation in facecap.glb, without its own head motion."""
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        bpy.context.scene.render.fps = RATE
        bpy.ops.import_scene.gltf(filepath=str(shared("data/rigs/facecap.glb")))
    head = next(each for each in bpy.data.objects if shape_keys_of(each))
    keys, frames = shape_keys_of(head), []
    world = np.array(head.matrix_world)[:3, :3]
    left, right = (
        each.matrix_world.translation
        for each in bpy.data.objects
        if each.name in ("Mesh_0", "Mesh_1")
    )
    across = np.linalg.svd(world)
    upright = np.round(across[0] @ across[2]) * across[1][0] * 63 / (left - right).length
    rest, *shapes = (coordinates(key.data) @ upright.T for key in keys.key_blocks)
    for frame in range(int(keys.animation_data.action.frame_range[1])):
        bpy.context.scene.frame_set(frame)
        frames.append([key.value for key in keys.key_blocks[1:]])
    drop = (rest - shapes[keys.key_blocks.find("jawOpen") - 1])[:, 2]
    middle = np.abs(rest[:, 0] - np.ptp(rest[:, 0]) / 2 - rest[:, 0].min()) < 2
    front = middle & (rest[:, 1] < rest[middle & (drop > drop.max() / 2), 1].min() + 6)
    lower = np.where(front & (drop > drop.max() / 2), rest[:, 2], -np.inf).argmax()
    upper = np.where(
        front & (drop < drop.max() / 4), np.linalg.norm(rest - rest[lower], axis=1), np.inf
    ).argmin()
    points = rest - rest[lower] + np.tensordot(frames, shapes - rest, 1)
    rest = rest - rest[lower]
    hides = (np.linalg.norm(rest[:, None, ::2] - rest[:, ::2], axis=2) < 7) & (
        rest[:, 1] < rest[:, None, 1] - 11
    )
    is_face = ~hides.any(1) & (rest[:, 1] < 65) & (rest[:, 2] > -50) & (rest[:, 2] < 125)
    return Acted(
        np.concatenate([rest[None], points])[:, is_face], points[:, upper, 2] - points[:, lower, 2]
    )


def place_markers(points: Array, count: int, random: np.random.Generator) -> Array:
    """The first frame is the resting face, and is left out. Markers spread as far as they can."""
    rest = points[0]
    chosen = [np.linalg.norm((rest - (x, 0, z)) * (1, 0.3, 1), axis=1).argmin() for x, z in ON_LIPS]
    while len(chosen) < count:
        room = np.linalg.norm(rest[:, None] - rest[chosen], axis=2).min(1)
        chosen.append((room * random.uniform(0.8, 1, len(room))).argmax())
    return points[1:, chosen]


def on_stage(markers: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Raw trajectories of a moving head that faces anywhere, and its pitch, yaw and roll."""
    frames = len(markers)
    waves = np.sin(
        np.arange(frames)[:, None, None] / RATE * random.uniform(0.7, 5, (6, 3))
        + random.uniform(0, 6, (6, 3))
    ).sum(2)
    turns = Rotation.from_rotvec(waves[:, :3] * (4, 3, 8), degrees=True)
    turns = turns * turns.mean().inv()
    stage = Rotation.from_euler("zx", (random.uniform(0, 360), random.choice([0, -90])), True)
    moved = (markers - (0, 90, -20)) @ turns.inv().as_matrix() + 15 * waves[:, None, 3:]
    moved = (moved + np.array([300, -200, 1600])) @ stage.inv().as_matrix()
    trajectories = []
    for own in moved.transpose(1, 0, 2):
        for _ in range(3):
            own[(start := random.integers(frames)) : start + random.integers(2, RATE // 4)] = np.nan
        cuts = [0, *np.sort(random.integers(frames, size=random.integers(5))), frames]
        spans = [(start + random.integers(12) * (start > 0), end) for start, end in pairwise(cuts)]
        for _ in range(2):  # duplicates
            spans.append((start := random.integers(frames), start + random.integers(5, 2 * RATE)))
        for start, end in spans:
            trajectories.append(piece := np.full_like(own, np.nan))
            piece[start:end] = own[start:end] + random.normal(0, 0.3, 3) * (len(trajectories) % 2)
    raw = np.stack(trajectories, 1)[:, random.permutation(len(trajectories))]
    spikes = random.normal(0, SPIKE / 3**0.5, raw.shape) * (
        random.random((*raw.shape[:2], 1)) < 1 / 30
    )
    return raw + random.normal(0, JITTER, raw.shape) + spikes, turns.as_rotvec(degrees=True)[
        :, [0, 2, 1]
    ] * (1, 1, -1)


def write_markers(path: Path, points: Array, rate: float = RATE) -> Path:
    """As TRC in metres, or as C3D in millimetres, whose writer takes 255 trajectories."""
    names = [f"*{number}" for number in range(points.shape[1])]
    if path.suffix == ".c3d":
        writer = c3d.Writer(point_rate=rate)
        lost = np.where(np.isnan(points[..., :2]), -1, 0)
        for frame in np.dstack([np.nan_to_num(points), lost]).astype(np.float32):
            writer.add_frames([(frame, np.zeros((0, 0)))])
        writer.set_point_labels(names)
        with path.open("wb") as file, warnings.catch_warnings(action="ignore"):
            writer.write(file)
        return path
    rows: list[list[object]] = [
        ["PathFileType", 4, "(X/Y/Z)", path.name],
        ["DataRate", "CameraRate", "NumFrames", "NumMarkers", "Units"],
        [rate, rate, len(points), len(names), "m"],
        ["Frame#", "Time", "\t\t\t".join(names)],
        ["", "", *(f"{axis}{n + 1}" for n in range(len(names)) for axis in "XYZ")],
        [],
        *(
            [n + 1, f"{n / rate:.3f}", *(f"{v:.5f}".strip("na") for v in frame.ravel() / 1000)]
            for n, frame in enumerate(points)
        ),
    ]
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def errors(path: Path, angles: Array, gap: Array) -> tuple[float, float]:
    """The head's worst error in degrees, and the correlation of the lips' opening, as played."""
    played = visemo.perform(None, capture=visemo.read_capture(path), fps=RATE)
    head = np.degrees(stacked(played.faps, HEAD_FAPS, played.frames) * RADIANS_PER_UNIT)
    opening = stacked(arkit_weights(played), ALL_SHAPES, played.frames) @ lip_gaps()
    return np.linalg.norm(head[: len(gap)] - angles, axis=1).max(), np.corrcoef(
        opening[: len(gap)], gap
    )[0, 1]


if __name__ == "__main__":
    acted = facecap()
    print(f"{len(acted.gap) / RATE:.1f} s; the lips open up to {np.ptp(acted.gap):.0f} mm")
    for seed, count in enumerate((99, 99, 99, 60, 60, 60, 32, 32, 32)):
        random = np.random.default_rng(seed)
        raw, angles = on_stage(place_markers(acted.points, count, random), random)
        with tempfile.TemporaryDirectory() as folder:
            path = write_markers(Path(folder, "take" + (".trc", ".c3d")[raw.shape[1] < 256]), raw)
            start, (head, lips) = time.perf_counter(), errors(path, angles, acted.gap)
        print(
            f"{count} markers in {raw.shape[1]} trajectories, {path.suffix}:"
            f" head within {head:.2f}°, lips r = {lips:.3f}, {time.perf_counter() - start:.1f} s"
        )
