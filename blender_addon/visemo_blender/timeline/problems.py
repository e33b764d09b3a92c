"""Why a character would not move although its keys are written."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
from bpy.types import ID

from visemo.speech import stored_line

from ..character.curves import Channel, channels_of, driver_paths, drivers_of
from ..character.keys.control_tracks import keyed_path
from ..character.keys.mapped_tracks import Mapped
from ..character.kind import kind_of
from ..character.mapping import FORMAT_VERSION
from ..character.nla import all_strips_of, in_tweak_mode, is_ours, our_strip, our_track
from ..character.obstacles import obstacles
from ..character.parts import name_of, owners_of
from ..character.rows import has_lost_target, rows_of, speaks
from ..compat import Animated, is_retimed
from ..settings import Character
from .cues import own_turns
from .dials import PREFIX
from .sound_strips import strips_by_sound

LAYER = "visemo.layer_on_top"


class Problem(NamedTuple):
    message: str
    operator: str = ""  # the one that mends it


def _name_some(channels: set[Channel]) -> str:
    names = sorted({path.split('"')[1] if '"' in path else path for path, _ in channels})
    return names[0] + (f" and {len(names) - 1} more" if names[1:] else "")


def _is_shared(mesh: ID) -> bool:
    return mesh.users > 1 and sum(each.data == mesh for each in bpy.data.objects) > 1


def _hidden(owner: Animated, drawn: set[str]) -> Iterator[Problem]:
    track, strip = our_track(owner), our_strip(owner)
    animation = owner.animation_data
    ours = {each for each in channels_of(strip) if each[0] not in drawn}
    name = name_of(owner)
    soloed = any(other.is_solo and other != track for other in animation.nla_tracks)
    if track.mute or strip.mute or soloed or not animation.use_nla:
        yield Problem(f"The NLA track {track.name!r} of {name} is muted")
    drivers = {(each.data_path, each.array_index) for each in drivers_of(owner)}
    if driven := ours & drivers:
        yield Problem(f"A driver overrides {_name_some(driven)} on {name}", "visemo.check_rig")
    if animation.action_blend_type == "REPLACE" and (hidden := ours & channels_of(animation)):
        yield Problem(f"The action {animation.action.name!r} hides {_name_some(hidden)}", LAYER)
    stack = list(all_strips_of(owner))
    for upper_track, upper in stack[stack.index((track, strip)) + 1 :]:
        plays = not (upper_track.mute or upper.mute or is_ours(upper.action))
        if plays and upper.blend_type == "REPLACE" and (hidden := ours & channels_of(upper)):
            yield Problem(
                f"The NLA strip {upper.name!r} hides {_name_some(hidden)}",
                "" if isinstance(owner, bpy.types.Key) else LAYER,
            )
    if isinstance(owner, bpy.types.Key) and _is_shared(owner.user):
        yield Problem(f"Several objects share the mesh {name}, so they all move alike")


def _gone(character: Character) -> set[Channel]:
    """Find the mapped controls that have since been renamed or deleted."""
    rows = rows_of(character)
    moves = {(row.target or character, path) for row in rows for path in [*row.moves, *row.shows]}
    lost = {
        (f"the control of {row.name}", 0)
        for row in character.visemo.mapping
        if has_lost_target(row)
    }
    return lost | {(path, 0) for owner, path in moves if not keyed_path(owner, path)}


def problems_of(character: Character) -> Iterator[Problem]:
    settings = character.visemo
    if settings.version > FORMAT_VERSION:
        yield Problem("A newer Visemo saved this character, so it is left as it is")
        return
    if settings.failure:
        yield Problem(settings.failure)
        return
    if settings.lesson or settings.frozen:
        return
    if settings.preview:
        yield Problem("Preview is on under Mapping, so the face holds one control")
    if in_tweak_mode(owners_of(character)):
        yield Problem("Leave the NLA's tweak mode for the face to follow its dials again")
    strips = strips_by_sound(bpy.context.scene)
    for line in settings.lines:
        if any(map(is_retimed, strips.get(line.sound, ()))):
            yield Problem(f"The lips cannot follow the changed speed of {line.name}'s strip")
        if line.speaker and not own_turns(stored_line.loads(line.data), line.speaker):
            yield Problem(f"{line.name} has no speaker {line.speaker!r}, so nothing is said")
    yield from map(Problem, settings.gaze_warnings.splitlines())
    has_mapping = kind_of(character).has_mapping
    mapped = Mapped(character)
    owners = mapped.owners() if has_mapping else owners_of(character)
    if has_mapping and not (speaks(rows_of(character)) and owners):
        remedy = "give it sources under Mapping, or a muscle rig if it has no shape keys"
        if any(row.kind == "drawing" for row in settings.mapping):
            remedy = "say which of its drawings are mouths, under Drawings"
        # It has no rows if its probing was cancelled.
        mend = "visemo.match" if character.pose and not settings.mapping else ""
        yield Problem(f"Nothing on {character.name} is mapped to speech; {remedy}", mend)
    if gone := _gone(character) if has_mapping else set():
        yield Problem(f"The rig no longer has {_name_some(gone)}, which is mapped", "visemo.match")
    if any(path.startswith(PREFIX) for path in driver_paths(character)):
        yield Problem("A driver on a dial is read on the current frame only; key the dial instead")
    slots = mapped.slots
    for owner in owners:
        if owner.library:
            yield Problem(f"{owner.name} is linked; make a library override of it")
        elif our_strip(owner):
            yield from _hidden(owner, {path for each, path in slots.channels if each == owner})
    for rival in slots.rivals()[:1]:
        what = "A driver on" if rival.driver else "The action"
        yield Problem(f"{what} {rival.id_data.name} also sets its drawings", "visemo.take_drawings")
    if has_mapping:
        yield from map(Problem, obstacles(mapped))
