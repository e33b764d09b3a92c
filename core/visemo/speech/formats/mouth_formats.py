"""Readers of mouth shapes, which play as they are."""

import re
from itertools import pairwise
from statistics import median

from ...errors import listed
from ...files import find_beside
from ..alphabets import alphabets, silent_labels
from ..textgrid import Interval, TextGrid, Tier
from .time_units import guessed_unit
from .timed_file import LAST_CUE, TimedFile, cues, folded, only_words, parse_time

POLLY_MARKS = {"sentence", "word", "viseme", "ssml"}
AZURE_TICKS = 1e7  # a second
AZURE_OFFSETS = ("audiooffsetms", "audiooffset", "offset", "time")
# Papagayo's sets of mouths, and the phones that Papagayo-NG can keep instead.
MOUTH_SETS = ("preston-blair", "rhubarb", "fleming-dobbs", "arpabet")
MOHO_RATES, USUAL_MOHO_RATE = (12, 24, 25, 30, 48, 50, 60), 24
# Only real rates have a fraction, so that line01.24fps.dat is at 24.
_FRACTIONAL_RATE = r"\d+[.,]0+|(?<!\d)(?:(?:7|12)[.,]5|(?:14|23|29|47|59|119)[.,][89]\d*)"
_NAMED_RATE = re.compile(rf"[._ -]?({_FRACTIONAL_RATE}|\d+) ?fps", re.IGNORECASE)
LONGEST_MARKED_WORD = 1  # seconds


def _mouths(rows: list[Interval], alphabet: str, audio: str | None = None) -> TextGrid:
    return TextGrid(0, [Tier("mouth shapes", at_rest(rows))], alphabet, audio)


def at_rest(rows: list[Interval]) -> list[Interval]:
    """Rhubarb's X is the resting mouth."""
    return [row._replace(label="") if row.label == "X" else row for row in rows]


def set_of(rows: list[Interval]) -> str:
    labels = {row.label for row in rows} - {"X"}
    spoken = labels - silent_labels(labels)
    return max(
        MOUTH_SETS, key=lambda name: sum(bool(alphabets()[name].ipa(each)) for each in spoken)
    )


def rhubarb_json(file: TimedFile) -> TextGrid:
    listed_cues = file.json["mouthCues"]
    rows = [Interval(float(c["start"]), float(c["end"]), str(c["value"])) for c in listed_cues]
    return _mouths(rows, "rhubarb", str(file.json.get("metadata", {}).get("soundFile", "")))


def rhubarb_xml(file: TimedFile) -> TextGrid:
    rows = [
        Interval(float(cue.attrib["start"]), float(cue.attrib["end"]), (cue.text or "").strip())
        for cue in file.xml.iter("mouthCue")
    ]
    return _mouths(rows, "rhubarb", file.xml.findtext("metadata/soundFile"))


def is_rhubarb_table(file: TimedFile) -> bool:
    rows = [line for line in file.lines if line]
    return bool(rows[1:]) and all(re.fullmatch(r"[\d.,]+\s+[A-HX]", row) for row in rows[1:])


def rhubarb_table(file: TimedFile) -> TextGrid:
    rows = [line.split() for line in file.lines if line[:1].isdigit()]
    starts = [parse_time(row[0]) for row in rows]
    if all(row[0].isdecimal() for row in rows):  # Rhubarb's own have two decimals
        unit = guessed_unit(file, list(pairwise(starts)), "write them as seconds, such as 1.00")
        starts = [start / unit for start in starts]
    return _mouths(cues(starts, [row[1] for row in rows], 0), "rhubarb")


def polly(file: TimedFile) -> TextGrid:
    """Speech marks. Each has only a start, in milliseconds."""

    def marks(kind: str, last: float) -> list[Interval]:
        own = [mark for mark in file.json if mark["type"] == kind]
        starts = [float(mark["time"]) / 1000 for mark in own]
        return cues(starts, [str(mark["value"]) for mark in own], starts[-1] + last) if own else []

    if strange := {str(mark["type"])[:40] for mark in file.json} - POLLY_MARKS:
        types = listed(sorted(strange))
        file.warn(f"Polly has no marks of these types, so they are left out: {types}")
    words = [
        row._replace(end=min(row.end, row.start + LONGEST_MARKED_WORD))
        for row in marks("word", LONGEST_MARKED_WORD)
    ]
    if not (shapes := marks("viseme", LAST_CUE)):
        return only_words(words or marks("sentence", file.sound_seconds or LONGEST_MARKED_WORD))
    return TextGrid(0, [Tier("words", words), Tier("mouth shapes", shapes)], "polly")


def is_azure(file: TimedFile) -> bool:
    has_visemes = file.lists("visemeid") or (file.lists("id") and len(file.json[0]) == 2)
    return has_visemes and any(map(file.lists, AZURE_OFFSETS))


def _azure_unit(file: TimedFile, offsets: list[float]) -> float:
    """The SDK's is a tick, but its own samples print milliseconds."""
    step = median([b - a for a, b in pairwise(offsets) if b > a] or offsets)
    if step >= AZURE_TICKS / 1000:
        return AZURE_TICKS
    unit, name = (1000, "milliseconds") if step >= 5 else (1, "seconds")
    remedy = "to be sure, give them in milliseconds as audio_offset_ms"
    file.warn(f"its offsets are too small for Azure's ticks, so they were read as {name}; {remedy}")
    return unit


def azure(file: TimedFile) -> TextGrid:
    """The viseme events of its Speech SDK or of Voice Live. Viseme 0 is silence."""
    events = list(map(folded, file.json))
    key = next(filter(file.lists, AZURE_OFFSETS))
    offsets = [float(event[key]) for event in events]
    unit = 1000 if key.endswith("ms") else _azure_unit(file, offsets)
    starts = [offset / unit for offset in offsets]
    numbers = (int(event["visemeid" if "visemeid" in event else "id"]) for event in events)
    labels = [str(number or "") for number in numbers]
    return _mouths(cues(starts, labels, starts[-1] + LAST_CUE), "azure")


def _moho_rate(file: TimedFile, frames: int) -> float:
    """The format has none, so it comes from the file's name or the length of its sound."""
    if named := _NAMED_RATE.search(file.path.name):
        return parse_time(named[1])
    rate = USUAL_MOHO_RATE
    if seconds := file.sound_seconds:
        nearest = min(MOHO_RATES, key=lambda each: abs(frames / each - seconds))
        rate = next((each for each in MOHO_RATES[1:] if frames <= each * seconds + 1), rate)
        if abs(frames - nearest * seconds) <= 1.5:
            # A line that ends halfway through its sound also fits half its rate.
            if nearest == rate:
                return rate
            rate = nearest
    remedy = "put another in its name, as in line.30fps.dat"
    file.warn(f"has no frame rate, so {rate} was taken; {remedy}")
    return rate


def moho(file: TimedFile) -> TextGrid:
    """Switch data: a frame, counted from 1, and a mouth on each line."""
    rows = [line.split(None, 1) for line in file.lines[1:] if line]
    frames = [int(frame) - 1 for frame, _ in rows]
    rate = _moho_rate(file, frames[-1])
    starts = [max(frame, 0) / rate for frame in frames]
    shapes = cues(starts, [row[1] for row in rows], (frames[-1] + 1) / rate)
    sound = find_beside(file.path.with_name(_NAMED_RATE.sub("", file.path.name) or file.path.name))
    return _mouths(shapes, set_of(shapes), sound.name if sound else None)
