"""Where an object or a bone is on every frame, as it would be without our performance.

The open scene cannot be stepped while Blender is updating it, and would be slow. So a scene is made
for a moment, with one empty that follows the spot. Blender brings in only what that depends on.
"""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

import bpy
import numpy as np

from visemo.arrays import Array

from ..character.curves import paths_of
from ..character.keyable import exists, neutral
from ..character.keys.rest_values import rest_value
from ..character.nla import performed_strips, their_strips
from ..compat import curves_of, give_channels
from .motion import Motion, Spot, motion_of

NAME = ".Visemo sampling"
REMEMBERED = 64  # spots
AFTER_DRAG = 0.2  # seconds between looks at whether a drag has ended


class Track(NamedTuple):
    motion: Motion
    rate: tuple[int, float]
    first: int
    matrices: Array  # (N, 4, 4) to the world


_tracks: dict[tuple[int, str], Track] = {}  # by the object's session_uid, and the bone


def is_sampling(scene: Any) -> bool:
    return scene.name.startswith(NAME)


def forget_tracks() -> None:
    _tracks.clear()


def _is_dragging() -> bool:
    running = (each for w in bpy.context.window_manager.windows for each in w.modal_operators)
    return any(each and each.bl_idname.startswith("TRANSFORM_OT") for each in running)


def _update_after_drag() -> float | None:
    if _is_dragging():
        return AFTER_DRAG
    bpy.context.scene.update_tag()
    return None


def settled_motion(spot: Spot) -> Motion:
    """As it was before a drag or an edit of bones that is still going on."""
    known = _tracks.get((spot.thing.session_uid, spot.bone))
    if known and _is_dragging():
        if not bpy.app.timers.is_registered(_update_after_drag):
            bpy.app.timers.register(_update_after_drag, first_interval=AFTER_DRAG)
        return known.motion
    return known.motion if known and spot.bone and spot.thing.mode == "EDIT" else motion_of(spot)


def _unperformed(thing: Any, cleanup: ExitStack) -> Any:
    """The object, or a copy whose strips of ours hold still, so that its layers blend alike."""
    if not any(performed_strips(thing)):
        return thing
    copy, theirs = thing.copy(), paths_of(*their_strips(thing))
    cleanup.callback(bpy.data.objects.remove, copy)
    for strip in list(performed_strips(copy)):
        rest = {
            path: neutral(thing, path) if path in theirs else rest_value(thing, strip, path)
            for path in paths_of(strip)
            if exists(thing, path)
        }
        strip.action = still = bpy.data.actions.new(NAME)
        cleanup.callback(bpy.data.actions.remove, still)
        give_channels(strip, copy, NAME)
        for path, values in rest.items():
            for index, value in enumerate(values):
                curves_of(strip).new(path, index=index).keyframe_points.insert(0, value)
    return copy


def _sampled(spot: Spot, rate: tuple[int, float], frames: Sequence[int]) -> Array:
    matrices = np.empty((len(frames), 4, 4), np.float32)
    with ExitStack() as cleanup:
        target = _unperformed(spot.thing, cleanup)
        follower = bpy.data.objects.new(NAME, None)
        cleanup.callback(bpy.data.objects.remove, follower)
        constraint = follower.constraints.new("COPY_TRANSFORMS")
        constraint.target, constraint.subtarget = target, spot.bone
        stage = bpy.data.scenes.new(NAME)
        cleanup.callback(bpy.data.scenes.remove, stage)
        stage.render.fps, stage.render.fps_base = rate
        stage.collection.objects.link(follower)
        for at, frame in enumerate(frames):
            stage.frame_set(frame)
            matrices[at] = follower.evaluated_get(stage.view_layers[0].depsgraph).matrix_world
    return matrices


def matrices_of(scene: Any, spot: Spot, motion: Motion, frames: range) -> Array:
    """(N, 4, 4), or (1, 4, 4) if it stands still. Frames that are known are not sampled again."""
    key, rate = (spot.thing.session_uid, spot.bone), (scene.render.fps, scene.render.fps_base)
    moving = np.clip(np.arange(frames.start, frames.stop), motion.first - 1, motion.last + 1)
    wanted = moving.astype(int) if motion.first < motion.last else np.zeros(1, int)
    track = _tracks.get(key)
    if not track or (track.motion, track.rate) != (motion, rate):
        track = Track(motion, rate, int(wanted[0]), np.zeros((0, 4, 4), np.float32))
    before = range(wanted[0], track.first)
    after = range(track.first + len(track.matrices), wanted[-1] + 1)
    if before or after:
        early, late = np.split(_sampled(spot, rate, [*before, *after]), [len(before)])
        matrices = np.concatenate([early, track.matrices, late])
        if len(_tracks) > REMEMBERED:
            _tracks.clear()
        _tracks[key] = track = Track(motion, rate, track.first - len(before), matrices)
    return track.matrices[wanted - track.first]
