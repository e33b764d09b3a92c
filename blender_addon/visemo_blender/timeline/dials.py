"""Reads a character's dials on every frame, keyed or not."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import bpy
import numpy as np

from visemo.acting.emotion.catalog import emotions
from visemo.acting.emotion.expression import PAD, Direction
from visemo.acting.emotion.layers import templates
from visemo.acting.performer import Style
from visemo.arrays import Array

from ..character.keys.nla import their_strips
from ..compat import curves_of

PREFIX = "visemo."
TAKEN = {"name", "rna_type", *dir(bpy.types.PropertyGroup)}  # by Blender


def identifier(name: str) -> str:
    key = re.sub(r"\W", "_", name.lower())
    return f"{key}_" if key in TAKEN else key


def emotion_path(name: str) -> str:
    return f"{PREFIX}emotions.{identifier(name)}"


def dial_paths() -> list[str]:
    return [
        *map(emotion_path, emotions()),
        *(f"{PREFIX}pad.{name}" for name in PAD),
        *(f"{PREFIX}pep.{identifier(name)}" for name in templates().names),
        *(f"{PREFIX}style.{name}" for name in Style._fields),
    ]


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


def _sample(character: Any, frames: range, previews: Mapping[str, float]) -> dict[str, Array]:
    timeline, keyed = np.array(frames, float), dict[str, Array]()
    for curve, strip in keyed_dials(character):
        local = timeline
        if strip:
            span = strip.action_frame_start, strip.action_frame_end
            local = np.interp(timeline, (strip.frame_start, strip.frame_end), span)
        values = np.fromiter(map(curve.evaluate, local.tolist()), np.float32, len(frames))
        if strip and curve.data_path in keyed:
            values = np.where(timeline < strip.frame_start, keyed[curve.data_path], values)
        keyed[curve.data_path] = values
    curves = {}
    for path in dial_paths():
        dial = character.path_resolve(path, False).data.bl_rna.properties[path.rpartition(".")[2]]
        value = previews.get(path, keyed.get(path, character.path_resolve(path)))
        limits = (0, 1) if dial.type == "BOOLEAN" else (dial.hard_min, dial.hard_max)
        curves[path] = np.full(len(frames), value, np.float32).clip(*limits)
    return curves


def read_dials(
    character: Any, frames: range, previews: Mapping[str, float]
) -> tuple[Direction, Style]:
    """`previews` are keyed dials that are being dragged, by path."""
    curves = _sample(character, frames, previews)
    feelings = {name: curves[emotion_path(name)] for name in emotions()}
    direction = Direction(
        {name: curve for name, curve in feelings.items() if curve.any()},
        {name: curves[f"{PREFIX}pad.{name}"] for name in PAD},
        {name: curves[f"{PREFIX}pep.{identifier(name)}"] for name in templates().names},
    )
    return direction, Style(*(curves[f"{PREFIX}style.{name}"] for name in Style._fields))
