"""Lets the animator's keys add to ours, and all that we do not drive play as it would alone.

Their action is set to add only while they have no NLA strips, where that changes nothing.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from visemo.errors import warn

from ...compat import copy_slot, curves_of
from ..curves import channels_of
from ..keyable import exists, read
from ..nla import (
    inherited_paths,
    make_action_add,
    make_action_replace,
    our_strip,
    our_track,
    raise_our_track,
    their_strips,
    we_made_it_add,
)
from .rest_values import put_to_rest

SHAPE_DEFAULT = bpy.types.ShapeKey.bl_rna.properties["value"].default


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
    """The shape keys that their keys add to. Blender 5.0 would add them to a default of 1."""
    if not isinstance(owner, bpy.types.Key):
        return set()
    animation, tracks = owner.animation_data, owner.animation_data.nla_tracks[:]
    below = [strip for track in tracks[: tracks.index(our_track(owner))] for strip in track.strips]
    users = [
        (strip, strip not in below and strip.blend_type == "ADD") for strip in their_strips(owner)
    ]
    users.append((animation, animation.action_blend_type == "ADD"))
    # The lowest that keys it decides.
    adds = {path: is_added for user, is_added in reversed(users) for path, _ in channels_of(user)}
    return {path for path in adds if adds[path] and path.endswith(".value")}


def _is_zero(curve: Any) -> bool:
    points = curve.keyframe_points
    return len(points) <= 2 and not any(point.co.y for point in points)


def _was_just_keyed(owner: Any, curve: Any) -> bool:
    """Blender takes that default off a key as it is set. The slider still shows what was meant."""
    if not exists(owner, curve.data_path):
        return False
    stored = [point.co.y for point in curve.keyframe_points]
    meant = read(owner, curve.data_path)[0] - SHAPE_DEFAULT
    now = curve.evaluate(bpy.context.scene.frame_current)
    return max(stored, default=1) <= 0 and min(abs(each - meant) for each in [*stored, now]) < 1e-5


def _has_twin(owner: Any) -> bool:
    """Whether a duplicate's shape keys still play the same curves of ours."""
    own = curves_of(our_strip(owner))[:]
    others = (each for each in bpy.data.shape_keys if each != owner and our_strip(each))
    return any(
        our_strip(each).action == our_strip(owner).action and curves_of(our_strip(each))[:] == own
        for each in others
    )


def ensure_zero_keys(owner: Any, is_loaded: bool = False) -> bool:
    """Keep a zero under each shape key that they add to. False if that takes a bake.

    Keys that lack one in a file that `is_loaded` have been playing on top of the default.
    """
    if not update_blend_type(owner):
        return True
    wanted, curves = needing_zeros(owner), curves_of(our_strip(owner))
    ours = {curve.data_path: curve for curve in curves}
    lacking, kept = wanted - ours.keys(), wanted | inherited_paths(owner)
    idle = [curve for path, curve in ours.items() if path not in kept and _is_zero(curve)]
    users = [owner.animation_data, *(their_strips(owner) if is_loaded else ())]
    for curve in (curve for user in users if lacking for curve in curves_of(user)):
        if curve.data_path in lacking and (is_loaded or _was_just_keyed(owner, curve)):
            for point in curve.keyframe_points:
                point.co_ui.y += SHAPE_DEFAULT
    if (lacking or idle) and not is_loaded and _has_twin(owner):
        return False
    for path in lacking:
        curves.new(path).keyframe_points.insert(0, 0)
    for curve in () if is_loaded else idle:
        put_to_rest(owner, our_strip(owner), curve.data_path)  # its 0 may not have played yet
        curves.remove(curve)
    return True


def update_blend_type(owner: Any) -> bool:
    """Stop their action adding once they have strips. False if the owner is not ours to tend."""
    if owner.library or not owner.animation_data or owner.animation_data.use_tweak_mode:
        return False
    if (strip := our_strip(owner)) and strip.mute:  # as while it is frozen
        return False
    if we_made_it_add(owner) and their_strips(owner):
        make_action_replace(owner)
    return bool(strip)


def strip_from_action(owner: Any, frames: range) -> Any:
    """On a new top track, timed as the active action plays over `frames`."""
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
        strip.influence = animation.action_influence  # first, as the next line keys it
        strip.use_animated_influence = True
    return strip


def _push_down(owner: Any, frames: range, stays: str) -> None:
    """Curves whose path starts with `stays` remain in an active action, to be keyed further."""
    animation, strip = owner.animation_data, strip_from_action(owner, frames)
    animation.action, animation.action_influence = None, 1
    if any(path.startswith(stays) for path, _ in channels_of(strip)):
        animation.action = strip.action.copy()
        copy_slot(strip, animation)
        for curve in [c for c in curves_of(animation) if not c.data_path.startswith(stays)]:
            curves_of(animation).remove(curve)


def layer_on_top(owner: Any, frames: range, stays: str) -> None:
    """Make the performance and the animator's keys both play."""
    animation, is_shapes = owner.animation_data, isinstance(owner, bpy.types.Key)
    theirs = channels_of(animation)
    if animation.action_blend_type == "REPLACE" and theirs & channels_of(our_strip(owner)):
        if not any(theirs & channels_of(strip) for strip in their_strips(owner)):
            make_action_add(owner, is_asked=True)
        elif not is_shapes:
            _push_down(owner, frames, stays)
        else:
            cause = "its action and its NLA strips key the same shape keys, and would add up"
            warn(f"{owner.user.name}: {cause}; move your corrections to a strip set to Add")
    if their_strips(owner) and not is_shapes:
        raise_our_track(owner)
