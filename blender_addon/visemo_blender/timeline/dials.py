"""Reads a character's dials on every frame, keyed or not."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.posing import INFLUENCE, controls, spares
from visemo.acting.timeline import STYLE_DIALS, Direction, Style
from visemo.arrays import Array
from visemo.performance.parameters import FAPS, PAD

from ..character.nla import their_strips
from ..compat import curves_of
from ..settings import identifier

PREFIX = "visemo."
POSE = f"{PREFIX}pose."
REMEMBERED = 200  # curves


Paths = dict[str, dict[Any, str]]

_samples: dict[object, tuple[list[object], Array]] = {}


class Dials(NamedTuple):
    direction: Direction
    style: Style
    pose: dict[str, Array]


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
    """Each dial's data path, by its group and then by the core's name for it."""
    pose = (*controls().helps, INFLUENCE, *map(spares, controls().regions))
    return _paths(tuple(emotions()), templates().names, pose)


def unkeyed_dials(character: Any) -> dict[str, dict[Any, float]]:
    """The values of the dials that have no keys, by group and name."""
    keyed, value_of = (
        {curve.data_path for curve, _ in keyed_dials(character)},
        character.path_resolve,
    )
    return {
        group: {name: value_of(path) for name, path in paths.items() if path not in keyed}
        for group, paths in dial_paths().items()
    }


def turned(dials: dict[str, dict[Any, float]]) -> list[tuple[str, Any, float]]:
    """The group, name and value of each that is away from its usual value."""
    return sorted(
        (group, name, value)
        for group, values in dials.items()
        for name, value in values.items()
        if value != (STYLE_DIALS[name].usual if group == "style" else 0)
    )


def keyed_dials(character: Any) -> Iterator[tuple[Any, Any]]:
    """Each dial's F-curves from the lowest up, with the NLA strip, if any, that plays it."""
    for strip in [*their_strips(character), None]:
        for curve in curves_of(strip or character.animation_data):
            if curve.data_path.startswith(PREFIX) and not (curve.mute or curve.is_empty):
                yield curve, strip


def curve_state(curve: Any, strip: Any = None) -> list[object]:
    """All that decides the curve's values."""
    points, state = curve.keyframe_points, [curve.data_path, curve.extrapolation]
    for name in ("co", "handle_left", "handle_right"):
        points.foreach_get(name, column := np.empty(2 * len(points), np.float32))
        state.append(column.tobytes())
    state += [(point.interpolation, point.easing) for point in points]
    if curve.modifiers:
        state += map(curve.evaluate, np.linspace(-40, 400, 23))
    if strip:
        state += (
            strip.frame_start,
            strip.frame_end,
            strip.action_frame_start,
            strip.action_frame_end,
        )
    return state


def _sampled(curve: Any, strip: Any, frames: range) -> Array:
    """(N,). On a long timeline this is slow, so after a change only what it can reach is redone."""
    key, state = (curve.id_data.session_uid, curve.data_path, frames), curve_state(curve, strip)
    was, values = _samples.get(key, (None, np.zeros(0)))
    if was == state:
        return values
    action_frames, due = np.array(frames, float), slice(None)
    if strip:
        span = strip.action_frame_start, strip.action_frame_end
        action_frames = np.interp(action_frames, (strip.frame_start, strip.frame_end), span)
    elif was and not curve.modifiers:
        due = slice(*np.searchsorted(action_frames, _changed_stretch(was, state)))
    values = values.copy() if was else np.empty(len(frames), np.float32)
    values[due] = list(map(curve.evaluate, action_frames[due].tolist()))
    if len(_samples) > REMEMBERED:
        _samples.clear()
    _samples[key] = state, values
    return values


def _changed_stretch(old: list[Any], new: list[Any]) -> tuple[float, float]:
    """From the last key that two states of a curve begin with, to the first that both end with."""

    def keys_in(state: list[Any]) -> list[tuple[Any, ...]]:
        points = np.hstack([np.frombuffer(each, np.float32).reshape(-1, 2) for each in state[2:5]])
        return list(zip(points.tolist(), state[5:], strict=False))

    before, after = keys_in(old), keys_in(new)
    if old[1] != new[1] or old[1] != "CONSTANT" or len(old) != len(before) + 5:
        return -np.inf, np.inf
    same_start = takewhile(lambda pair: pair[0] == pair[1], zip(before, after, strict=False))
    same_end = takewhile(
        lambda pair: pair[0] == pair[1], zip(before[::-1], after[::-1], strict=False)
    )
    first = max((key[0][0] for key, _ in same_start), default=-np.inf)
    last = min((key[0][0] for key, _ in same_end), default=np.inf)
    return min(first, last), max(first, last)


def keyed_curves(character: Any, frames: range) -> dict[str, Array]:
    """(N,) values by data path."""
    curves = dict[str, Array]()
    for curve, strip in keyed_dials(character):
        values = _sampled(curve, strip, frames)
        if strip and curve.data_path in curves:
            values = np.where(np.array(frames) < strip.frame_start, curves[curve.data_path], values)
        curves[curve.data_path] = values
    return curves


@lru_cache(64)
def _steady(value: float, frames: int) -> Array:
    return np.full(frames, value, np.float32)


def read_dials(character: Any, frames: range, previews: Mapping[str, float], now: int) -> Dials:
    """`previews` are keyed dials that are being dragged, by path. They count on the frame `now`."""
    keyed, paths = keyed_curves(character, frames), dial_paths()

    def curve_at(path: str) -> Array:
        if path not in keyed:
            return _steady(character.path_resolve(path), len(frames))
        dial = character.path_resolve(path, False).data.bl_rna.properties[path.rpartition(".")[2]]
        values = keyed[path].copy()
        if path in previews and now in frames:
            values[now - frames[0]] = previews[path]
        return values.clip(*((0, 1) if dial.type == "BOOLEAN" else (dial.hard_min, dial.hard_max)))

    def moved(group: str) -> dict[Any, Array]:
        used = (
            each
            for each in paths[group].items()
            if each[1] in keyed or character.path_resolve(each[1])
        )
        return {name: curve for name, path in used if (curve := curve_at(path)).any()}

    return Dials(
        Direction(moved("emotions"), moved("pad"), moved("pep"), moved("fap")),
        Style(**{name: curve_at(path) for name, path in paths["style"].items()}),
        moved("pose"),
    )
