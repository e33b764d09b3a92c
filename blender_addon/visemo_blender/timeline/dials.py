"""Reads a character's dials on every frame, keyed or not."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import bpy
import numpy as np

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.layers import templates
from visemo.acting.timeline import STYLE_DIALS, Direction, Style
from visemo.arrays import Array
from visemo.performance.parameters import FAPS, PAD

from ..character.nla import their_strips
from ..compat import curves_of

PREFIX = "visemo."
TAKEN = {"name", "rna_type", *dir(bpy.types.PropertyGroup)}  # by Blender


def identifier(name: str) -> str:
    key = re.sub(r"\W", "_", name.lower())
    return f"{key}_" if key in TAKEN else key


def emotion_path(name: str) -> str:
    return f"{PREFIX}emotions.{identifier(name)}"


def dial_paths() -> dict[str, dict[Any, str]]:
    """Each dial's data path, by its group and then by the core's name for it."""
    return {
        "emotions": {name: emotion_path(name) for name in emotions()},
        "pad": {name: f"{PREFIX}pad.{name}" for name in PAD},
        "pep": {name: f"{PREFIX}pep.{identifier(name)}" for name in templates().names},
        "style": {name: f"{PREFIX}style.{name}" for name in STYLE_DIALS},
        "fap": {number: f"{PREFIX}fap.fap_{number}" for number in FAPS},
    }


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


def _keyed_curves(character: Any, frames: range) -> dict[str, Array]:
    """(N,) values by data path."""
    scene_frames, curves = np.array(frames, float), dict[str, Array]()
    for curve, strip in keyed_dials(character):
        action_frames = scene_frames
        if strip:
            span = strip.action_frame_start, strip.action_frame_end
            action_frames = np.interp(scene_frames, (strip.frame_start, strip.frame_end), span)
        values = np.fromiter(map(curve.evaluate, action_frames.tolist()), np.float32, len(frames))
        if strip and curve.data_path in curves:
            values = np.where(scene_frames < strip.frame_start, curves[curve.data_path], values)
        curves[curve.data_path] = values
    return curves


def read_dials(
    character: Any, frames: range, previews: Mapping[str, float], now: int
) -> tuple[Direction, Style]:
    """`previews` are keyed dials that are being dragged, by path. They count on the frame `now`."""
    keyed, paths = _keyed_curves(character, frames), dial_paths()

    def curve_at(path: str) -> Array:
        dial = character.path_resolve(path, False).data.bl_rna.properties[path.rpartition(".")[2]]
        value = keyed.get(path, character.path_resolve(path))
        if path in previews:
            value = np.where(np.array(frames) == now, previews[path], value)
        limits = (0, 1) if dial.type == "BOOLEAN" else (dial.hard_min, dial.hard_max)
        return np.full(len(frames), value, np.float32).clip(*limits)

    def moved(group: str) -> dict[Any, Array]:
        curves = {name: curve_at(path) for name, path in paths[group].items()}
        return {name: curve for name, curve in curves.items() if curve.any()}

    direction = Direction(moved("emotions"), moved("pad"), moved("pep"), moved("fap"))
    return direction, Style(**{name: curve_at(path) for name, path in paths["style"].items()})
