"""Where the editor's lanes are in an animation editor."""

from itertools import pairwise
from typing import NamedTuple, TypeVar, cast

import numpy as np
from bpy.types import Context, SpaceDopeSheetEditor

from visemo.arrays import Array

from ..screen import ui_scale
from .content import Intervals

# Pixels, at a scale of 1.
RULER, FIRST_CHANNEL, SCROLLBAR, MARKERS = 23, 22, 15, 27
BANDS, WORDS, PHONES, LEAST_WAVE, MOST_WAVE, ROW = 16, 22, 18, 16, 48, 16
LEAST_PHONE = 7  # on average, for them to be shown
ROOMY = RULER + FIRST_CHANNEL + SCROLLBAR + BANDS + WORDS + PHONES + LEAST_WAVE + ROW

Frames = TypeVar("Frames", float, Array)


class Lane(NamedTuple):
    bottom: float
    top: float


class Lanes(NamedTuple):
    bands: Lane
    words: Lane
    phones: Lane
    wave: Lane
    moments: Lane
    bars: tuple[Lane, ...]
    top: float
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
    width: int,
    height: int,
    frames: tuple[float, float],
    scale: float,
    has_markers: bool,
    rows: int,
) -> Lanes:
    """Stand the lanes on the bottom edge, clear of the first row of keys if there is room."""
    floor = SCROLLBAR + MARKERS * has_markers
    spare = height / scale - ROOMY - MARKERS * has_markers
    if spare >= 0:
        row = min(ROW, max(spare / max(rows, 1), ROW / 2))
        wave = LEAST_WAVE + min(max(spare - rows * row, 0), MOST_WAVE - LEAST_WAVE)
        spans = list(
            pairwise(floor + np.cumsum([0, BANDS, WORDS, PHONES, wave, ROW, *[row] * rows]))
        )
    else:  # one row, between thin lines for the emotions and the bars
        low = floor - 3
        top = low + BANDS
        spans = [
            (low - 3, low),
            (low, top),
            (low, low),
            (low, top),
            *[(top - 1, top + 3)] * (1 + rows),
        ]
    bands, words, phones, sound, moments, *bars = (
        Lane(float(low * scale), float(high * scale)) for low, high in spans
    )
    lanes = bands, words, phones, sound, moments, tuple(bars), float(spans[-1][1] * scale)
    return Lanes(*lanes, bool(spare >= 0), width, frames[0], width / (frames[1] - frames[0]), scale)


def lanes_in(context: Context, rows: int) -> Lanes:
    """The Graph Editor needs its room for curves, so there the lanes are always one row."""
    region, scale = context.region, ui_scale(context)
    first, last = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    space = cast(SpaceDopeSheetEditor, context.space_data)
    has_markers = bool(space.show_markers and context.scene.timeline_markers)
    height = region.height * (space.type == "DOPESHEET_EDITOR")
    return lanes_for(region.width, height, (first, last), scale, has_markers, rows)
