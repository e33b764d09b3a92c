"""Keys a performance on a character, through its mapping."""

from collections.abc import Callable, Sequence
from functools import cache

import bpy
import numpy as np
from bpy.types import FCurve, NlaStrip, NodeTree

from visemo.arrays import Array

from ...compat import Animated, curves_of
from ...settings import Character
from .. import nla
from ..keyable import exists, write
from ..kind import Frames
from ..parts import objects_of, owners_of, unlock
from ..rows import row_from
from ..skeleton import millimetre
from .control_tracks import Tracks
from .expression_weights import Drive
from .fcurves import Samples, patch_smooth, patch_stepped, write_smooth, write_steps
from .layering import added_paths
from .mapped_tracks import Mapped, fully_on
from .rest_values import Rest, put_to_rest, rest_value

WEIGHT_TOLERANCE = 0.004
ANGLE_TOLERANCE = 0.0004  # radians
SHIFT_TOLERANCE = 0.05  # millimetres

Pairs = list[tuple[FCurve, Array]]  # each curve with its (N,) values
Tolerance = Callable[[Animated, str], float]  # for an owner's path


class NothingToPatchError(Exception):
    """The character's strips are missing, shared or of another length, so it needs a whole bake."""


def _curves_for(owner: Animated, strip: NlaStrip, tracks: Tracks) -> Pairs:
    curves = curves_of(strip)
    stale = {(curve.data_path, curve.array_index): curve for curve in curves}
    paired = [
        (stale.pop((path, index), None) or curves.new(path, index=index), values)
        for path, components in tracks.items()
        for index, values in enumerate(components)
    ]
    for curve in stale.values():
        curves.remove(curve)
    for path in {path for path, _ in stale}:
        put_to_rest(owner, strip, path)
    return paired


def release(owner: Animated) -> None:
    if strip := nla.our_strip(owner):
        for path in nla.keyed_paths(strip):
            put_to_rest(owner, strip, path)
        nla.remove_strip(owner)


def clear(character: Character, keep: Sequence[Animated] = ()) -> None:
    for owner in owners_of(character):
        if owner not in keep:
            release(owner)


def animated_owners(character: Character) -> list[Animated]:
    return Mapped(character).owners()


def _rounded(values: Array, tolerance: float) -> Array:
    """Steps too small to see need no key. Each frame is rounded alone, so a patch agrees."""
    return (values / tolerance).round() * tolerance if tolerance else values


def _patched_curves(
    owner: Animated,
    strip: NlaStrip,
    tracks: Tracks,
    frames: Frames,
    tolerance: Tolerance,
    is_stepped: bool,
) -> Pairs:
    """A channel that moves only inside the part, or only outside it, is at rest elsewhere."""
    curves, rest = curves_of(strip), Rest(owner, strip)
    known = {(curve.data_path, curve.array_index): curve for curve in curves}

    def at_rest(path: str, index: int, span: range) -> Array:
        is_switch = path.endswith((".hide", ".default_value")) or not exists(owner, path)
        return np.full(len(span), 0 if is_switch or owner.id_type == "KEY" else rest(path)[index])

    wanted = {(path, at): row for path, rows in tracks.items() for at, row in enumerate(rows)}
    for path, index in wanted.keys() - known.keys():
        allowed, still = tolerance(owner, path), at_rest(path, index, frames.whole)
        if owner.id_type == "KEY" and np.abs(wanted[path, index]).max() < allowed:
            continue  # its curve would stay at 0, and making one rebuilds the depsgraph
        known[path, index] = curve = curves.new(path, index=index)
        if allowed and not is_stepped:
            write_smooth([Samples(curve, still, 1)], frames.whole[0])
        else:
            write_steps(curve, np.array(frames.whole), _rounded(still, allowed))
    return [
        (curve, wanted[channel] if channel in wanted else at_rest(*channel, frames.part))
        for channel, curve in known.items()
        if len(curve.keyframe_points)
    ]


def write_tracks(
    owners: Sequence[Animated],
    name: str,
    frames: Frames,
    tracks_of: Callable[[Animated, NlaStrip], Tracks],
    tolerance: Tolerance,
    is_stepped: bool,
) -> None:
    """Key the tracks of each owner and its strip. One with a tolerance of 0 is always stepped."""
    is_patch, smooth = frames.is_patch, []
    if not is_patch:
        nla.prepare_strips(owners, name, frames.whole)
    elif not nla.strips_are_ready(owners, frames.whole):
        raise NothingToPatchError
    for owner in owners:
        strip = nla.our_strip(owner)
        tracks = tracks_of(owner, strip)
        if is_patch:
            paired = _patched_curves(owner, strip, tracks, frames, tolerance, is_stepped)
        else:
            paired = _curves_for(owner, strip, tracks)
        for curve, values in paired:
            allowed = tolerance(owner, curve.data_path)
            if allowed and not is_stepped:
                smooth.append(Samples(curve, values, allowed))
            elif is_patch:
                patch_stepped(curve, _rounded(values, allowed), frames.part)
            else:
                write_steps(curve, np.array(frames.whole), _rounded(values, allowed))
        strip.action.update_tag()
        owner.update_tag()
    if is_patch:
        patch_smooth(smooth, frames.part)
    else:
        write_smooth(smooth, frames.whole[0])


def tolerance_for(mapped: Mapped) -> Tolerance:
    """Make a function for how far a channel may stray unseen."""
    # A slider may need only a tiny move to turn its shape key fully on.
    moves = (each for row in mapped.rows if row.is_driven for each in row.moves.items())
    finest = {path: WEIGHT_TOLERANCE * np.abs(move).max() for path, move in moves}
    millimetre_of = cache(millimetre)  # it searches the skeleton, and every curve asks

    def tolerance(owner: Animated, path: str) -> float:
        if path in mapped.held:
            return 0
        if path in finest:
            return finest[path]
        if path.endswith(".location"):
            return SHIFT_TOLERANCE * millimetre_of(owner)
        return ANGLE_TOLERANCE if "rotation_" in path else WEIGHT_TOLERANCE

    return tolerance


def _unshare_materials(character: Character, owners: Sequence[Animated]) -> bool:
    """Copy a keyed material that a duplicate of the character has too. Return whether any was."""
    if not any(isinstance(owner, NodeTree) for owner in owners):
        return False
    own = objects_of(character)
    slots = [slot for each in own for slot in each.material_slots if slot.material]
    theirs = {
        slot.material
        for each in bpy.data.objects
        if each not in own
        for slot in each.material_slots
    }
    shared = {slot.material for slot in slots if slot.material.node_tree in owners} & theirs
    copies = {material: material.copy() for material in shared if not material.library}
    for slot in slots:
        if copy := copies.get(slot.material):
            slot.link, slot.material = "OBJECT", copy  # as the mesh may be shared too
    return bool(copies)


def bake(character: Character, drive: Drive, frames: Frames, is_stepped: bool = False) -> None:
    mapped = Mapped(character)
    if unlock(character, mapped.owners()) | _unshare_materials(character, mapped.owners()):
        mapped = Mapped(character)
    owners = [owner for owner in mapped.owners() if not owner.library]

    def tracks_of(owner: Animated, strip: NlaStrip) -> Tracks:
        zeros = {path: np.zeros((1, len(frames.part))) for path in added_paths(owner)}
        rest = Rest(owner, strip)
        at_rest = {
            path: np.outer(rest_value(owner, strip, path), np.ones(len(frames.part)))
            for path in nla.inherited_paths(owner) | rest.relied_on()
            if exists(owner, path)
        }
        return at_rest | zeros | mapped.tracks(owner, drive, rest)

    if not frames.is_patch:
        clear(character, keep=owners)
    write_tracks(owners, character.name, frames, tracks_of, tolerance_for(mapped), is_stepped)


def show_active_row(character: Character, frames: range) -> None:
    """Key the mapping's chosen row alone, fully on."""
    settings = character.visemo
    active = list(map(row_from, settings.mapping[settings.active_row : settings.active_row + 1]))
    bake(character, fully_on(active, len(frames)), Frames.all_of(frames))


def mute_performance(character: Character, is_muted: bool, to_rest: bool = False) -> None:
    for owner in owners_of(character):
        if strip := nla.our_strip(owner):
            nla.our_track(owner).mute = is_muted
            for path in nla.keyed_paths(strip):
                if to_rest and exists(owner, path):
                    write(owner, path, rest_value(owner, strip, path))
