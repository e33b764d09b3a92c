"""Lets the animator's keys add to ours, and all that we do not drive play as it would alone.

Their action is set to add only while they have no NLA strips, where that changes nothing.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import FCurve, Key, NlaStrip

from visemo.errors import warn

from ...compat import Animated, copy_slot, curves_of
from .. import nla
from ..curves import channels_of, paths_of
from ..keyable import exists, read
from ..parts import name_of
from .rest_values import put_to_rest

SHAPE_DEFAULT = bpy.types.ShapeKey.bl_rna.properties["value"].default  # type: ignore[attr-defined]


def set_shape_key_blend_type(blend: str) -> None:
    """Set how a first correction would blend, on shape keys that have none yet.

    The glTF exporter makes each action active while its strip still plays, so shape keys set to add
    would come out doubled.
    """
    for shapes in bpy.data.shape_keys:
        animation = shapes.animation_data
        is_idle = animation and not (shapes.library or animation.action or nla.their_strips(shapes))
        if is_idle and animation.action_blend_type != blend and nla.our_strip(shapes):
            animation.action_blend_type = "REPLACE"
            if blend == "ADD":
                nla.make_action_add(shapes)


@contextmanager
def shapes_replacing() -> Iterator[None]:
    with ExitStack() as restore:
        for shapes in (each for each in bpy.data.shape_keys if not each.library):
            if nla.our_strip(shapes) and shapes.animation_data.action_blend_type == "ADD":
                restore.callback(setattr, shapes.animation_data, "action_blend_type", "ADD")
                shapes.animation_data.action_blend_type = "REPLACE"
        yield


def added_paths(owner: Animated) -> set[str]:
    """Return the shape keys that the animator adds to. Blender 5.0 would add to a default of 1."""
    if not isinstance(owner, Key):
        return set()
    animation, tracks = owner.animation_data, owner.animation_data.nla_tracks[:]
    lower_tracks = tracks[: tracks.index(nla.our_track(owner))]
    below = [strip for track in lower_tracks for strip in track.strips]
    adds = dict.fromkeys(paths_of(animation), animation.action_blend_type == "ADD")
    for strip in reversed(nla.their_strips(owner)):  # the lowest that keys it decides
        adds |= dict.fromkeys(paths_of(strip), strip not in below and strip.blend_type == "ADD")
    return {path for path in adds if adds[path] and path.endswith(".value")}


def _is_zero(curve: FCurve) -> bool:
    points = curve.keyframe_points
    return len(points) <= 2 and not any(point.co.y for point in points)


def _was_just_keyed(owner: Animated, curve: FCurve) -> bool:
    """Blender takes that default off a key as it is set. The slider still shows what was meant."""
    if not exists(owner, curve.data_path):
        return False
    stored = [point.co.y for point in curve.keyframe_points]
    meant = read(owner, curve.data_path)[0] - SHAPE_DEFAULT
    now = curve.evaluate(bpy.context.scene.frame_current)
    return max(stored, default=1) <= 0 and min(abs(each - meant) for each in [*stored, now]) < 1e-5


def _has_twin(owner: Animated) -> bool:
    """Whether a duplicate's shape keys still play the same curves of ours."""
    own = nla.our_strip(owner)
    others = filter(None, (nla.our_strip(each) for each in bpy.data.shape_keys if each != owner))
    return any(s.action == own.action and curves_of(s)[:] == curves_of(own)[:] for s in others)


def ensure_zero_keys(owner: Animated, is_loaded: bool = False) -> bool:
    """Keep a zero under each shape key that the animator adds to. False if that takes a bake.

    Keys that lack one in a file that `is_loaded` have been playing on top of the default.
    """
    if not update_blend_type(owner):
        return True
    wanted, curves = added_paths(owner), curves_of(nla.our_strip(owner))
    ours = {curve.data_path: curve for curve in curves}
    lacking, kept = wanted - ours.keys(), wanted | nla.inherited_paths(owner)
    idle = [] if is_loaded else [c for p, c in ours.items() if p not in kept and _is_zero(c)]
    users = [owner.animation_data, *(nla.their_strips(owner) if is_loaded else ())]
    for curve in (curve for user in users if lacking for curve in curves_of(user)):
        if curve.data_path in lacking and (is_loaded or _was_just_keyed(owner, curve)):
            for point in curve.keyframe_points:
                point.co_ui.y += SHAPE_DEFAULT
    if (lacking or idle) and not is_loaded and _has_twin(owner):
        return False
    for path in lacking:
        curves.new(path).keyframe_points.insert(0, 0)
    for curve in idle:
        put_to_rest(owner, nla.our_strip(owner), curve.data_path)  # its 0 may not have played yet
        curves.remove(curve)
    return True


def update_blend_type(owner: Animated) -> bool:
    """Stop the active action adding once the animator has strips. False if not ours to change."""
    if owner.library or not owner.animation_data or owner.animation_data.use_tweak_mode:
        return False
    if (strip := nla.our_strip(owner)) and strip.mute:  # as while it is frozen
        return False
    if nla.their_strips(owner):
        nla.stop_action_adding(owner)
    return bool(strip)


def strip_from_action(owner: Animated, frames: range) -> NlaStrip:
    """Put the active action on a new top track, timed as it now plays over `frames`."""
    animation = owner.animation_data
    action, (start, end) = animation.action, animation.action.frame_range[:]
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


def _push_down(owner: Animated, frames: range, stays: str) -> None:
    """Curves whose path starts with `stays` remain in an active action, to be keyed further."""
    animation, strip = owner.animation_data, strip_from_action(owner, frames)
    animation.action, animation.action_influence = None, 1
    if any(path.startswith(stays) for path in paths_of(strip)):
        animation.action = strip.action.copy()
        copy_slot(strip, animation)
        for curve in [c for c in curves_of(animation) if not c.data_path.startswith(stays)]:
            curves_of(animation).remove(curve)


def layer_on_top(owner: Animated, frames: range, stays: str) -> None:
    """Make the performance and the animator's keys both play."""
    animation, is_shapes = owner.animation_data, isinstance(owner, Key)
    theirs = channels_of(animation)
    if animation.action_blend_type == "REPLACE" and theirs & channels_of(nla.our_strip(owner)):
        if not any(theirs & channels_of(strip) for strip in nla.their_strips(owner)):
            nla.make_action_add(owner, is_asked=True)
        elif not is_shapes:
            _push_down(owner, frames, stays)
        else:
            cause = "its action and its NLA strips key the same shape keys, and would add up"
            warn(f"{name_of(owner)}: {cause}; move your corrections to a strip set to Add")
    if nla.their_strips(owner) and not is_shapes:
        nla.raise_our_track(owner)
