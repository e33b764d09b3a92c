"""Keys a performance on a character, through its mapping."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from visemo.arrays import Array

from ...compat import curves_of
from ..keyable import exists, write
from ..kind import Frames
from ..nla import (
    inherited_paths,
    keyed_paths,
    our_strip,
    our_track,
    prepare_strips,
    remove_strip,
    strips_are_ready,
)
from ..parts import owners_of, unlock
from ..rows import Row
from ..skeleton import millimetre
from .control_tracks import Tracks
from .fcurves import Wanted, write_smooth, write_steps
from .layering import needing_zeros
from .mapped_tracks import Drive, Mapped
from .patches import patch_smooth, patch_stepped
from .rest_values import Rest, put_to_rest, rest_value

WEIGHT_TOLERANCE = 0.004
ANGLE_TOLERANCE = 0.0004  # radians
SHIFT_TOLERANCE = 0.05  # millimetres


class NothingToPatchError(Exception):
    """The character's strips are missing, shared or of another length, so it needs a whole bake."""


def _curves_for(owner: Any, strip: Any, tracks: Tracks) -> list[tuple[Any, Array]]:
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


def clear(character: Any, keep: Sequence[Any] = ()) -> None:
    for owner in owners_of(character):
        if owner not in keep and (strip := our_strip(owner)):
            for path in keyed_paths(strip):
                put_to_rest(owner, strip, path)
            remove_strip(owner)


def driven_owners(character: Any) -> list[Any]:
    return Mapped(character).owners()


def _patched_curves(
    owner: Any, strip: Any, tracks: Tracks, frames: Frames
) -> list[tuple[Any, Array]]:
    """A channel that moves only inside the part, or only outside it, is at rest elsewhere."""
    curves, rest = curves_of(strip), Rest(owner, strip)
    known = {(curve.data_path, curve.array_index): curve for curve in curves}

    def at_rest(path: str, index: int) -> float:
        is_switch = path.endswith((".hide", ".default_value")) or not exists(owner, path)
        return 0 if is_switch or owner.id_type == "KEY" else rest(path)[index]

    wanted = {(path, at): row for path, rows in tracks.items() for at, row in enumerate(rows)}
    for path, index in wanted.keys() - known.keys():
        known[path, index] = curve = curves.new(path, index=index)
        write_smooth(
            [Wanted(curve, np.full(len(frames.whole), at_rest(path, index)), 1)], frames.whole[0]
        )
    return [
        (
            curve,
            wanted[channel] if channel in wanted else np.full(len(frames.part), at_rest(*channel)),
        )
        for channel, curve in known.items()
        if len(curve.keyframe_points)
    ]


def write_tracks(
    owners: Sequence[Any],
    name: str,
    frames: Frames,
    tracks_of: Callable[[Any, Any], Tracks],
    tolerance: Callable[[Any, str, Array], float],
) -> None:
    """Key the tracks of each owner and its strip. A tolerance of 0 holds each value."""
    is_patch, smooth = frames.is_patch, []
    if is_patch and not strips_are_ready(owners, frames.whole):
        raise NothingToPatchError
    strips = map(our_strip, owners) if is_patch else prepare_strips(owners, name, frames.whole)
    for owner, strip in zip(owners, strips, strict=True):
        tracks = tracks_of(owner, strip)
        paired = (
            _patched_curves(owner, strip, tracks, frames)
            if is_patch
            else _curves_for(owner, strip, tracks)
        )
        for curve, values in paired:
            if allowed := tolerance(owner, curve.data_path, values):
                smooth.append(Wanted(curve, values, allowed))
            elif is_patch:
                patch_stepped(curve, values, frames.part)
            else:
                write_steps(curve, np.array(frames.whole), values)
        strip.action.update_tag()
        owner.update_tag()
    if is_patch:
        patch_smooth(smooth, frames.part)
    else:
        write_smooth(smooth, frames.whole[0])


def _finest_steps(rows: Sequence[Row]) -> dict[str, float]:
    """A slider may need only a tiny move to turn its shape key fully on."""
    moves = (each for row in rows if row.is_driven for each in row.moves.items())
    return {path: WEIGHT_TOLERANCE * np.abs(move).max() for path, move in moves}


def bake(character: Any, drive: Drive, frames: Frames) -> None:
    mapped = Mapped(character)
    if unlock(character, mapped.owners()):
        mapped = Mapped(character)
    owners = [owner for owner in mapped.owners() if not owner.library]
    finest = _finest_steps(mapped.rows)
    millimetre_of = cache(millimetre)  # it searches the skeleton, and every curve asks

    def tracks_of(owner: Any, strip: Any) -> Tracks:
        zeros = {path: np.zeros((1, len(frames.part))) for path in needing_zeros(owner)}
        rest = Rest(owner, strip)
        at_rest = {
            path: np.outer(rest_value(owner, strip, path), np.ones(len(frames.part)))
            for path in inherited_paths(owner) | rest.relied_on()
            if exists(owner, path)
        }
        return at_rest | zeros | mapped.tracks(owner, drive, rest)

    def tolerance(owner: Any, path: str, values: Array) -> float:
        if path in mapped.held:
            return 0
        if path in finest:
            return finest[path]
        if path.endswith(".location"):
            return SHIFT_TOLERANCE * millimetre_of(owner)
        return ANGLE_TOLERANCE if "rotation_" in path else WEIGHT_TOLERANCE

    if not frames.is_patch:
        clear(character, keep=owners)
    write_tracks(owners, character.name, frames, tracks_of, tolerance)


def mute_performance(character: Any, is_muted: bool, to_rest: bool = False) -> None:
    for owner in owners_of(character):
        if strip := our_strip(owner):
            our_track(owner).mute = is_muted
            for path in {path for path in keyed_paths(strip) if to_rest and exists(owner, path)}:
                write(owner, path, rest_value(owner, strip, path))
