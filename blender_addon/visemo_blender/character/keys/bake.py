"""Keys a performance on a character, through its mapping."""

import zlib
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import bpy
import numpy as np

from visemo.arrays import Array
from visemo.faces.rigs.sources import Sources, Terms, parse_source

from ...compat import curves_of
from ..parts import armature_of, owners_of, switches_of
from ..skeleton import millimetre
from .bones import Tracks, bone_tracks, neutral
from .fcurves import Wanted, write_smooth, write_stepped
from .nla import REST_VALUES, channels_of, our_strip, prepare_strips, remove_strip, their_strips

WEIGHT_TOLERANCE = 0.004
ANGLE_TOLERANCE = 0.0004  # radians
SHIFT_TOLERANCE = 0.05  # millimetres

Drive = Callable[[Sequence[Any]], Array]  # from rows of the mapping to their (rows, N) values


def drive_by(sources: Sources, hold: int) -> Drive:
    def drive(rows: Sequence[Any]) -> Array:
        sums: list[Terms] = [parse_source(row.source) for row in rows]
        return sources.drawn(sums, hold) if rows[0].kind == "drawing" else sources.blended(sums)

    return drive


def _rest_key(path: str) -> str:
    return f"{zlib.crc32(path.encode()):x}"  # a custom property's name is too short for the path


def _rest_of(owner: Any, action: Any, path: str) -> Array:
    """A bone property's value without us: as it was posed, unless the animator keys it."""
    stored = action[REST_VALUES]
    if _rest_key(path) not in stored:
        value = np.array(owner.path_resolve(path), float, ndmin=1)
        users = [owner.animation_data, *their_strips(owner)]
        keyed = any(path == keyed for user in users for keyed, _ in channels_of(user))
        stored[_rest_key(path)] = (neutral(path, len(value)) if keyed else value).tolist()
    return np.array(stored[_rest_key(path)])


def _put_to_rest(owner: Any, action: Any, path: str) -> None:
    """A channel that is no longer keyed would stay as the last frame left it."""
    try:
        holder = owner.path_resolve(path, False)
    except ValueError:
        return  # renamed or deleted since
    rest = action[REST_VALUES].get(_rest_key(path))
    values = [0] if rest is None else list(rest)
    name = path.rpartition(".")[2]
    if hasattr(holder.data, name):
        setattr(holder.data, name, values if len(values) > 1 else values[0])
    action[REST_VALUES].pop(_rest_key(path), None)


def _switch_tracks(owner: Any, rows: Sequence[Any], drive: Drive) -> Tracks:
    """For a mesh's shape keys or a Grease Pencil's layers."""
    paths, tracks = switches_of(owner), Tracks()
    for kind in ("shape", "drawing"):
        if own := [row for row in rows if row.kind == kind and row.name in paths]:
            for row, values in zip(own, drive(own), strict=True):
                tracks[paths[row.name]] = tracks.get(paths[row.name], 0) + values[None]
    if not isinstance(owner, bpy.types.Key):
        return {path: 1.0 * (shown < 0.5) for path, shown in tracks.items()}  # they key `hide`
    return {path: values.clip(0, 1) for path, values in tracks.items() if values.max() > 0}


def _added_to(owner: Any, strip: Any, is_new: bool, frames: int) -> Tracks:
    """Zeros under the shape keys that the animator had keyed before we came.

    Blender 5.0 would add their keys to a default of 1.
    """
    listed = strip.action[REST_VALUES]
    for path, _ in channels_of(owner.animation_data) if is_new else ():
        listed[_rest_key(f"under {path}")] = 1
    paths = (path for path, _ in channels_of(owner.animation_data))
    return {path: np.zeros((1, frames)) for path in paths if _rest_key(f"under {path}") in listed}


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
        _put_to_rest(owner, strip.action, path)
    return paired


def clear(character: Any, keep: Sequence[Any] = ()) -> None:
    for owner in owners_of(character):
        if owner not in keep and (strip := our_strip(owner)):
            for path in {path for path, _ in channels_of(strip)}:
                _put_to_rest(owner, strip.action, path)
            remove_strip(owner)


def driven_owners(character: Any) -> list[Any]:
    """The data-blocks that the mapping moves, and that are not locked in a library."""
    rows = [row for row in character.visemo.mapping if row.source]
    names = {row.name for row in rows if row.kind in ("shape", "drawing")}
    moves_bones = any(row.kind not in ("shape", "drawing") for row in rows)
    armature = armature_of(character)
    return [
        owner
        for owner in owners_of(character)
        if (moves_bones if owner == armature else names & switches_of(owner).keys())
    ]


def write_tracks(
    owners: Sequence[Any],
    name: str,
    frames: range,
    tracks_of: Callable[[Any, Any], Tracks],
    tolerance: Callable[[Any, str, Array], float],
) -> None:
    """Key the tracks of each owner and its strip. A tolerance of 0 holds each value."""
    smooth = []
    for owner, strip in zip(owners, prepare_strips(owners, name, frames), strict=True):
        for curve, values in _curves_for(owner, strip, tracks_of(owner, strip)):
            if allowed := tolerance(owner, curve.data_path, values):
                smooth.append(Wanted(curve, values, allowed))
            else:
                write_stepped(curve, values, frames[0])
        strip.action.update_tag()
        owner.update_tag()
    write_smooth(smooth, frames[0])


def bake(character: Any, drive: Drive, frames: range) -> None:
    rows = [row for row in character.visemo.mapping if row.source]
    bone_rows = [row for row in rows if row.kind not in ("shape", "drawing")]
    is_drawn = any(row.kind == "drawing" for row in rows)
    owners = [owner for owner in driven_owners(character) if not owner.library]
    new = [owner for owner in owners if not our_strip(owner)]
    millimetre_of = cache(millimetre)  # it searches the skeleton, and every curve asks

    def tracks_of(owner: Any, strip: Any) -> Tracks:
        if isinstance(owner, bpy.types.Object):
            driven = zip(bone_rows, drive(bone_rows), strict=True)
            return bone_tracks(owner, driven, partial(_rest_of, owner, strip.action))
        under = _added_to(owner, strip, owner in new, len(frames))
        return under | _switch_tracks(owner, rows, drive)

    def tolerance(owner: Any, path: str, values: Array) -> float:
        if not isinstance(owner, bpy.types.Object):
            return 0 if is_drawn and np.isin(values, (0, 1)).all() else WEIGHT_TOLERANCE
        is_shift = path.endswith(".location")
        return SHIFT_TOLERANCE * millimetre_of(owner) if is_shift else ANGLE_TOLERANCE

    clear(character, keep=owners)
    write_tracks(owners, character.name, frames, tracks_of, tolerance)
