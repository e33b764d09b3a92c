"""Where the editor's lanes are in a Timeline or Dope Sheet, and what is under the mouse."""

from itertools import pairwise
from typing import NamedTuple, TypeVar, cast

import numpy as np
from bpy.types import Context, SpaceDopeSheetEditor

from visemo.arrays import Array

from ..screen import ui_scale
from .content import Content, Intervals

# Pixels, at a scale of 1.
RULER, FIRST_CHANNEL, SCROLLBAR, MARKERS = 23, 22, 15, 27
BANDS, WORDS, PHONES, LEAST_WAVE, MOST_WAVE = 16, 22, 18, 16, 56
GRIP = 4  # to each side of a boundary
LEAST_PHONE = 7  # on average, for them to be shown
ROOMY = RULER + FIRST_CHANNEL + SCROLLBAR + BANDS + WORDS + PHONES + LEAST_WAVE

Frames = TypeVar("Frames", float, Array)


class Lane(NamedTuple):
    bottom: float
    top: float


class Lanes(NamedTuple):
    bands: Lane
    words: Lane
    phones: Lane
    wave: Lane
    is_roomy: bool  # else the words lie over the animator's keys, which get the clicks
    width: int
    first_frame: float  # at the left edge
    pixels: float  # for a frame
    scale: float

    def x_of(self, frames: Frames) -> Frames:
        return (frames - self.first_frame) * self.pixels

    def frame_at(self, x: float) -> float:
        return self.first_frame + x / self.pixels

    def in_view(self, row: Intervals) -> Intervals:
        first = np.searchsorted(np.maximum.accumulate(row.ends), self.first_frame)
        return row.only(slice(first, np.searchsorted(row.starts, self.frame_at(self.width))))

    def shows_phones(self, in_view: Intervals) -> bool:
        lengths = (in_view.ends - in_view.starts) * self.pixels
        return bool(self.is_roomy and len(lengths) and lengths.mean() >= LEAST_PHONE * self.scale)


def lanes_for(
    width: int, height: int, frames: tuple[float, float], scale: float, has_markers: bool
) -> Lanes:
    """Stand the lanes on the bottom edge, clear of the first row of keys if there is room."""
    floor = SCROLLBAR + MARKERS * has_markers
    spare = height / scale - ROOMY - MARKERS * has_markers
    edges = floor + np.cumsum([0, BANDS, WORDS, PHONES, min(LEAST_WAVE + spare, MOST_WAVE)])
    spans = list(pairwise(edges))
    if spare < 0:  # one row
        low = floor - 3
        top = low + BANDS
        spans = [(low - 3, low), (low, top), (low, low), (low, top)]
    bands, words, phones, wave = (
        Lane(float(low * scale), float(high * scale)) for low, high in spans
    )
    pixels = width / (frames[1] - frames[0])
    return Lanes(bands, words, phones, wave, bool(spare >= 0), width, frames[0], pixels, scale)


def lanes_in(context: Context) -> Lanes:
    region, scale = context.region, ui_scale(context)
    first, last = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    space = cast(SpaceDopeSheetEditor, context.space_data)
    has_markers = bool(space.show_markers and context.scene.timeline_markers)
    return lanes_for(region.width, region.height, (first, last), scale, has_markers)


class Hit(NamedTuple):
    lane: str  # "word", "phone", "band", or "range" for anywhere else among the lanes
    frames: tuple[float, float]
    line: int = 0
    number: int = 0
    side: str = ""  # "start" or "end", on a boundary


def _in_row(lanes: Lanes, row: Intervals, lane: str, x: float) -> Hit | None:
    left, right = lanes.x_of(row.starts), lanes.x_of(row.ends)
    outside = np.maximum(left - x, x - right)
    if not len(outside) or outside[at := outside.argmin()] > GRIP * lanes.scale:
        return None
    grip = min(GRIP * lanes.scale, (right[at] - left[at]) / 4)  # a narrow one keeps its middle
    side = "start" if x < left[at] + grip else "end" if x > right[at] - grip else ""
    frames = float(row.starts[at]), float(row.ends[at])
    return Hit(lane, frames, int(row.lines[at]), int(row.numbers[at]), side)


def hit_at(lanes: Lanes, content: Content, x: float, y: float) -> Hit | None:
    if not (lanes.is_roomy and lanes.bands.bottom <= y < lanes.wave.top):
        return None
    frame, found = lanes.frame_at(x), None
    if y < lanes.bands.top:
        spans = ((band.first, band.last) for band in reversed(content.bands))
        found = next((Hit("band", span) for span in spans if span[0] <= frame <= span[1]), None)
    elif y < lanes.words.top:
        found = _in_row(lanes, lanes.in_view(content.words), "word", x)
    elif y < lanes.phones.top and lanes.shows_phones(phones := lanes.in_view(content.phones)):
        found = _in_row(lanes, phones, "phone", x)
    return found or Hit("range", (frame, frame))
