"""Where an object or a bone is on every frame, as it would be without our performance.

The open scene cannot be stepped while Blender is updating it, and would be slow. So a scene is made
for a moment, with one empty that follows the target. Blender brings in only what that depends on.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import CopyTransformsConstraint, Object, Scene

from visemo.arrays import Array

from ..character.curves import paths_of
from ..character.keyable import exists, neutral
from ..character.keys.rest_values import rest_value
from ..character.nla import keyed_paths, performed_strips, their_strips
from ..compat import curves_of, give_channels
from .motion import Motion, Target

NAME = ".Visemo sampling"


class MatrixSamples(NamedTuple):
    motion: Motion
    rate: tuple[int, float]
    first: int  # the frame at which the samples start
    matrices: Array  # (M, 4, 4) to the world

    def on(self, frames: range) -> Array:
        """Return (N, 4, 4) matrices, or (1, 4, 4) if the target stands still."""
        return self.matrices[_moments(self.motion, frames) - self.first]


def _moments(motion: Motion, frames: range) -> Array:
    if motion.first >= motion.last:
        return np.zeros(1, int)
    return np.arange(frames.start, frames.stop).clip(motion.first - 1, motion.last + 1).astype(int)


def _without_performance(obj: Object, cleanup: ExitStack) -> Object:
    """Return the object, or a copy whose strips of ours hold still but blend as they did."""
    if not any(performed_strips(obj)):
        return obj
    copy, theirs = obj.copy(), paths_of(*their_strips(obj))
    cleanup.callback(bpy.data.objects.remove, copy)
    for strip in list(performed_strips(copy)):
        rest = {
            path: neutral(obj, path) if path in theirs else rest_value(obj, strip, path)
            for path in keyed_paths(strip)
            if exists(obj, path)
        }
        strip.action = still = bpy.data.actions.new(NAME)
        cleanup.callback(bpy.data.actions.remove, still)
        give_channels(strip, copy, NAME)
        for path, values in rest.items():
            for index, value in enumerate(values):
                curves_of(strip).new(path, index=index).keyframe_points.insert(0, value)
    return copy


def _sampled(target: Target, rate: tuple[int, float], frames: Sequence[int]) -> Array:
    matrices = np.empty((len(frames), 4, 4), np.float32)
    with ExitStack() as cleanup:
        followed = _without_performance(target.object, cleanup)
        follower = bpy.data.objects.new(NAME, None)
        cleanup.callback(bpy.data.objects.remove, follower)
        constraint = cast(CopyTransformsConstraint, follower.constraints.new("COPY_TRANSFORMS"))
        constraint.target, constraint.subtarget = followed, target.bone
        stage = bpy.data.scenes.new(NAME)
        cleanup.callback(bpy.data.scenes.remove, stage)
        stage.render.fps, stage.render.fps_base = rate
        stage.collection.objects.link(follower)
        for at, frame in enumerate(frames):
            stage.frame_set(frame)
            evaluated = follower.evaluated_get(stage.view_layers[0].depsgraph)
            matrices[at] = np.array(evaluated.matrix_world)
    return matrices


def sample_matrices(
    scene: Scene, target: Target, motion: Motion, frames: range, known: MatrixSamples | None
) -> MatrixSamples:
    """Sample a target on those frames that the path which is known does not have."""
    rate, wanted = (scene.render.fps, scene.render.fps_base), _moments(motion, frames)
    if not known or (known.motion.checksum, known.rate) != (motion.checksum, rate):
        known = MatrixSamples(motion, rate, int(wanted[0]), np.zeros((0, 4, 4), np.float32))
    before = range(wanted[0], known.first)
    after = range(known.first + len(known.matrices), wanted[-1] + 1)
    if not (before or after):
        return known
    early, late = np.split(_sampled(target, rate, [*before, *after]), [len(before)])
    matrices = np.concatenate([early, known.matrices, late])
    return MatrixSamples(motion, rate, known.first - len(before), matrices)
