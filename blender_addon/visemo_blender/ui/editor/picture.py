"""The editor as coloured boxes and labels, for one view of it."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from visemo.acting.emotion.catalog import emotions
from visemo.arrays import Array
from visemo.speech.line_edits import LOOKS

from ..selection import Span
from .content import FAINT, PARTNERS, SAMPLES, Content, Intervals
from .items import Item
from .lanes import Lane, Lanes

Colour = tuple[float, float, float, float]
Pixels = Array | float

BACKGROUND, WAVE, SELECTED = (0.09, 0.09, 0.1, 0.92), (0.42, 0.62, 0.7, 0.8), (0.35, 0.6, 1, 0.33)
TEXT, DIM, GHOST = (0.93, 0.93, 0.93, 1), (0.58, 0.53, 0.65, 1), (1, 1, 1, 0.2)
ASKED, AUTOMATIC, REMOVED = (1, 0.85, 0.45, 1), (0.55, 0.53, 0.47, 1), (0.75, 0.35, 0.33, 1)
BARS = {
    "gesture": (0.56, 0.4, 0.12, 1),
    "look": (0.17, 0.38, 0.52, 1),
    "pose": (0.44, 0.28, 0.54, 1),
    "take": (0.2, 0.44, 0.28, 1),
}
# For a word or phone that is another's, plain, changed, doubtful or emphasised.
MARKS = np.array(
    [
        (0.15, 0.13, 0.18, 1),
        (0.27, 0.28, 0.31, 1),
        (0.16, 0.42, 0.36, 1),
        (0.55, 0.18, 0.18, 1),
        (0.6, 0.4, 0.08, 1),
    ]
)
# Any other emotion takes the colours of those that are near it in pleasure, arousal and dominance.
HUES = {
    "joy": (0.8, 0.62, 0.05),
    "anger": (0.82, 0.14, 0.1),
    "fear": (0.55, 0.25, 0.8),
    "distress": (0.16, 0.36, 0.85),
    "relief": (0.15, 0.62, 0.35),
    "surprise": (0.1, 0.62, 0.68),
    "reproach": (0.45, 0.52, 0.12),
}
LETTER, PADDING, STEP = 6.3, 4, 2  # pixels: an average letter, round a label, a bar of the wave
WORD_GAP = 3  # pixels, so that two words never read as one
LEGIBLE = 0.85  # share of the letters that must fit their words, or phrases are shown
LEAST_NAMED = 10  # pixels of a bar's height
PHRASE_GAP, LEAST_PHRASE = 4, 70  # frames; pixels


class Label(NamedTuple):
    text: str
    left: float
    right: float
    lane: Lane
    colour: Colour = TEXT
    is_centred: bool = True


class Picture:
    def __init__(self, lanes: Lanes) -> None:
        self.lanes, self.labels = lanes, list[Label]()
        self._boxes, self._colours = [np.zeros((0, 4))], [np.zeros((0, 4))]

    def add(
        self, left: Pixels, right: Pixels, lane: tuple[Pixels, Pixels], colour: Array | Colour
    ) -> None:
        boxes = np.column_stack(np.broadcast_arrays(np.atleast_1d(left), lane[0], right, lane[1]))
        self._boxes.append(boxes)
        self._colours.append(np.broadcast_to(colour, boxes.shape))

    def triangles(self) -> tuple[Array, Array]:
        """Return (V, 2) corners and (V, 4) colours."""
        corners = np.concatenate(self._boxes)[:, [0, 1, 2, 1, 2, 3, 0, 1, 2, 3, 0, 3]]
        colours = np.concatenate(self._colours).repeat(6, 0)
        return corners.reshape(-1, 2).astype(np.float32), colours.astype(np.float32)


@lru_cache(256)
def colour_of(emotion: str) -> Colour:
    known = emotions()
    distances = np.array([np.square(known[name].pad - known[emotion].pad).sum() for name in HUES])
    shares = 1 / (distances + 1e-4) ** 2
    red, green, blue = shares @ list(HUES.values()) / shares.sum()
    return red, green, blue, 0.9


def _columns(lanes: Lanes) -> tuple[Array, Array]:
    """Return the edges of the bars that curves are drawn in, as pixels and as frames."""
    edges = np.arange(0, lanes.width + STEP * lanes.scale, STEP * lanes.scale)
    return edges, lanes.first_frame + edges / lanes.pixels


def _add_wave(picture: Picture, content: Content) -> None:
    lane, (edges, frames) = picture.lanes.wave, _columns(picture.lanes)
    samples = ((frames - content.first) * SAMPLES).astype(int)
    inside = np.flatnonzero((samples[:-1] >= 0) & (samples[1:] < len(content.wave)))
    if len(inside):
        peaks = np.maximum.reduceat(content.wave[: samples[inside[-1] + 1] + 1], samples[inside])
        middle, reach = (lane.bottom + lane.top) / 2, peaks * (lane.top - lane.bottom - 2) / 2
        picture.add(edges[inside], edges[inside + 1], (middle - reach, middle + reach), WAVE)


def _in_phrases(row: Intervals, lanes: Lanes) -> Intervals:
    """Join words into phrases, until there is room to read how each begins."""
    is_new = (row.starts[1:] - row.ends[:-1] > PHRASE_GAP) | np.diff(row.marks == PARTNERS)
    firsts = np.flatnonzero(np.append(True, is_new))
    cells = lanes.x_of(row.starts[firsts]) // (LEAST_PHRASE * lanes.scale)
    firsts = firsts[np.unique(cells, return_index=True)[1]]
    ends = np.append(firsts[1:], len(row.starts))
    labels = [" ".join(row.labels[a : min(b, a + 30)]) for a, b in zip(firsts, ends, strict=True)]
    marks = np.maximum.reduceat(row.marks, firsts)
    return row.only(firsts)._replace(
        ends=row.ends[ends - 1], marks=marks, labels=np.array(labels, object)
    )


def _add_row(picture: Picture, row: Intervals, lane: Lane, is_centred: bool = True) -> None:
    lanes = picture.lanes
    left, right = lanes.x_of(row.starts).round(), lanes.x_of(row.ends).round()
    colours = MARKS[row.marks] * (1, 1, 1, 1 if lanes.is_roomy else 0.6)
    picture.add(left, np.maximum(right - 1, left + 1), (lane.bottom + 1, lane.top - 1), colours)
    left, right = left.clip(0), right.clip(None, lanes.width)
    for at in np.flatnonzero(right - left > LETTER):
        colour = DIM if row.marks[at] == PARTNERS else TEXT
        picture.labels.append(Label(row.labels[at], left[at], right[at], lane, colour, is_centred))


def _add_words(picture: Picture, words: Intervals) -> None:
    lanes = picture.lanes
    sample = words.only(slice(0, 60))
    letters = np.array([len(label) for label in sample.labels])
    room = ((sample.ends - sample.starts) * lanes.pixels / lanes.scale - WORD_GAP) / LETTER
    if np.minimum(room, letters).sum() >= LEGIBLE * letters.sum():
        _add_row(picture, words, lanes.words)
    else:
        _add_row(picture, _in_phrases(words, lanes), lanes.words, is_centred=False)


def _add_bands(picture: Picture, content: Content) -> None:
    lane, (edges, frames) = picture.lanes.bands, _columns(picture.lanes)
    for name, curve in content.emotions.items():
        at = (frames[:-1] - content.first).clip(0, len(curve) - 1)
        before, after = curve[at.astype(int)], curve[np.ceil(at).astype(int)]
        levels = (before + (after - before) * (at % 1)) * (at == frames[:-1] - content.first)
        felt = np.flatnonzero(levels > FAINT)
        tops = lane.bottom + levels[felt] * (lane.top - lane.bottom - 1)
        picture.add(edges[felt], edges[felt + 1], (lane.bottom, tops), colour_of(name))


def _name_bands(picture: Picture, content: Content) -> None:
    lanes, taken = picture.lanes, list[tuple[float, float]]()
    for band in content.bands:
        left, right = max(lanes.x_of(band.body[0]), 0), min(lanes.x_of(band.last), lanes.width)
        if right - left > 3 * LETTER:
            left = max([left, *(end for begin, end in taken if begin <= left < end)])
            taken.append((left, left + (len(band.emotion) + 1) * LETTER * lanes.scale))
            picture.labels.append(Label(band.emotion, left, right, lanes.bands, TEXT, False))


def label_width(moment: Item) -> float:
    """A removed gesture is only a stub, with no name."""
    return PADDING + LETTER * len(moment.name) * (moment.kind != "removed")


def _add_moments(picture: Picture, moments: list[Item]) -> None:
    lanes, lane = picture.lanes, picture.lanes.moments
    ticks = sorted((round(lanes.x_of(each.first)), each) for each in moments)
    named = [*(tick for tick in ticks if tick[1].kind != "removed"), (lanes.width, None)]
    rooms = {each: min(after, lanes.width) for (_, each), (after, _) in pairwise(named)}
    for x, each in (tick for tick in ticks if 0 <= tick[0] < lanes.width):
        if each.kind == "removed":
            picture.add(x - 2, x + 2, (lane.bottom + 1, lane.bottom + 5 * lanes.scale), REMOVED)
            continue
        colour = AUTOMATIC if each.is_automatic else ASKED
        picture.add(x - 1, x + 1, (lane.bottom + 1, lane.top - 1), colour)
        if lanes.is_roomy:
            picture.labels.append(Label(each.name, x, rooms[each], lane, colour, False))


def _x_span(lanes: Lanes, item: Item) -> tuple[float, float]:
    left, right = lanes.x_of(np.array([item.first, item.last])).clip(-2, lanes.width + 2).round()
    return left, right


def _add_bars(picture: Picture, rows: list[list[Item]]) -> None:
    lanes = picture.lanes
    for lane, bars in zip(lanes.bars, rows, strict=True):
        for bar in bars:
            left, right = _x_span(lanes, bar)
            colour = BARS["look" if bar.name in LOOKS else bar.kind]
            picture.add(left, max(right - 1, left + 1), (lane.bottom + 1, lane.top), colour)
            if lane.top - lane.bottom >= LEAST_NAMED * lanes.scale and right - left > LETTER:
                picture.labels.append(Label(bar.name, left, right, lane, TEXT, False))


def picture_of(
    content: Content, lanes: Lanes, selected: Span | None, dragged: Item | None = None
) -> Picture:
    picture, everything = Picture(lanes), (lanes.bands.bottom, lanes.top)
    if lanes.is_roomy:
        picture.add(0, lanes.width, everything, BACKGROUND)
        _name_bands(picture, content)
    _add_wave(picture, content)
    _add_bands(picture, content)
    _add_words(picture, lanes.in_view(content.dialogue))
    if lanes.shows_phones(phones := lanes.in_view(content.phones)):
        _add_row(picture, phones, lanes.phones)
    _add_bars(picture, content.bars)
    _add_moments(picture, content.moments)
    if selected:
        picture.add(lanes.x_of(selected[0]), lanes.x_of(selected[1]), everything, SELECTED)
    if dragged:  # down to the words, to line it up with them
        left, right = _x_span(lanes, dragged)
        picture.add(left - 1, right + 1, everything, TEXT if dragged.is_moment else GHOST)
    return picture
