"""Puts a plain action in place of the live performance, and the performance back in its place.

Nothing is taken apart. Our strips are muted, and the frozen action replaces all that they drove.
"""

import zlib
from collections.abc import Callable, Sequence
from typing import cast
from uuid import uuid4

import bpy
import numpy as np
from bpy.types import Action, FCurve, Key, Scene

from visemo import Performance, VisemoError

from ..character import nla
from ..character.curves import channels_of, curve_checksum, paths_of, plays
from ..character.keyable import exists, neutral, write
from ..character.keys.layering import strip_from_action
from ..character.linked import clear_list
from ..character.parts import name_of, owners_of
from ..compat import HAS_SLOTS, Animated, all_curves, give_channels
from ..settings import Character
from ..timeline.dials import PREFIX
from .flattening import Flat, flatten, write_flat
from .posing import pose
from .stack_records import Stack, remember_stack, remembered_stacks

# On a frozen action and its copies: which freeze made it, and its checksum as it was made.
TOKEN, AS_MADE = "visemo_freeze", "visemo_as_made"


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


def _refuse_tweak_mode(owners: Sequence[Animated]) -> None:
    for owner in owners:
        if owner.animation_data and owner.animation_data.use_tweak_mode:
            raise VisemoError(f"Leave the NLA's tweak mode on {name_of(owner)} first")


def _refuse_muted(owner: Animated) -> None:
    animation = owner.animation_data
    if any(track.is_solo for track in animation.nla_tracks):
        raise VisemoError(f"An NLA track of {name_of(owner)} is soloed; clear its star first")
    strip = nla.our_strip(owner)
    if strip and (strip.mute or nla.our_track(owner).mute or not animation.use_nla):
        raise VisemoError(f"The performance is muted in the NLA of {name_of(owner)}")


def plays_its_librarys(character: Character) -> bool:
    """Whether a character is an override that has not been baked here yet."""
    owners = owners_of(character)
    is_performed = any(any(nla.performed_strips(owner)) for owner in owners)
    return is_performed and not any(map(nla.our_strip, owners))


def _owners_to_freeze(character: Character, merge: bool) -> list[Animated]:
    def has_body(owner: Animated) -> bool:
        paths = paths_of(owner.animation_data, *nla.their_strips(owner))
        return any(not path.startswith(PREFIX) for path in paths)

    local = [each for each in dict.fromkeys([*owners_of(character), character]) if not each.library]
    if not any(map(nla.our_strip, local)):
        raise VisemoError(f"{character.name} has no performance to freeze")
    return [each for each in local if nla.our_strip(each) or (merge and has_body(each))]


def _set_aside(character: Character, flat: Flat, frames: range, merge: bool, token: str) -> None:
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
    if strip := nla.our_strip(owner):
        strip.mute = nla.our_track(owner).mute = True  # glTF exports the strips of a muted track
    animation.action = None
    animation.action_blend_type, animation.action_extrapolation = "REPLACE", "HOLD"
    animation.action_influence = 1


def freeze(
    scene: Scene, character: Character, merge: bool, perform: Callable[[range], Performance] | None
) -> list[Action]:
    """Return the new actions: one, unless this Blender needs one for each owner.

    With a way to `perform` some frames, which tells where the accents are, they hold poses.
    """
    owners = _owners_to_freeze(character, merge)
    _refuse_tweak_mode(owners)
    for owner in owners:
        _refuse_muted(owner)
    frames, flats = flatten(scene, character, owners, merge)
    if perform:
        pose(character, flats, frames, perform(frames))
    name = f"{character.name} Performance" + " and Body" * merge
    token, actions = uuid4().hex, list[Action]()
    clear_list(character.visemo, "stacks")
    for flat in flats:
        owner = flat.owner
        if not (actions and HAS_SLOTS):
            is_main = HAS_SLOTS or owner == character
            actions.append(bpy.data.actions.new(name if is_main else f"{name}, {name_of(owner)}"))
        _set_aside(character, flat, frames, merge, token)
        owner.animation_data.action = actions[-1]
        give_channels(owner.animation_data, owner, name_of(owner))
        write_flat(flat, frames)
        owner.update_tag()
    for action in actions:
        action.use_frame_range, action.frame_range = True, (frames[0], frames[-1])
        action.use_fake_user = True  # or trying another action on the rig would lose the polish
        action[TOKEN], action[AS_MADE] = token, _checksum(action)
    character.visemo.frozen = True
    return actions


def _is_frozen_action(action: Action | None, token: str) -> bool:
    return bool(action) and action.get(TOKEN) == token


def _take_out_frozen(owner: Animated, token: str) -> set[str]:
    """Stop the frozen action playing, and return the paths that it keyed."""
    animation, paths = owner.animation_data, set[str]()
    for track, strip in list(nla.all_strips_of(owner)):
        if _is_frozen_action(strip.action, token):
            paths |= nla.keyed_paths(strip)
            nla.take_out(owner, track, strip)
    if _is_frozen_action(animation.action, token):
        paths |= nla.keyed_paths(animation)
        animation.action = None
    return paths


def _put_back(owner: Animated, stack: Stack) -> Action | None:
    """Restack the owner, and return any action of the animator's that had to make way."""
    animation = owner.animation_data_create()
    polished = _take_out_frozen(owner, stack.token)
    displaced = animation.action if stack.action not in (None, animation.action) else None
    if pushed := stack.pushed_strip(owner):
        nla.take_out(owner, *pushed)
    stack.apply_to(animation)
    if strip := nla.our_strip(owner):
        strip.mute = nla.our_track(owner).mute = False
    if isinstance(owner, Key):  # or they would stay as the last frame left them
        for path in polished - paths_of(animation, strip, *nla.their_strips(owner)):
            if path.endswith(".value") and exists(owner, path):
                write(owner, path, neutral(owner, path))
    owner.update_tag()
    return displaced


def unfreeze(character: Character) -> list[Action]:
    """Return the actions that no longer play but hold the animator's work, which are kept."""
    override = character.override_library
    if override and cast(Character, override.reference).visemo.frozen:
        raise VisemoError(f"{character.name} was frozen in its library; unfreeze it there")
    stacks = list(remembered_stacks(character))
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
    if any(owner and stack.performs and not nla.our_strip(owner) for owner, stack in stacks):
        character.visemo.baked = ""  # its strip was deleted meanwhile, so it is baked again
    clear_list(character.visemo, "stacks")
    character.visemo.frozen = False
    return kept
