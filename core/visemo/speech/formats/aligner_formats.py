"""Readers of forced aligners' JSON."""

from ...errors import listed
from ..textgrid import Interval, TextGrid, Tier
from .timed_file import TimedFile


def is_gentle(file: TimedFile) -> bool:
    words = file.json["words"] if file.has("words") else ()
    return any("phones" in word or "case" in word for word in words)


def gentle(file: TimedFile) -> TextGrid:
    words, said, phones = file.json["words"], [], []
    if lost := [repr(word.get("word")) for word in words if "start" not in word]:
        file.warn(f"Gentle did not find these words, so they are not said: {listed(lost)}")
    for word in (word for word in words if "start" in word):
        said.append(Interval(start := float(word["start"]), float(word["end"]), str(word["word"])))
        for phone in word.get("phones", ()):
            end = start + float(phone["duration"])
            phones.append(Interval(start, start := end, str(phone["phone"])))
    return TextGrid(0, [Tier("words", said), Tier("phones", phones)])


def montreal(file: TimedFile) -> TextGrid:
    """The Montreal Forced Aligner's JSON, which is praatio's."""
    data, given = file.json, file.json["tiers"]
    tiers = []
    for name, tier in given.items() if isinstance(given, dict) else ((t["name"], t) for t in given):
        entries = tier["entries"]
        rows = [Interval(float(row[0]), float(row[-2]), str(row[-1]).strip()) for row in entries]
        tiers.append(Tier(str(name), rows, any(len(row) == 2 for row in entries)))
    start, end = data.get("start", data.get("xmin", 0)), data.get("end", data.get("xmax", 0))
    return TextGrid(float(end), tiers, start=float(start))
