"""Tells the unit of times that do not state it."""

from collections.abc import Sequence
from statistics import median

from .timed_file import TimedFile

HTK_UNITS, TIMIT_RATE = 10_000_000, 16_000  # a second
UNITS = {1: "seconds", 1000: "milliseconds", TIMIT_RATE: "samples at 16 kHz", HTK_UNITS: "100 ns"}
LONGEST_PHRASE = 40  # seconds; Whisper's are at most 30
REMEDY = "name it .phn for samples, or give it the headings start_s or start_ms, end and label"


def guessed_unit(
    file: TimedFile, spans: Sequence[tuple[float, float]], remedy: str = REMEDY
) -> int:
    """The ticks in a second, told from how long the labels and the sound last."""
    usual = median(end - start for start, end in spans)
    if usual >= HTK_UNITS / 200:
        return HTK_UNITS
    likely = TIMIT_RATE if usual >= 600 else 1000 if usual >= 10 else 1
    if seconds := file.sound_seconds:
        last = max(end for _, end in spans)
        for unit in (unit for unit in UNITS if 0.5 < last / unit / seconds < 1.1):
            return unit
    file.warn(f"its times were taken for {UNITS[likely]}; {remedy}")
    return likely


def seconds_unless_absurd(file: TimedFile, spans: Sequence[tuple[float, float]]) -> int:
    """The unit of a format that is usually in seconds."""
    is_absurd = spans and median(end - start for start, end in spans) > LONGEST_PHRASE
    return guessed_unit(file, spans) if is_absurd else 1
