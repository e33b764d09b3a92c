"""Puts a plain action in place of the live performance, and the performance back in its place.

Nothing is taken apart. Our strips are muted, and the frozen action replaces all that they drove.
"""

import zlib
from collections.abc import Callable, Sequence
from typing import Any
from uuid import uuid4

import bpy
import numpy as np
from bpy.types import Action, FCurve

from visemo import VisemoError

from ..character.curves import channels_of, curve_checksum, paths_of, plays
from ..character.keyable import exists, neutral, write
from ..character.keys.layering import strip_from_action
from ..character.nla import (
    all_strips_of,
    keyed_paths,
    our_strip,
    our_track,
    performed_strips,
    their_strips,
)
from ..character.parts import owners_of
from ..compat import HAS_SLOTS, all_curves, curves_of, give_channels
from ..timeline.dials import PREFIX
from .flattening import Flat, flatten, write_flat
from .stack_records import Stack, forget_stacks, remember_stack, remembered_stacks

# On a frozen action and its copies: which freeze made it, and its checksum as it was made.
TOKEN, AS_MADE = "visemo_freeze", "visemo_as_made"


def _name_of(owner: Any) -> str:
    return owner.user.name if isinstance(owner, bpy.types.Key) else owner.name


def _checksum(action: Action, state_of: Callable[[FCurve], object] = curve_checksum) -> str:
    curves = [
        (state_of(curve), curve.array_index, curve.mute, len(curve.modifiers))
        for curve in all_curves(action)
    ]
    state = action.name, bool(action.asset_data), action.pose_markers.keys(), curves
    return f"{zlib.crc32(repr(state).encode()):x}"


def _legacy_state(curve: FCurve) -> list[object]:
    """Return what release b176275 summed up. Its sums are in users' files, so this must stay."""
    keys, state = curve.keyframe_points, list[object]([curve.data_path, curve.extrapolation])
    for name in ("co", "handle_left", "handle_right"):
        keys.foreach_get(name, column := np.empty(2 * len(keys), np.float32))
        state.append(column.tobytes())
    state += [(key.interpolation, key.easing) for key in keys]
    if curve.modifiers:
        state += map(curve.evaluate, np.linspace(-40, 400, 23))
    return state


def _is_untouched(action: Action) -> bool:
    sums = (_checksum(action, state_of) for state_of in (curve_checksum, _legacy_state))
    return action.get(AS_MADE) in sums and all(map(plays, all_curves(action)))


def _body_paths(*users: Any) -> set[str]:
    return {path for path in paths_of(*users) if not path.startswith(PREFIX)}


def _refuse_tweak_mode(owners: Sequence[Any]) -> None:
    for owner in owners:
        if owner.animation_data and owner.animation_data.use_tweak_mode:
            raise VisemoError(f"Leave the NLA's tweak mode on {_name_of(owner)} first")


def _refuse_muted(owner: Any) -> None:
    animation = owner.animation_data
    if any(track.is_solo for track in animation.nla_tracks):
        raise VisemoError(f"An NLA track of {_name_of(owner)} is soloed; clear its star first")
    if (strip := our_strip(owner)) and (
        strip.mute or our_track(owner).mute or not animation.use_nla
    ):
        raise VisemoError(f"The performance is muted in the NLA of {_name_of(owner)}")


def plays_its_librarys(character: Any) -> bool:
    """Whether it is an override that has not been baked here yet."""
    owners = owners_of(character)
    return not any(map(our_strip, owners)) and any(any(performed_strips(each)) for each in owners)


def _owners_to_freeze(character: Any, merge: bool) -> list[Any]:
    def has_body(owner: Any) -> bool:
        return bool(_body_paths(owner.animation_data, *their_strips(owner)))

    local = [each for each in dict.fromkeys([*owners_of(character), character]) if not each.library]
    if not any(map(our_strip, local)):
        raise VisemoError(f"{character.name} has no performance to freeze")
    return [each for each in local if our_strip(each) or (merge and has_body(each))]


def _set_aside(character: Any, flat: Flat, frames: range, merge: bool, token: str) -> None:
    """Empty the owner's active action, with all that the frozen one lacks still playing."""
    owner, animation = flat.owner, flat.owner.animation_data
    hidden = [track for track in animation.nla_tracks if merge and not track.mute]
    stack = Stack.of(owner, hidden, token)
    lacking = channels_of(animation) - flat.channels
    if not merge and any(not path.startswith(PREFIX) for path, _ in lacking):
        pushed = strip_from_action(owner, frames)
        pushed.blend_type = animation.action_blend_type
        stack = stack._replace(pushed=pushed.name)
    remember_stack(character, owner, stack)
    for track in hidden:
        track.mute = True
    if strip := our_strip(owner):
        strip.mute = our_track(owner).mute = True  # glTF exports the strips of a muted track
    animation.action = None
    animation.action_blend_type, animation.action_extrapolation = "REPLACE", "HOLD"
    animation.action_influence = 1


def freeze(scene: Any, character: Any, merge: bool) -> list[Any]:
    """Returns the new actions: one, unless this Blender needs one for each owner."""
    owners = _owners_to_freeze(character, merge)
    _refuse_tweak_mode(owners)
    for owner in owners:
        _refuse_muted(owner)
    frames, flats = flatten(scene, character, owners, merge)
    name = f"{character.name} Performance" + " and Body" * merge
    token, actions = uuid4().hex, list[Any]()
    forget_stacks(character)
    for flat in flats:
        owner = flat.owner
        if not (actions and HAS_SLOTS):
            is_main = HAS_SLOTS or owner == character
            actions.append(bpy.data.actions.new(name if is_main else f"{name}, {_name_of(owner)}"))
        _set_aside(character, flat, frames, merge, token)
        owner.animation_data.action = actions[-1]
        give_channels(owner.animation_data, owner, _name_of(owner))
        write_flat(flat, curves_of(owner.animation_data), frames)
        owner.update_tag()
    for action in actions:
        action.use_frame_range, action.frame_range = True, (frames[0], frames[-1])
        action.use_fake_user = True  # or trying another action on the rig would lose the polish
        action[TOKEN], action[AS_MADE] = token, _checksum(action)
    character.visemo.frozen = True
    return actions


def _is_frozen_action(action: Any, token: str) -> bool:
    return bool(action) and action.get(TOKEN) == token


def _remove(owner: Any, track: Any, strip: Any) -> None:
    track.strips.remove(strip)
    if not track.strips:
        owner.animation_data.nla_tracks.remove(track)


def _take_out_frozen(owner: Any, token: str) -> set[str]:
    """Returns the paths that it keyed."""
    animation, paths = owner.animation_data, set[str]()
    for track, strip in list(all_strips_of(owner)):
        if _is_frozen_action(strip.action, token):
            paths |= keyed_paths(strip)
            _remove(owner, track, strip)
    if _is_frozen_action(animation.action, token):
        paths |= keyed_paths(animation)
        animation.action = None
    return paths


def _put_back(owner: Any, stack: Stack) -> Any:
    """Returns an action of the animator's that had to make way, if any."""
    animation = owner.animation_data_create()
    polished = _take_out_frozen(owner, stack.token)
    displaced = stack.action and animation.action != stack.action and animation.action
    if pushed := stack.pushed_strip(owner):
        _remove(owner, *pushed)
    stack.apply_to(animation)
    if strip := our_strip(owner):
        strip.mute = our_track(owner).mute = False
    if isinstance(owner, bpy.types.Key):  # or they would stay as the last frame left them
        for path in polished - paths_of(animation, strip, *their_strips(owner)):
            if path.endswith(".value") and exists(owner, path):
                write(owner, path, neutral(owner, path))
    owner.update_tag()
    return displaced


def unfreeze(character: Any) -> list[Any]:
    """Returns the actions that no longer play but hold the animator's work, which are kept."""
    override = character.override_library
    if override and override.reference.visemo.frozen:
        raise VisemoError(f"{character.name} was frozen in its library; unfreeze it there")
    stacks = remembered_stacks(character)
    _refuse_tweak_mode([owner for owner, _ in stacks if owner])
    kept = [_put_back(owner, stack) if owner else stack.action for owner, stack in stacks]
    for action in [each for each in bpy.data.actions if not each.library]:
        if any(_is_frozen_action(action, stack.token) for _, stack in stacks):
            if not _is_untouched(action):
                kept.append(action)
            elif action.users <= action.use_fake_user:
                bpy.data.actions.remove(action)
    kept = list(dict.fromkeys(filter(None, kept)))
    for action in kept:
        action.use_fake_user = True
    if any(owner and stack.performs and not our_strip(owner) for owner, stack in stacks):
        character.visemo.baked = ""  # its strip was deleted meanwhile, so it is baked again
    forget_stacks(character)
    character.visemo.frozen = False
    return kept
