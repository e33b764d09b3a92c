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
from .automatic import automatic
from .content import Content, content_of
from .items import Item
from .lanes import Lanes, lanes_in
from .picture import PADDING, WORD_GAP, Colour, Label, picture_of

FONT, POINTS = 0, 11
MOST_VIEWS = 4  # editors that may be open at once


class Text(NamedTuple):
    text: str
    x: float
    y: float
    colour: Colour


_painted: dict[object, tuple[Content, gpu.types.GPUBatch, list[Text]]] = {}
dragged: list[Item] = []  # where the item under the mouse will go, once it is let go


def is_editor_on(context: Context) -> bool:
    return context.window_manager.visemo_editor  # type: ignore[attr-defined]


def editable(context: Context) -> tuple[Character, Content, Lanes] | None:
    """Return the character that an editor shows, what it shows of it, and where."""
    character = shown_character(context) if is_editor_on(context) else None
    if not (character and (content := content_of(context.scene, character))):
        return None
    lanes = lanes_in(context, len(content.bars))
    view = lanes.first_frame, lanes.frame_at(lanes.width)
    found = automatic.between(character, *view) if lanes.is_roomy else []
    return character, content._replace(moments=content.moments + found), lanes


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
    if bpy.context.area.ui_type == "DRIVERS" or not (found := editable(bpy.context)):
        return
    (character, content, lanes), shader = found, gpu.shader.from_builtin("FLAT_COLOR")
    view = lanes, selected_frames(character), next(iter(dragged), None)
    blf.size(FONT, POINTS * lanes.scale)
    was = _painted[view][0] if view in _painted else None
    if not (was and was.wave is content.wave and was.moments == content.moments):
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
