"""Puts timings on their recording, where their clock does not start when it does."""

import numpy as np

from ...arrays import Array
from ...errors import VisemoError, listed
from ...sound.audio import Measures
from ..textgrid import Interval, TextGrid
from ..tiers import phone_tiers
from .timed_file import FASTEST, TimedFile

HOUR, NTSC = 3600, 1.001  # an hour of timecode at 23.976 fps lasts that much longer
# Seconds before the hour at which editors start a timeline, for a two-pop, a countdown or bars.
LEAD_INS = (2, 10, 30, 5, 8, 3, 1, 15, 20, 60, 90, 120)  # the commonest first
SAME_LENGTH, SLACK = 0.1, 0.5  # seconds; and those by which a cue may overhang its sound
STEP, REACH = 0.05, 0.5  # seconds over which a level, and a rise in it, are measured
QUIET = 40  # decibels below the loud steps
CLEARLY = 1.5  # standard deviations


def _clock(seconds: float) -> str:
    minutes, rest = divmod(abs(round(seconds, 2)), 60)
    text = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:05.2f}".removesuffix(".00")
    return "-" * (seconds < 0) + text


def _timeline_starts(first: float) -> list[float]:
    """Where an editor's timeline may have started, likeliest first."""
    hour = (first + max(LEAD_INS)) // HOUR * HOUR
    return [hour, *(hour - lead for lead in LEAD_INS), hour * NTSC] if hour > 0 else []


def _rises(sound: Measures, times: Array) -> Array:
    """How much louder the sound is after each time than before, in its standard deviations."""
    edges = np.arange(0, sound.duration + 2 * STEP, STEP)
    levels = sound.decibels(edges[:-1], edges[1:])
    summed = np.r_[0, np.cumsum((levels - np.quantile(levels, 0.95) + QUIET).clip(0))]

    def rise(at: Array) -> Array:
        before, now, after = (np.interp(at + side * REACH, edges, summed) for side in (-1, 0, 1))
        return np.asarray((after - now) - (now - before))

    return rise(times) / (rise(edges).std() + 1e-9)


def _likeliest(sound: Measures, spans: Array, origins: list[float]) -> float:
    """The first origin that puts most spans in the sound, unless another clearly fits it better.

    The level should rise where each of the (N, 2) spans starts, and fall where it ends.
    """
    starts, ends = spans.T[:, None] - np.reshape(origins, (-1, 1))
    is_inside = (starts > -SLACK) & (starts < sound.duration)
    counts = is_inside.sum(1) + (is_inside & (ends < sound.duration + SLACK)).mean(1) / 2
    fits = (_rises(sound, starts) - _rises(sound, ends)).sum(1) / np.sqrt(spans.size)
    fits[counts < counts.max() - 1.5] = -np.inf  # one may be a slate's
    is_misled = fits.max() > fits[counts.argmax()] + CLEARLY
    return origins[fits.argmax() if is_misled else counts.argmax()]


def _origin(grid: TextGrid, rows: list[Interval], sound: Measures) -> float:
    """The time on the file's clock at which the sound starts."""
    seconds = sound.duration
    # Praat can cut a part out with its times preserved.
    if abs(grid.end - grid.start - seconds) < min(SAME_LENGTH, abs(grid.start) / 2):
        return grid.start
    origins = [
        0,
        *grid.origins,
        *(_timeline_starts(rows[0].start) if rows[-1].start > seconds else ()),
    ]
    if not any(origins):
        return 0
    origin = _likeliest(sound, np.array([row[:2] for row in rows]), origins)
    return origin if len(_outside(rows, origin, seconds)) <= len(rows) / 2 else 0


def _outside(rows: list[Interval], origin: float, seconds: float) -> list[Interval]:
    """A cue may linger after the sound, as long as its words have time to be said."""
    return [
        Interval(start, end, label)
        for start, end, label in rows
        if min(end, origin + seconds) - max(start, origin)
        < min((end - start) / 2, len(label) / FASTEST)
    ]


def _moved(grid: TextGrid, origin: float, left_out: list[Interval]) -> TextGrid:
    spans, tiers = {row[:2] for row in left_out}, []
    for tier in grid.tiers:
        kept = (row for row in tier.intervals if row[:2] not in spans)
        rows = [Interval(max(a - origin, 0), max(b - origin, 0), label) for a, b, label in kept]
        tiers.append(tier._replace(intervals=rows))
    return grid._replace(tiers=tiers, end=max(grid.end - origin, 0), start=0, origins=())


def on_its_sound(file: TimedFile, grid: TextGrid) -> TextGrid:
    """The timings, counted from the start of their recording, without words that lie outside it."""
    tiers = grid.tiers[:1] if grid.has_only_words else grid.tiers
    rows = sorted(row for tier in tiers for row in tier.intervals if row.label)
    if not (rows and file.audio):
        return grid
    # Phones play without their sound, so it is decoded only if their clock is in doubt.
    has_phones = not grid.has_only_words and bool(grid.alphabet or phone_tiers(grid.tiers))
    is_in_doubt = abs(grid.start) > SAME_LENGTH / 2 or _timeline_starts(rows[0].start)
    if (has_phones and not is_in_doubt) or not file.sound:
        return grid
    seconds = file.sound.duration
    if origin := _origin(grid, rows, file.sound):
        file.warn(f"its times were counted from {_clock(origin)}, to fit {file.audio.name}")
    outside = [] if has_phones else _outside(rows, origin, seconds)
    sound = f"{file.audio.name}, which lasts {_clock(seconds)}"
    if len(outside) > len(rows) / 2:
        times = f"from {_clock(rows[0].start)} to {_clock(rows[-1].end)}"
        remedy = "give the whole recording, or times that count from its start"
        raise VisemoError(f"{file.path}: its words, {times}, lie mostly outside {sound}; {remedy}")
    if outside:
        labels = listed([repr(row.label[:40]) for row in outside], 3)
        file.warn(f"these lie outside {sound}, and were left out: {labels}")
    return _moved(grid, origin, outside) if origin or outside else grid
