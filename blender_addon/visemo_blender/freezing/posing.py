"""Keys a performance as poses, on frames that each part of the face shares."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Action, Key, Mesh

from visemo import Performance
from visemo.arrays import Array
from visemo.faces.rigs import key_poses
from visemo.faces.rigs.sources import Sources

from ..character.curves import Channel, is_stepped
from ..character.keys.bake import tolerance_for
from ..character.keys.fcurves import Poses
from ..character.keys.mapped_tracks import Mapped, drive_by
from ..character.nla import is_ours, keyed_paths, our_strip
from ..character.parts import coordinates
from ..character.rows import Row
from ..compat import Animated
from ..settings import Character
from .flattening import Flat

LOOSER = 13  # than the live keys, a pose may stray in a hold
SUBTLETY = 0.4, 1.5  # times that, for the widest shape keys and the subtlest
OWN_SHARE = 0.8  # of that, by which a control may stray where it sits a pose out
AS_ONE = key_poses.EYES, key_poses.HEAD  # or the eyes would cross, and the neck fight the head

Control = tuple[Animated | None, str]  # its data-block, unless it is a shape key, and its name


class Track(NamedTuple):
    flat: Flat
    channel: Channel
    values: Array  # (N,)
    tolerance: float


def _control_of(owner: Animated, path: str) -> Control:
    """A bone is keyed whole, a shape key alike on every mesh, and either with its other side."""
    name = path.split('"')[1] if '"' in path else path
    return None if isinstance(owner, Key) else owner, min(name, bpy.utils.flip_name(name))


def _parts(mapped: Mapped, sources: Sources) -> dict[Control, str]:
    """Give each control to the part of the face that moves it most."""
    drive, tolerance = drive_by(sources, 1), tolerance_for(mapped)

    def only(part: str, rows: Sequence[Row], is_drawn: bool) -> Array:
        is_own = np.array([key_poses.part_of(row.source) == part for row in rows])
        return drive(rows, is_drawn) * is_own[:, None]

    travel = defaultdict[Control, dict[str, float]](lambda: dict.fromkeys(key_poses.PARTS, 0))
    for part in key_poses.PARTS:
        for (owner, path), track in mapped.from_present_pose(partial(only, part)).items():
            moved = np.abs(np.diff(track)).sum() / (tolerance(owner, path) or 1)
            travel[_control_of(owner, path)][part] += moved
    return {control: max(own, key=own.__getitem__) for control, own in travel.items()}


def _subtleties(owners: Iterable[Animated]) -> dict[str, float]:
    """A jaw's shape key moves the skin further than a dimple's, so its weight may stray less."""
    found = dict[str, float]()
    for shapes in (each for each in owners if isinstance(each, Key)):
        if isinstance(shapes.user, Mesh) and (keys := shapes.key_blocks[1:]):
            rest = coordinates(shapes.reference_key.data)
            reaches = [np.abs(coordinates(key.data) - rest).max(initial=1e-9) for key in keys]
            factors = (np.quantile(reaches, 0.75) / reaches).clip(*SUBTLETY)
            for path, factor in zip((e.path_from_id("value") for e in keys), factors, strict=True):
                found[path] = min(found.get(path, factor), factor)
    return found


def _smooth_values(flat: Flat, channel: Channel, frames: range) -> Array | None:
    """Return what a channel plays, unless it is stepped, or the animator's own curve."""
    if channel in flat.sampled:
        values, is_held = flat.sampled[channel]
        return None if is_held else values
    curve = flat.copied[channel]
    if is_stepped(curve) or not is_ours(cast(Action, curve.id_data)):
        return None
    return np.fromiter(map(curve.evaluate, frames), float, len(frames))


def _scaled(tracks: Iterable[Track]) -> Array:
    """A rig's meshes mostly have the same curves, which count once."""
    scaled = (track.values / track.tolerance for track in tracks)
    return np.array(list({each.tobytes(): each for each in scaled}.values()))


def _poses(controls: Sequence[list[Track]], exact: list[int]) -> Iterator[tuple[Track, Poses]]:
    curves = _scaled(track for tracks in controls for track in tracks)
    keyed, is_extreme = key_poses.pose_frames(curves, exact), np.zeros(curves.shape[1], bool)
    is_extreme[keyed], is_extreme[exact] = key_poses.are_extremes(curves, keyed), True
    for tracks in controls:
        own = key_poses.needed_poses(_scaled(tracks) / OWN_SHARE, keyed, exact)
        for track in tracks:
            changes = np.diff(track.values[own], prepend=np.nan, append=np.nan) != 0
            moves = np.ptp(track.values) > key_poses.EXACT * track.tolerance
            frames = own[changes[:-1] | changes[1:]] if moves else own[:1]  # a hold needs two
            yield track, Poses(frames, track.values[frames], is_extreme[frames])


def pose(character: Character, flats: Sequence[Flat], frames: range, acted: Performance) -> None:
    """Fill in the flats' poses. `acted` is the performance of `frames`."""
    mapped, sources = Mapped(character), Sources(acted)
    parts, tolerance = _parts(mapped, sources), tolerance_for(mapped)
    subtleties = _subtleties(flat.owner for flat in flats)
    by_part = defaultdict[str, dict[Control | None, list[Track]]](lambda: defaultdict(list))
    for flat in flats:
        ours = keyed_paths(our_strip(flat.owner))
        for path, index in sorted(each for each in flat.channels if each[0] in ours):
            if part := parts.get(control := _control_of(flat.owner, path)):
                values = _smooth_values(flat, (path, index), frames)
                allowed = LOOSER * subtleties.get(path, 1) * tolerance(flat.owner, path)
                if values is not None and allowed:
                    track = Track(flat, (path, index), values, allowed)
                    by_part[part][None if part in AS_ONE else control].append(track)
    exact = key_poses.accents(sources)
    for part, controls in by_part.items():
        for track, poses in _poses(list(controls.values()), exact.get(part, [])):
            track.flat.posed[track.channel] = part, poses
