"""Turns what a stack of strips and an action play into one curve for each channel.

A curve that plays unchanged is copied, with its keys. What Blender blends is sampled on each frame.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from typing import NamedTuple, cast

import numpy as np
from bpy.types import Action, FCurve, Key, NlaStrip, Scene

from visemo.acting.timeline import check_length
from visemo.arrays import Array

from ..character.curves import Channel, is_stepped, playing_curves, playing_strips, plays
from ..character.keyable import Values, exists
from ..character.keys.fcurves import (
    Poses,
    Samples,
    copy_curve,
    write_poses,
    write_smooth,
    write_steps,
)
from ..character.nla import is_ours, our_strip
from ..character.parts import objects_of
from ..compat import Animated, curves_of, put_in_group
from ..settings import Character
from ..timeline.dials import PREFIX

SAME = 1e-5  # of a value's size; Blender's own rounding stays below it
SAME_TURN = 0.0005  # of a quaternion; the NLA's Combine rounds small turns by nearly this
# How far a sampled curve may stray: a share of its range, up to a limit in its own units.
SHARE, WEIGHT_LIMIT, LIMIT, FINEST = 0.001, 0.001, 0.0001, 1e-6

Property = tuple[Animated, str]  # a data-block and a path
Sources = dict[str, list[list[FCurve]]]  # by path: the curves of each strip or action that keys it


class Flat(NamedTuple):
    owner: Animated
    copied: dict[Channel, FCurve]
    sampled: dict[Channel, tuple[Array, bool]]  # (N,) values, and whether each is held
    posed: dict[Channel, tuple[str, Poses]]  # in place of either, with the part of the face

    @property
    def channels(self) -> set[Channel]:
        return {*self.copied, *self.sampled}


def _by_path(curves: Iterable[FCurve]) -> dict[str, list[FCurve]]:
    found = dict[str, list[FCurve]]()
    for curve in curves:
        if plays(curve) and not curve.data_path.startswith(PREFIX):
            found.setdefault(curve.data_path, []).append(curve)
    return found


def _sources(owner: Animated, merge: bool) -> Sources:
    ours = _by_path(curves_of(our_strip(owner)))
    sources = {path: [curves] for path, curves in ours.items()}
    for _, layer in groupby(playing_curves(owner), key=lambda each: each[1]):
        for path, curves in _by_path(curve for curve, _ in layer).items():
            if merge or path in ours:
                sources.setdefault(path, []).append(curves)
    return sources


def _is_as_baked(strip: NlaStrip) -> bool:
    """Whether the animator has left our strip to play its action as it is."""
    span = (strip.action_frame_start, strip.action_frame_end)
    is_altered = strip.use_animated_influence or strip.use_animated_time or strip.use_reverse
    return (
        (strip.frame_start, strip.frame_end) == span
        and (strip.scale, strip.blend_in, strip.blend_out, len(strip.modifiers)) == (1, 0, 0, 0)
        and strip.blend_type in ("REPLACE", "COMBINE")
        and not is_altered
    )


def _paths_to_sample(owner: Animated, sources: Sources) -> list[str]:
    strip = our_strip(owner)
    own = _by_path(curves_of(strip)) if strip and _is_as_baked(strip) else {}
    return [path for path in sources if sources[path] != [own.get(path)] and exists(owner, path)]


def _frames_of(scene: Scene, owners: Sequence[Animated]) -> range:
    """Return the scene's frames, and all on which any of the owners is keyed."""
    ends: list[float] = [scene.frame_start, scene.frame_end]
    for owner in owners:
        for strip in filter(None, [our_strip(owner), *playing_strips(owner)]):
            ends += strip.frame_start, strip.frame_end
        for curves in _by_path(curves_of(owner.animation_data)).values():
            ends += (end for curve in curves for end in curve.range()[:])
    return range(math.floor(min(ends)), math.ceil(max(ends)) + 1)


@contextmanager
def _all_playing(scene: Scene, character: Character) -> Iterator[None]:
    """Blender does not play what is disabled in the viewports, although it may be rendered."""
    with ExitStack() as restore:
        restore.callback(scene.frame_set, scene.frame_current, subframe=scene.frame_subframe)
        for part in [each for each in objects_of(character) if not each.visible_get()]:
            if part.hide_viewport:
                restore.callback(setattr, part, "hide_viewport", True)
                part.hide_viewport = False
            if part not in scene.collection.objects[:]:
                restore.callback(scene.collection.objects.unlink, part)
                scene.collection.objects.link(part)
        yield


def _played(scene: Scene, character: Character, wanted: list[Property], frames: range) -> Values:
    """Sample (C, N) values for each owner and path, of the type that the property has."""
    if not wanted:
        return {}
    check_length(len(frames), character.name)
    rows: list[list[Array]] = [[] for _ in wanted]
    with _all_playing(scene, character):
        for frame in frames:
            scene.frame_set(frame)
            for row, (owner, path) in zip(rows, wanted, strict=True):
                row.append(np.array(owner.path_resolve(path)).ravel())
    return {each: np.transpose(row) for each, row in zip(wanted, rows, strict=True)}


def _play_unchanged(curves: Sequence[FCurve], played: Array, frames: range) -> bool:
    own = np.array([list(map(curve.evaluate, frames)) for curve in curves])
    played = played[[curve.array_index for curve in curves]].astype(float)
    if curves[0].data_path.endswith("quaternion") and len(curves) == 4:  # only the turn counts
        own, played = (each / np.linalg.norm(each, axis=0).clip(FINEST) for each in (own, played))
        return np.allclose(own, played, rtol=0, atol=SAME_TURN)
    return np.allclose(own, played, rtol=SAME, atol=FINEST)


def _flat(owner: Animated, sources: Sources, played: Values, frames: range) -> Flat:
    flat = Flat(owner, {}, {}, {})
    for path, layers in sources.items():
        values = played.get((owner, path))
        if values is None:
            flat.copied.update({(path, curve.array_index): curve for curve in layers[-1]})
            continue
        layers = [[each for each in layer if each.array_index < len(values)] for layer in layers]
        curves = [curve for layer in layers for curve in layer]
        indices = {curve.array_index for curve in curves}
        if path.endswith("quaternion"):  # the NLA blends it whole
            indices = set(range(len(values)))
        whole = (layer for layer in reversed(layers) if layer and len(layer) == len(indices))
        if same := next((layer for layer in whole if _play_unchanged(layer, values, frames)), None):
            flat.copied.update({(path, curve.array_index): curve for curve in same})
            continue
        ours = [curve for curve in curves if is_ours(cast(Action, curve.id_data))]
        is_held = values.dtype.kind != "f" or all(map(is_stepped, ours or curves))
        for index in sorted(indices):
            flat.sampled[path, index] = values[index].astype(float), is_held
    return flat


def flatten(
    scene: Scene, character: Character, owners: Sequence[Animated], merge: bool
) -> tuple[range, list[Flat]]:
    """Read the channels that we drive, or with `merge` all that are animated."""
    frames, sources = _frames_of(scene, owners), {owner: _sources(owner, merge) for owner in owners}
    wanted = [(owner, path) for owner in owners for path in _paths_to_sample(owner, sources[owner])]
    played = _played(scene, character, wanted, frames)
    return frames, [_flat(owner, sources[owner], played, frames) for owner in owners]


def write_flat(flat: Flat, frames: range) -> None:
    limit, smooth = WEIGHT_LIMIT if isinstance(flat.owner, Key) else LIMIT, []
    for path, index in sorted(flat.channels):
        curve = curves_of(flat.owner.animation_data).new(path, index=index)
        bone = path.split('"')[1] if path.startswith('pose.bones["') else ""
        group, poses = flat.posed.get((path, index), (bone, None))
        if group:
            put_in_group(flat.owner.animation_data, curve, group)
        if poses:
            write_poses(curve, poses, frames[0])
        elif (path, index) in flat.copied:
            copy_curve(flat.copied[path, index], curve)
        else:
            values, is_held = flat.sampled[path, index]
            if is_held:
                write_steps(curve, np.array(frames), values)
            else:
                tolerance = np.clip(SHARE * np.ptp(values), FINEST, limit)
                smooth.append(Samples(curve, values, tolerance))
    write_smooth(smooth, frames[0])
