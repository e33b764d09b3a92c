"""Lets the animator's keys add to ours, and all that we do not drive play as it would alone.

Their action is set to add only while they have no NLA strips, where that changes nothing.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...compat import copy_slot, curves_of
from ..nla import (
    channels_of,
    inherited_paths,
    make_action_add,
    make_action_replace,
    our_strip,
    raise_our_track,
    their_strips,
    we_made_it_add,
)


def set_idle_shapes(blend: str) -> None:
    """Set how a first correction would blend, on shape keys that have none yet.

    The glTF exporter makes each action active while its strip still plays, so shape keys set to add
    would come out doubled.
    """
    for shapes in bpy.data.shape_keys:
        animation = shapes.animation_data
        is_idle = animation and not (shapes.library or animation.action or their_strips(shapes))
        if is_idle and animation.action_blend_type != blend and our_strip(shapes):
            animation.action_blend_type = "REPLACE"
            if blend == "ADD":
                make_action_add(shapes)


@contextmanager
def shapes_replacing() -> Iterator[None]:
    ours = (each for each in bpy.data.shape_keys if not each.library and our_strip(each))
    adding = [
        each.animation_data for each in ours if each.animation_data.action_blend_type == "ADD"
    ]
    for animation in adding:
        animation.action_blend_type = "REPLACE"
    try:
        yield
    finally:
        for animation in adding:
            animation.action_blend_type = "ADD"


def needing_zeros(owner: Any) -> set[str]:
    """The shape keys that their action adds to. Blender 5.0 would add them to a default of 1."""
    animation = owner.animation_data
    if not (isinstance(owner, bpy.types.Key) and animation.action_blend_type == "ADD"):
        return set()
    beneath = {path for strip in their_strips(owner) for path, _ in channels_of(strip)}
    return {path for path, _ in channels_of(animation) if path.endswith(".value")} - beneath


def _is_zero(curve: Any) -> bool:
    points = curve.keyframe_points
    return len(points) <= 2 and not any(point.co.y for point in points)


def _undo_default(curve: Any) -> None:
    """Blender takes that default off each key that is set while the action adds."""
    points, default = curve.keyframe_points, bpy.types.ShapeKey.bl_rna.properties["value"].default
    values = [point.co.y for point in points]
    if values == [0] or (values and min(values) < 0 and max(values) <= 0):
        for point in points:
            point.co_ui.y += default


def _has_twin(owner: Any) -> bool:
    """Whether a duplicate's shape keys still play the same curves of ours."""
    own = curves_of(our_strip(owner))[:]
    others = (each for each in bpy.data.shape_keys if each != owner and our_strip(each))
    return any(
        our_strip(each).action == our_strip(owner).action and curves_of(our_strip(each))[:] == own
        for each in others
    )


def _tend_zeros(owner: Any) -> bool:
    wanted, curves = needing_zeros(owner), curves_of(our_strip(owner))
    ours = {curve.data_path: curve for curve in curves}
    lacking = [
        each for each in curves_of(owner.animation_data) if each.data_path in wanted - ours.keys()
    ]
    kept = wanted | inherited_paths(owner)
    idle = [curve for path, curve in ours.items() if path not in kept and _is_zero(curve)]
    for curve in lacking:
        _undo_default(curve)
    if (lacking or idle) and _has_twin(owner):
        return False
    for curve in lacking:
        curves.new(curve.data_path).keyframe_points.insert(0, 0)
    for curve in idle:
        curves.remove(curve)
    return True


def tend(owner: Any) -> bool:
    """Follow what the animator has done to their own animation. False if that takes a bake."""
    if owner.library or not our_strip(owner) or owner.animation_data.use_tweak_mode:
        return True
    if we_made_it_add(owner) and their_strips(owner):
        make_action_replace(owner)
    return _tend_zeros(owner) if isinstance(owner, bpy.types.Key) else True


def _push_down(owner: Any, frames: range, stays: str) -> None:
    """Curves whose path starts with `stays` remain in an active action, to be keyed further."""
    animation = owner.animation_data
    action, (start, end) = animation.action, animation.action.frame_range
    if animation.action_extrapolation == "HOLD":  # its curves may cycle
        start, end = min(start, frames[0]), max(end, frames[-1])
    track = animation.nla_tracks.new()
    track.name = action.name
    strip = track.strips.new(action.name, math.floor(start), action)
    copy_slot(animation, strip)
    strip.use_sync_length = False
    strip.action_frame_start, strip.action_frame_end = math.floor(start), end
    strip.extrapolation = animation.action_extrapolation
    if animation.action_influence < 1:
        strip.use_animated_influence, strip.influence = True, animation.action_influence
    animation.action, animation.action_influence = None, 1
    if any(path.startswith(stays) for path, _ in channels_of(strip)):
        animation.action = action.copy()
        copy_slot(strip, animation)
        for curve in [c for c in curves_of(animation) if not c.data_path.startswith(stays)]:
            curves_of(animation).remove(curve)


def layer_on_top(owner: Any, frames: range, stays: str) -> None:
    """Make the performance and the animator's keys both play."""
    animation = owner.animation_data
    if not their_strips(owner):
        make_action_add(owner)
        return
    hides = channels_of(animation) & channels_of(our_strip(owner))
    if hides and animation.action_blend_type == "REPLACE":
        _push_down(owner, frames, stays)
    raise_our_track(owner)
