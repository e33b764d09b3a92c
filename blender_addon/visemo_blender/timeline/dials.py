"""Reads a character's dials on every frame, keyed or not."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from bpy.types import FCurve, NlaStrip

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.posing import INFLUENCE, controls, spares
from visemo.acting.timeline import STYLE_DIALS, Direction, Style
from visemo.arrays import Array
from visemo.performance.parameters import FAPS, PAD

from ..character.curves import curve_checksum, key_table, playing_curves, strip_checksum
from ..settings import SWITCHES, Character, identifier

PREFIX = "visemo."
POSE, LOOK = f"{PREFIX}pose.", f"{PREFIX}look"

Paths = dict[str, dict[Any, str]]  # a FAP's name is its number


class DialCurves(NamedTuple):
    direction: Direction
    style: Style
    pose: dict[str, Array]


class Samples(NamedTuple):
    """A keyed dial's values, kept because sampling a long timeline is slow."""

    checksum: int
    keys: Array | None  # (K, C), unless the curve can also change away from its keys
    values: Array  # (N,)


SampleCache = dict[tuple[int, str, range], Samples]  # by the action's session_uid, and the path


def emotion_path(name: str) -> str:
    return f"{PREFIX}emotions.{identifier(name)}"


@lru_cache(4)
def _paths(felt: tuple[str, ...], peps: tuple[str, ...], pose: tuple[str, ...]) -> Paths:
    return {
        "emotions": {name: emotion_path(name) for name in felt},
        "pad": {name: f"{PREFIX}pad.{name}" for name in PAD},
        "pep": {name: f"{PREFIX}pep.{identifier(name)}" for name in peps},
        "style": {name: f"{PREFIX}style.{name}" for name in STYLE_DIALS},
        "fap": {number: f"{PREFIX}fap.fap_{number}" for number in FAPS},
        "pose": {name: f"{POSE}{identifier(name)}" for name in pose},
    }


def dial_paths() -> Paths:
    """Return each dial's data path, by its group and then by the core's name for it."""
    pose = (*controls().helps, INFLUENCE, *map(spares, controls().regions))
    return _paths(tuple(emotions()), templates().names, pose)


def keyed_dials(character: Character) -> Iterator[tuple[FCurve, NlaStrip | None]]:
    """Yield the dials' F-curves that play, from the lowest up, each with its NLA strip if any."""
    return (each for each in playing_curves(character) if each[0].data_path.startswith(PREFIX))


def hide_stepped_curves(character: Character) -> None:
    """Keep `look` and the switches out of the Graph Editor, where scaling would spoil them."""
    paths = dial_paths()
    stepped = {LOOK, *(paths["style"][name] for name in SWITCHES)}
    stepped |= {paths["pose"][spares(region)] for region in controls().regions}
    for curve, _ in keyed_dials(character):
        if curve.data_path in stepped and not (curve.hide or curve.id_data.library):
            curve.hide, curve.select = True, False


def non_default_dials(character: Character) -> list[tuple[str, float]]:
    """List the path and value of each unkeyed dial that is away from its usual value."""
    keyed = {curve.data_path for curve, _ in keyed_dials(character)}
    return sorted(
        (path, value)
        for group, paths in dial_paths().items()
        for name, path in paths.items()
        if path not in keyed
        and (value := character.path_resolve(path))
        != (STYLE_DIALS[name].usual if group == "style" else 0)
    )


def set_dial(character: Character, path: str, value: float) -> None:
    group, _, name = path.rpartition(".")
    setattr(character.path_resolve(group), name, value)


def _checksum(curve: FCurve, strip: NlaStrip | None) -> int:
    return curve_checksum(curve) ^ (strip_checksum(strip) if strip else 0)


def dial_checksums(character: Character, path: str | None = None) -> list[int]:
    """Sum up the curves of one dial, or of all."""
    return [
        _checksum(*each) for each in keyed_dials(character) if path in (None, each[0].data_path)
    ]


def _changed_range(old: Array, new: Array) -> tuple[float, float]:
    """Return the frames of the last key that two curves begin with and the first they end with."""
    shared = min(len(old), len(new))

    def last_alike(one: Array, other: Array, default: float) -> float:
        alike = np.cumprod((one[:shared] == other[:shared]).all(1)).sum()
        return one[alike - 1, 0] if alike else default

    first, last = last_alike(old, new, -np.inf), last_alike(old[::-1], new[::-1], np.inf)
    return min(first, last), max(first, last)


def _sample(curve: FCurve, strip: NlaStrip | None, frames: range, old: Samples | None) -> Samples:
    """Evaluate a curve on the frames that its change since `old` can reach."""
    checksum = _checksum(curve, strip)
    if old and old.checksum == checksum:
        return old
    is_plain = curve.extrapolation == "CONSTANT" and len(curve.keyframe_points)
    keys = key_table(curve) if is_plain and not (strip or curve.modifiers) else None
    moments, due = np.arange(frames.start, frames.stop, dtype=float), slice(None)
    if strip:
        span = strip.action_frame_start, strip.action_frame_end
        moments = np.interp(moments, (strip.frame_start, strip.frame_end), span)
    elif old and old.keys is not None and keys is not None:
        due = slice(*np.searchsorted(moments, _changed_range(old.keys, keys)))
    values = old.values.copy() if old else np.empty(len(frames), np.float32)
    values[due] = list(map(curve.evaluate, moments[due].tolist()))
    return Samples(checksum, keys, values)


def keyed_curves(character: Character, frames: range, cache: SampleCache) -> dict[str, Array]:
    """Return the keyed dials' (N,) values by data path. The cache keeps only what was used."""
    curves, known = dict[str, Array](), cache.copy()
    cache.clear()
    for curve, strip in keyed_dials(character):
        path = curve.data_path
        key = curve.id_data.session_uid, path, frames
        cache[key] = _sample(curve, strip, frames, known.get(key))
        values = cache[key].values
        if strip and path in curves:
            values = np.where(np.array(frames) < strip.frame_start, curves[path], values)
        curves[path] = values
    return curves


@lru_cache(64)
def _steady(value: float, frames: int) -> Array:
    return np.full(frames, value, np.float32)


def read_dials(character: Character, frames: int, keyed: Mapping[str, Array]) -> DialCurves:
    """Give every dial that is in use a curve: its `keyed` one, or else its steady value."""
    paths = dial_paths()

    def curve_at(path: str) -> Array:
        if path not in keyed:
            return _steady(character.path_resolve(path), frames)
        dial = character.path_resolve(path, False).data.bl_rna.properties[path.rpartition(".")[2]]
        limits = (0, 1) if dial.type == "BOOLEAN" else (dial.hard_min, dial.hard_max)
        return keyed[path].clip(*limits)

    def moved(group: str) -> dict[Any, Array]:
        curves = {
            name: curve_at(path)
            for name, path in paths[group].items()
            if path in keyed or character.path_resolve(path)
        }
        return {name: curve for name, curve in curves.items() if curve.any()}

    return DialCurves(
        Direction(moved("emotions"), moved("pad"), moved("pep"), moved("fap")),
        Style(**{name: curve_at(path) for name, path in paths["style"].items()}),
        moved("pose"),
    )
