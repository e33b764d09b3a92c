"""Draws the editor. Until the view or the line changes, a redraw reuses the last one's work."""

from collections.abc import Iterator
from typing import NamedTuple

import blf
import bpy
import gpu
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ...settings import Character
from ..active import shown_character
from ..selection import selected_frames
from .content import Content, content_of
from .lanes import lanes_in
from .picture import PADDING, WORD_GAP, Colour, Label, picture_of

FONT, POINTS = 0, 11
MOST_VIEWS = 4  # editors that may be open at once


class Text(NamedTuple):
    text: str
    x: float
    y: float
    colour: Colour


_painted: dict[object, tuple[Content, gpu.types.GPUBatch, list[Text]]] = {}


def is_editor_on(context: Context) -> bool:
    return context.window_manager.visemo_editor  # type: ignore[attr-defined]


def editable(context: Context) -> tuple[Character, Content] | None:
    """Return the character whose lines an editor shows, and what it shows of them."""
    character = shown_character(context) if is_editor_on(context) else None
    if not (character and len(character.visemo.lines)):
        return None
    return (character, content) if (content := content_of(context.scene, character)) else None


def _fitted(labels: list[Label], scale: float) -> Iterator[Text]:
    """Place each label, cut short with a stop where it does not fit."""
    for label in labels:
        margin = WORD_GAP if label.is_centred else PADDING
        text, room = label.text, label.right - label.left - margin * scale
        kept = len(text)
        while (width := blf.dimensions(FONT, text)[0]) > room and text:
            kept = min(int(kept * room / width), kept - 1)
            text = f"{label.text[:kept]}." if kept > 0 else ""  # an ellipsis would take its room
        middle = (label.left + label.right - width) / 2
        x = middle if label.is_centred else label.left + PADDING * scale
        y = (label.lane.bottom + label.lane.top - 0.7 * POINTS * scale) / 2
        if text:
            yield Text(text, round(x), round(y), label.colour)


def paint() -> None:
    if not (found := editable(bpy.context)):
        return
    (character, content), lanes = found, lanes_in(bpy.context)
    shader, view = gpu.shader.from_builtin("FLAT_COLOR"), (lanes, selected_frames(character))
    blf.size(FONT, POINTS * lanes.scale)
    if view not in _painted or _painted[view][0] is not content:
        picture = picture_of(content, *view)
        corners, colours = picture.triangles()
        if len(_painted) >= MOST_VIEWS:
            _painted.clear()
        batch = batch_for_shader(shader, "TRIS", {"pos": corners, "color": colours})  # type: ignore[dict-item]
        _painted[view] = content, batch, list(_fitted(picture.labels, lanes.scale))
    _, batch, texts = _painted[view]
    gpu.state.blend_set("ALPHA")
    batch.draw(shader)
    for text, x, y, colour in texts:
        blf.color(FONT, *colour)
        blf.position(FONT, x, y, 0)
        blf.draw(FONT, text)
    gpu.state.blend_set("NONE")


def forget_pictures() -> None:
    _painted.clear()
