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
            phones.append(
                Interval(start, start := start + float(phone["duration"]), str(phone["phone"]))
            )
    return TextGrid(0, [Tier("words", said), Tier("phones", phones)])


def montreal(file: TimedFile) -> TextGrid:
    """The Montreal Forced Aligner's, which is praatio's."""
    data = file.json
    given = data["tiers"]
    tiers = [
        Tier(
            str(name),
            [
                Interval(float(row[0]), float(row[-2]), str(row[-1]).strip())
                for row in tier["entries"]
            ],
            any(len(row) == 2 for row in tier["entries"]),
        )
        for name, tier in (
            given.items() if isinstance(given, dict) else ((t["name"], t) for t in given)
        )
    ]
    return TextGrid(float(data.get("end", data.get("xmax", 0))), tiers)
