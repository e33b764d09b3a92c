"""Tells which F-curves play, and whether one has changed."""

import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from typing import cast

import numpy as np
from bpy.types import Action, AnimData, BlenderRNA, FCurve, FModifier, NlaStrip, NlaTrack

from visemo.arrays import Array

from ..compat import ActionUser, Animated, active_curves, curves_of
from .nla import all_strips_of, is_ours

Channel = tuple[str, int]  # a data path and an index

# What decides a curve's values at each key, with how many numbers of which type.
KEY_COLUMNS: dict[str, tuple[int, type]] = {
    **dict.fromkeys(("co", "handle_left", "handle_right"), (2, np.float32)),
    **dict.fromkeys(("interpolation", "easing"), (1, np.int32)),
    **dict.fromkeys(("amplitude", "back", "period"), (1, np.float32)),
}
STRIP_SETTINGS = (
    *("frame_start", "frame_end", "action_frame_start", "action_frame_end", "scale", "repeat"),
    *("blend_type", "blend_in", "blend_out", "extrapolation", "use_reverse"),
    *("use_animated_influence", "use_animated_time", "use_animated_time_cyclic"),
)
COSMETIC = ("name", "active", "show_expanded")


def plays(curve: FCurve) -> bool:
    """Whether it is unmuted, in no muted group, and has keys, samples, a generator or a driver."""
    return not (curve.mute or (curve.group and curve.group.mute) or curve.is_empty)


def is_stepped(curve: FCurve) -> bool:
    return all(key.interpolation == "CONSTANT" for key in curve.keyframe_points)


def channels_of(user: ActionUser | None) -> set[Channel]:
    return {(curve.data_path, curve.array_index) for curve in filter(plays, curves_of(user))}


def paths_of(*users: ActionUser | None) -> set[str]:
    return {path for user in users for path, _ in channels_of(user)}


def drivers_of(owner: Animated) -> list[FCurve]:
    return list(filter(plays, owner.animation_data.drivers)) if owner.animation_data else []


def driver_paths(owner: Animated) -> set[str]:
    return {driver.data_path for driver in drivers_of(owner)}


def _unmuted(strips: Iterable[NlaStrip]) -> Iterator[NlaStrip]:
    for strip in strips:
        if not (strip.mute or is_ours(strip.action)):
            yield strip
            yield from _unmuted(strip.strips)


def playing_tracks(animation: AnimData | None) -> list[NlaTrack]:
    if not (animation and animation.use_nla):
        return []
    soloed = [track for track in animation.nla_tracks if track.is_solo]  # even if it is muted
    return soloed or [track for track in animation.nla_tracks if not track.mute]


def action_plays(animation: AnimData | None) -> bool:
    """Whether there is an active action, and no soloed track silences it."""
    is_soloed = any(track.is_solo for track in playing_tracks(animation))
    return bool(animation and animation.action) and not is_soloed


def playing_strips(owner: Animated) -> list[NlaStrip]:
    """List the animator's strips that play, from the lowest up, with those inside meta strips."""
    tracks = playing_tracks(owner.animation_data)
    return [strip for track in tracks for strip in _unmuted(track.strips)]


def playing_curves(owner: Animated) -> Iterator[tuple[FCurve, NlaStrip | None]]:
    """Yield the animator's curves that play, from the lowest strip up to the active action.

    Tweak mode changes nothing: it hides the upper layers only while a strip is being edited.
    """
    for strip in playing_strips(owner):
        yield from ((curve, strip) for curve in curves_of(strip) if plays(curve))
    if not action_plays(owner.animation_data):
        return
    for curve in filter(plays, active_curves(owner.animation_data)):
        if not is_ours(cast(Action, curve.id_data)):
            yield curve, None


@cache
def setting_names(rna: BlenderRNA) -> list[str]:
    """List the plain settings that decide what a kind of modifier or constraint does."""
    own = (each for each in rna.properties if not (each.is_readonly or each.is_runtime))
    names = (each.identifier for each in own if each.type not in ("POINTER", "COLLECTION"))
    return [name for name in names if name not in COSMETIC]


def _modifier_state(modifier: FModifier) -> list[object]:
    values = (getattr(modifier, name) for name in setting_names(modifier.bl_rna))
    envelope = [(at.frame, at.min, at.max) for at in getattr(modifier, "control_points", ())]
    return [modifier.type, envelope, *(np.array(value).tolist() for value in values)]


def key_table(curve: FCurve) -> Array:
    """Return a row of KEY_COLUMNS for each key."""
    keys, columns = curve.keyframe_points, list[Array]()
    for name, (width, kind) in KEY_COLUMNS.items():
        columns.append(np.empty((len(keys), width), kind))
        keys.foreach_get(name, columns[-1].ravel())
    return np.hstack(columns)


def curve_checksum(curve: FCurve) -> int:
    """Sum up a curve's channel and all that decides its values, apart from muting and a driver."""
    modifiers = [_modifier_state(each) for each in curve.modifiers]
    state = curve.data_path, curve.array_index, curve.extrapolation, modifiers
    curve.sampled_points.foreach_get("co", samples := np.empty(2 * len(curve.sampled_points), "f4"))
    return zlib.crc32(ascii(state).encode() + key_table(curve).tobytes() + samples.tobytes())


def strip_checksum(strip: NlaStrip) -> int:
    """Sum up how a strip times and blends its action. The action's own curves are left out."""
    state = [getattr(strip, name) for name in STRIP_SETTINGS]
    state += map(_modifier_state, strip.modifiers)
    keyed = {curve.data_path: curve_checksum(curve) for curve in strip.fcurves if plays(curve)}
    # Where Blender works out these two itself, they change with the frame.
    if strip.use_animated_influence:
        state.append(keyed.get("influence", strip.influence))
    if strip.use_animated_time:
        state.append(keyed.get("strip_time", strip.strip_time))
    return zlib.crc32(ascii(state).encode())


def animation_uids(owner: Animated) -> set[int]:
    """Return the session_uids of a data-block and its actions."""
    if not (animation := getattr(owner, "animation_data", None)):
        return {owner.session_uid}
    actions = filter(None, [animation.action, *(strip.action for _, strip in all_strips_of(owner))])
    return {owner.session_uid, *(action.session_uid for action in actions if not is_ours(action))}
