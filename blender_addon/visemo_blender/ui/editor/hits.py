"""What is under the mouse in the editor's lanes."""

from typing import NamedTuple

import numpy as np

from visemo.arrays import Array

from .content import PARTNERS, Content, Intervals
from .items import Item
from .lanes import Lanes
from .picture import label_width

GRIP = 4  # pixels to each side of a boundary


class Hit(NamedTuple):
    lane: str  # "word", "heard" for another's, "phone", "item", or "range" for anywhere else
    frames: tuple[float, float]  # that a click selects
    line: int = 0
    number: int = 0
    side: str = ""  # "start" or "end", on a boundary
    item: Item | None = None


def _nearest(lanes: Lanes, left: Array, right: Array, x: float) -> tuple[int, str] | None:
    """Find the box that a pixel is in or beside, and the side that it grips."""
    outside = np.maximum(left - x, x - right)
    if not len(outside) or outside[at := int(outside.argmin())] > GRIP * lanes.scale:
        return None
    grip = min(GRIP * lanes.scale, (right[at] - left[at]) / 4)  # a narrow one keeps its middle
    return at, "start" if x < left[at] + grip else "end" if x > right[at] - grip else ""


def _in_row(lanes: Lanes, row: Intervals, lane: str, x: float) -> Hit | None:
    if not (found := _nearest(lanes, lanes.x_of(row.starts), lanes.x_of(row.ends), x)):
        return None
    at, side = found
    frames, lane = (
        (float(row.starts[at]), float(row.ends[at])),
        "heard" if row.marks[at] == PARTNERS else lane,
    )
    return Hit(lane, frames, int(row.lines[at]), int(row.numbers[at]), side)


def _on_band(content: Content, frame: float) -> Hit | None:
    """The outer half of each slope is a grip."""
    for band in reversed(content.bands):
        if band.first <= frame <= band.last:
            side = "start" if frame < band.body[0] else "end" if frame > band.body[1] else ""
            item = Item("emotion", band.emotion, band.first, band.last)
            return Hit("item", band.held, side=side, item=item)
    return None


def _on_bar(lanes: Lanes, content: Content, bars: list[Item], x: float) -> Hit | None:
    spans = np.reshape([(each.first, each.last) for each in bars], (-1, 2)).clip(*content.frames)
    if not (found := _nearest(lanes, lanes.x_of(spans[:, 0]), lanes.x_of(spans[:, 1]), x)):
        return None
    (first, last), item = spans[found[0]].tolist(), bars[found[0]]
    return Hit("item", (first, last), side=found[1] * (item.kind != "take"), item=item)


def _on_moment(lanes: Lanes, moments: list[Item], x: float) -> Hit | None:
    """A moment is gripped by its tick, or else by its name."""
    grip, right_of = GRIP * lanes.scale, {each: x - lanes.x_of(each.first) for each in moments}
    near = (each for each, by in right_of.items() if -grip <= by <= label_width(each) * lanes.scale)
    item = min(near, key=lambda each: (abs(right_of[each]), each.kind == "removed"), default=None)
    return item and Hit("item", (item.first, item.last), item=item)


def hit_at(lanes: Lanes, content: Content, x: float, y: float) -> Hit | None:
    if not (lanes.is_roomy and lanes.bands.bottom <= y < lanes.top):
        return None
    frame, found = lanes.frame_at(x), None
    if y < lanes.bands.top:
        found = _on_band(content, frame)
    elif y < lanes.words.top:
        found = _in_row(lanes, lanes.in_view(content.dialogue), "word", x)
    elif y < lanes.phones.top and lanes.shows_phones(phones := lanes.in_view(content.phones)):
        found = _in_row(lanes, phones, "phone", x)
    elif lanes.moments.bottom <= y < lanes.moments.top:
        found = _on_moment(lanes, content.moments, x)
    for lane, bars in zip(lanes.bars, content.bars, strict=True):
        if lane.bottom <= y < lane.top:
            found = _on_bar(lanes, content, bars, x)
    return found or Hit("range", (frame, frame))
