"""Finds when each row of a table was captured, and warns where that is a guess."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import VisemoError, warn
from ..sound.audio import measure
from .table_cells import CLOCKS, COUNT, Column
from .table_units import DAY, SECONDS_IN, Units
from .take import check_duration

LIVE_LINK_FPS = 60
FRAME_RATES = (24, 25, 30, 48, 50, 60)
USUAL_STEPS = 1 / 125, 1 / 14  # seconds from one captured frame to the next
FEW_ROWS = 3  # so few may be poses, seconds apart
MANY_ROWS = 10  # enough to show a pattern in their times
FINER = 1.5  # times as many different moments, for which a later clock is preferred
SHARED_TIMES = 0.25  # of the rows; a phone repeats a time only now and then
SOUND_MISMATCH = 0.02  # of its length, within which a sound tells a frame rate
LONG_GAP, GAP_IN_STEPS = 1, 20  # seconds; usual steps between rows
SHORTEST_STEP = 1 / 5000  # seconds, on average
OTHER_UNITS = "if its times were misread, give it units such as seconds, ms or ns"
OVERHANG = 0.25  # seconds by which a take may outlast its sound


def _timecode_seconds(
    path: Path, seconds: Array, frames: Array, fps: float | None, usual_fps: float | None
) -> Array:
    """A timecode does not say its rate, but once its frames have wrapped, one rate is most even."""
    rates = [rate for rate in FRAME_RATES if rate > frames.max()] or [frames.max() // 1 + 1]
    seconds = np.unwrap(seconds - seconds[0], period=DAY)  # it is the time of day
    if fps:
        rate = np.ceil(fps)  # timecodes at 29.97 count to 30
    elif np.ptp(seconds):
        rate = min(rates, key=lambda rate: np.diff(seconds + frames / rate).std())
    else:
        rate = max(rates[-1], usual_fps or 0)
        if not usual_fps:
            remedy = "if not, give it units such as 30fps"
            warn(f"{path}: its timecodes were read at {rate:g} a second; {remedy}")
    return seconds + frames / rate


def _spread(path: Path, clock: Array) -> Array:
    """Rows that share a tick of a coarse clock go evenly through it."""
    steps = np.diff(clock)
    if len(clock) < MANY_ROWS or not SHARED_TIMES < (steps == 0).mean() < 1 or steps.min() < 0:
        return clock
    warn(
        f"{path}: several rows share each time, so they were spread evenly; "
        "if they are of different faces, add a column called face"
    )
    _, firsts, counts = np.unique(clock, return_index=True, return_counts=True)
    ticks = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(clock)) - firsts[ticks]
    # The take may begin and end part of the way through a tick.
    places[ticks == 0] += counts.max() - counts[0]
    counts[[0, -1]] = counts.max()
    return clock + places / counts[ticks] * steps[steps > 0].min()


def _length_of(sound: Path | None) -> float | None:
    with suppress(VisemoError):  # what plays the sound reports its faults
        return measure(sound).duration if sound else None
    return None


def _rate_by_sound(path: Path, frames: Array, seconds: float | None) -> int | None:
    rate = (np.ptp(frames) + 1) / seconds if seconds else 0
    nearest = min(FRAME_RATES, key=lambda usual: abs(usual - rate))
    if abs(rate / nearest - 1) > SOUND_MISMATCH:
        return None
    warn(f"{path}: its rows were read as frames at {nearest}fps, which fits its sound")
    return nearest


def _frame_seconds(path: Path, frames: Array, fps: float | None, sound: Path | None) -> Array:
    if fps:
        return frames / fps
    if rate := _rate_by_sound(path, frames, _length_of(sound)):
        return frames / rate
    needed = "a column of rising times or timecodes, or else units such as 30fps"
    raise VisemoError(f"{path}: needs {needed}")


def _guessed_seconds(path: Path, clock: Array, sound: Path | None) -> Array:
    """Seconds from plain numbers, whose unit the sound's length tells, or else their step."""
    step, (low, high) = np.median(np.diff(clock)), USUAL_STEPS
    is_dense = len(clock) > FEW_ROWS
    in_days = is_dense and low <= step * DAY <= high
    if step < (1 if is_dense else low * 1000) and not in_days:
        return clock
    if seconds := _length_of(sound):
        if step == 1 and (rate := _rate_by_sound(path, clock, seconds)):
            return clock / rate
        for size in SECONDS_IN.values():
            if 0.8 < np.ptp(clock) * size / seconds < 1.25:
                return clock * size
    fitting = (name for name, size in SECONDS_IN.items() if low <= step * size <= high)
    unit = next(fitting, "seconds") if is_dense else "seconds"
    warn(
        f"{path}: its times rise by {step:g} a row, and were read as {unit}; give it the units "
        "seconds, ms or a rate such as 30fps, or name the column `time (ms)`"
    )
    return clock * SECONDS_IN[unit]


def _lacks_hours(path: Path, name: str, values: Array, units: Units) -> bool:
    """Whether a clock of three fields is MM:SS:FF. Frames mostly wrap before 59, unlike seconds."""
    steps = np.diff(np.unique(values))
    if units.time or not steps.size or np.median(steps) < 0.9:
        return False
    if units.fps:
        return True
    if len(steps) < MANY_ROWS:
        return False
    wraps_early = np.ptp(values // 60) > 0 and (values % 60).max() + 2 * np.median(steps) < 60
    if wraps_early or name == "timecode":
        warn(f"{path}: its times were read as MM:SS:FF; if HH:MM:SS, give it the units seconds")
        return True
    warn(f"{path}: its times were read as HH:MM:SS; if MM:SS:FF, give it units such as 60fps")
    return False


def _fineness(clock: Column) -> int:
    moments = clock.values if clock.frames is None else clock.values * 1000 + clock.frames
    return len(np.unique(moments[~np.isnan(moments)]))


def _starts_late(start: float, seconds: Array, sound: Path | None) -> bool:
    """A take whose first rows are missing starts late, if its sound is long enough to show it."""
    if start < 1.5 * min(np.median(np.diff(seconds)), USUAL_STEPS[1]):  # frames may count from 1
        return False
    return bool(start + seconds[-1] < (_length_of(sound) or 0) + min(OVERHANG, start / 2))


def _report_gap(path: Path, seconds: Array) -> None:
    steps = np.diff(seconds)
    at = steps.argmax()
    if len(steps) >= MANY_ROWS and steps[at] > max(LONG_GAP, GAP_IN_STEPS * np.median(steps)):
        warn(f"{path}: has no rows from {seconds[at]:.2f} s to {seconds[at + 1]:.2f} s")


def row_times(path: Path, columns: dict[str, Column], units: Units, sound: Path | None) -> Array:
    """(N,) seconds, with NaN for a row that has no time."""
    rows = len(next(iter(columns.values())).values)
    clocks = {name: columns[name] for name in CLOCKS if name in columns}
    clocks = clocks or {"frame": Column(np.arange(rows), None)}
    finest = max(map(_fineness, clocks.values()))
    name = next(name for name, clock in clocks.items() if _fineness(clock) * FINER >= finest)
    clock = clocks[name]
    is_timed = ~np.isnan(clock.values)
    if is_timed.sum() < 2:
        raise VisemoError(f"{path}: its column {name} is empty")
    values, unit = clock.values[is_timed], units.time or clock.unit
    start = 0.0
    if clock.frames is not None:
        usual = LIVE_LINK_FPS if COUNT in columns else None
        seconds = _timecode_seconds(path, values, clock.frames[is_timed], units.fps, usual)
        own = _spread(path, seconds)
    elif clock.has_three_fields and _lacks_hours(path, name, values, units):
        own = _spread(path, _timecode_seconds(path, values // 60, values % 60, units.fps, None))
    else:
        counted = _spread(path, values - values[0])
        if unit in SECONDS_IN and name != "frame":
            own = counted * SECONDS_IN[unit]
        elif name == "frame" or units.fps:
            own = _frame_seconds(path, counted, units.fps, sound)
        else:
            own = _guessed_seconds(path, counted, sound)
        start = values[0] * np.ptp(own) / (np.ptp(counted) or 1)
    if (falls := np.flatnonzero(np.diff(own) < 0)).size:
        raise VisemoError(f"{path}: its {name} goes back after {falls[0] + 1} rows of numbers")
    own = own - own[0]
    if own[-1] < max(1e-3, SHORTEST_STEP * len(own)):
        raise VisemoError(f"{path}: its {name} does not advance, or hardly; {OTHER_UNITS}")
    check_duration(path, own[-1], f"; {OTHER_UNITS}")
    if _starts_late(start, own, sound):
        warn(f"{path}: its first row plays {start:.2f} s into its sound, as its {name} says")
        own = own + start
    _report_gap(path, own)
    times = np.full(rows, np.nan)
    times[is_timed] = own
    return times
