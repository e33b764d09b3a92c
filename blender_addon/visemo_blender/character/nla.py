"""Our NLA strip on each data-block. The animator's own action plays on top of it."""

import zlib
from collections.abc import Iterable, Iterator, Sequence

import bpy
from bpy.types import Action, Key, NlaStrip, NlaTrack

from ..compat import HAS_SLOTS, ActionUser, Animated, copy_slot, curves_of, give_channels, slot_name

TRACK = "Visemo"
# Marks our actions, and holds the values that their channels had before we drove them.
REST_VALUES = "visemo_rest"
ADDS = "adds"  # among those: that it was we who set the animator's action to add


def is_ours(action: Action | None) -> bool:
    return bool(action) and action.get(REST_VALUES) is not None


def all_strips_of(owner: Animated) -> Iterator[tuple[NlaTrack, NlaStrip]]:
    """Yield each strip with its track, from the bottom up."""
    if not owner.animation_data:
        return
    for track in owner.animation_data.nla_tracks:
        yield from ((track, strip) for strip in track.strips)


def performed_strips(owner: Animated) -> Iterator[NlaStrip]:
    """Yield the strips that Visemo made, here or in a library."""
    return (strip for _, strip in all_strips_of(owner) if is_ours(strip.action))


def _is_local_strip(strip: NlaStrip) -> bool:
    """A performance that came from a library is not ours to change."""
    return is_ours(strip.action) and not strip.action.library


def our_track(owner: Animated) -> NlaTrack | None:
    return next((track for track, strip in all_strips_of(owner) if _is_local_strip(strip)), None)


def our_strip(owner: Animated) -> NlaStrip | None:
    return next((strip for _, strip in all_strips_of(owner) if _is_local_strip(strip)), None)


def their_strips(owner: Animated) -> list[NlaStrip]:
    """List the animator's strips that ours must blend with, even if a solo hides them for now."""
    playing = (strip for track, strip in all_strips_of(owner) if not (track.mute or strip.mute))
    return [strip for strip in playing if not is_ours(strip.action)]


def in_tweak_mode(owners: Iterable[Animated]) -> bool:
    """Whether the animator has opened our strip in the NLA editor."""
    animations = filter(None, (owner.animation_data for owner in owners))
    return any(each.use_tweak_mode and is_ours(each.action) for each in animations)


def inherited_paths(owner: Animated) -> set[str]:
    """Return what a performance in the owner's library drove, and may have left mid-word."""
    return keyed_paths(*(strip for strip in performed_strips(owner) if strip.action.library))


def keyed_paths(*users: ActionUser | None) -> set[str]:
    """Muted curves count too, as they leave their channels as they last played them."""
    return {curve.data_path for user in users for curve in curves_of(user)}


def own_key(strip: NlaStrip, name: str) -> str:
    """Make a key for REST_VALUES, which an action's owners share, and whose keys must be short."""
    return f"{zlib.crc32(f'{slot_name(strip)} {name}'.encode()):x}"


def make_action_add(owner: Animated, is_asked: bool = False) -> None:
    """With nothing of theirs beneath it, an action plays the same whether it adds or replaces."""
    animation, marks = owner.animation_data, our_strip(owner).action[REST_VALUES]
    has_strips = bool(their_strips(owner))
    if animation.action_blend_type == "REPLACE" and (is_asked or not has_strips):
        animation.action_blend_type = "ADD" if isinstance(owner, Key) else "COMBINE"
        marks[own_key(our_strip(owner), ADDS)] = not has_strips


def stop_action_adding(owner: Animated) -> None:
    """Undo `make_action_add`, whose mark may be in the library of a character not yet baked."""
    strip, animation = our_strip(owner) or next(performed_strips(owner), None), owner.animation_data
    is_marked = strip and strip.action[REST_VALUES].get(own_key(strip, ADDS))
    if is_marked and animation.action_blend_type != "REPLACE":
        animation.action_blend_type = "REPLACE"
        if _is_local_strip(strip):
            del strip.action[REST_VALUES][own_key(strip, ADDS)]


def _new_track(owner: Animated) -> NlaTrack:
    animation = owner.animation_data_create()
    for track, strip in all_strips_of(owner):
        if is_ours(strip.action):
            track.mute = True
    track = animation.nla_tracks.new()
    track.name = TRACK
    return track


def _new_strip(owner: Animated, track: NlaTrack, action: Action) -> NlaStrip:
    strip = track.strips.new(TRACK, int(action.frame_range[0]), action)
    is_switches = owner.id_type.startswith(("KEY", "GREASEPENCIL", "NODETREE"))
    strip.blend_type = "REPLACE" if is_switches else "COMBINE"
    return strip


def take_out(owner: Animated, track: NlaTrack, strip: NlaStrip) -> None:
    """Remove a strip, and its track if that leaves it empty."""
    track.strips.remove(strip)
    if not track.strips:
        owner.animation_data.nla_tracks.remove(track)


def raise_our_track(owner: Animated) -> None:
    track, strip = our_track(owner), our_strip(owner)
    copy_slot(strip, _new_strip(owner, _new_track(owner), strip.action))
    track.mute = False
    take_out(owner, track, strip)
    our_track(owner).name = TRACK


def _span(frames: range) -> tuple[int, int]:
    return frames[0], max(frames[-1], frames[0] + 1)


def _sharing_an_action(owners: Sequence[Animated]) -> list[Sequence[Animated]]:
    return [owners] if HAS_SLOTS else [[owner] for owner in owners]


def _has_own_action(owners: Sequence[Animated]) -> bool:
    actions = {strip and strip.action for strip in map(our_strip, owners)}
    if len(actions) != 1 or not (action := actions.pop()):
        return False
    # More users than owners means that a duplicate of the character plays it too.
    return action.users - action.use_fake_user == len(owners)


def strips_are_ready(owners: Sequence[Animated], frames: range) -> bool:
    spans = (our_strip(owner).action.frame_range[:] for owner in owners)
    return all(map(_has_own_action, _sharing_an_action(owners))) and set(spans) <= {_span(frames)}


def fit_strip(strip: NlaStrip) -> None:
    """Make a strip play the whole of its action, if the action's range has changed."""
    start, end = strip.action.frame_range[:]
    if (strip.action_frame_start, strip.action_frame_end) == (start, end):
        return
    strip.scale = strip.repeat = 1
    for _ in range(2):  # the start and the end limit one another
        strip.action_frame_start, strip.action_frame_end = start, end
    strip.frame_start_raw, strip.frame_end_raw = start, end


def _share_action(owners: Sequence[Animated], name: str, frames: range) -> None:
    found = [(our_track(owner), our_strip(owner)) for owner in owners]
    old = {strip.action for _, strip in found if strip}
    action = bpy.data.actions.new(name)
    # A library's performance has left its channels mid-word, but knows their rest.
    earlier = old or {strip.action for owner in owners for strip in performed_strips(owner)}
    action[REST_VALUES] = dict(item for each in earlier for item in each[REST_VALUES].items())
    action.use_frame_range, action.frame_range = True, _span(frames)
    for owner, (track, previous) in zip(owners, found, strict=True):
        before = previous or next(performed_strips(owner), None)
        kept = [(curve.data_path, curve.array_index) for curve in curves_of(before)]
        slot = slot_name(before) if before else ""
        if previous:
            track.strips.remove(previous)
        strip = _new_strip(owner, track or _new_track(owner), action)
        give_channels(strip, owner, slot or owner.name)
        if not previous:
            make_action_add(owner)
        for path, index in kept:  # so that those no longer wanted are put to rest
            curves_of(strip).new(path, index=index)
    for unused in [each for each in old if not each.users]:
        bpy.data.actions.remove(unused)
    action.name = name


def prepare_strips(owners: Sequence[Animated], name: str, frames: range) -> None:
    """Give each owner a strip that spans `frames`, with an action that nothing else uses."""
    for group in _sharing_an_action(owners):
        if not _has_own_action(group):
            _share_action(group, f"{name} {TRACK}", frames)
    strips = map(our_strip, owners)
    for strip in [each for each in strips if each.action.frame_range[:] != _span(frames)]:
        strip.action.frame_range = _span(frames)
        fit_strip(strip)


def remove_strip(owner: Animated) -> None:
    action = our_strip(owner).action
    take_out(owner, our_track(owner), our_strip(owner))
    if not their_strips(owner):
        owner.animation_data.action_blend_type = "REPLACE"
    if not action.users:
        bpy.data.actions.remove(action)


def remove_empty_strip(owner: Animated) -> None:
    """Remove our track if an undo has taken its action away."""
    for track, strip in list(all_strips_of(owner)):
        if track.name.startswith(TRACK) and len(track.strips) == 1 and not strip.action:
            owner.animation_data.nla_tracks.remove(track)
