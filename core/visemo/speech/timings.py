"""Reads any file of timings as a TextGrid's tiers. The format is told from the content."""

import json
import math
import re
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import VisemoError, blaming
from ..files import decode, read_bytes
from .textgrid import BINARY_MARK, Interval, TextGrid, Tier, parse_binary, parse_text

TIMINGS = (".textgrid", ".lab", ".phn", ".ctm", ".json", ".pgo", ".tsv", ".lablaut")
TIMED_WORDS = (".textgrid", ".ctm", ".json")  # those that `align` takes as its text
HTK_UNITS, TIMIT_RATE = 1e7, 16_000  # a second
_NUMBER = re.compile(r"-?\d+([.,]\d*)?([eE][+-]?\d+)?")
_HTS_PHONE = re.compile(r"[^-]{0,40}-([^+]{1,40})\+")

Rows = Sequence[list[str]]


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _cues(starts: Sequence[float], labels: Sequence[str], end: float) -> list[Interval]:
    """Each lasts until the next."""
    return list(map(Interval, starts, [*starts[1:], max(end, starts[-1])], labels))


def _rhubarb(cues: list[Interval], audio: str | None = None) -> TextGrid:
    cues = [cue._replace(label="") if cue.label == "X" else cue for cue in cues]
    return TextGrid(0, [Tier("mouth shapes", cues)], "rhubarb", audio)


def _gentle(words: list[dict[str, Any]]) -> TextGrid:
    said, phones = [], []
    for word in (word for word in words if "start" in word):  # the others were not found
        said.append(Interval(start := float(word["start"]), float(word["end"]), str(word["word"])))
        for phone in word.get("phones", ()):
            phones.append(
                Interval(start, start := start + float(phone["duration"]), str(phone["phone"]))
            )
    return TextGrid(0, [Tier("words", said), Tier("phones", phones)])


def _json(data: dict[str, Any]) -> TextGrid:
    if "mouthCues" in data:
        cues = [
            Interval(float(c["start"]), float(c["end"]), str(c["value"])) for c in data["mouthCues"]
        ]
        return _rhubarb(cues, str(data.get("metadata", {}).get("soundFile", "")))
    if "tiers" not in data and "words" in data:
        return _gentle(data["words"])
    if "tiers" not in data:
        raise VisemoError("JSON, but not Gentle's, the Montreal Forced Aligner's or Rhubarb's")
    listed = data["tiers"]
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
            listed.items() if isinstance(listed, dict) else ((t["name"], t) for t in listed)
        )
    ]
    return TextGrid(float(data.get("end", data.get("xmax", 0))), tiers)


def _papagayo_word(lines: Iterator[str], fps: float) -> tuple[Interval, list[Interval]]:
    """A word, and its mouth shapes."""
    text, first, last, count = next(lines).rsplit(None, 3)
    word = Interval(int(first) / fps, (int(last) + 1) / fps, text)
    rows = [next(lines).split() for _ in range(int(count))]
    starts, shapes = [int(row[0]) / fps for row in rows], ["".join(row[1:2]) for row in rows]
    return word, _cues(starts, shapes, word.end) if rows else []


def _papagayo(lines: Iterator[str]) -> TextGrid:
    """Voices hold phrases, and phrases words. A count comes before each list."""
    _version, audio, fps, frames, voices = islice(lines, 5)
    tiers = []
    for _ in range(int(voices)):
        voice, _text, phrases = islice(lines, 3)
        words, shapes = [], []
        for _ in range(int(phrases)):
            _text, _first, _last, count = islice(lines, 4)
            for _ in range(int(count)):
                word, own_shapes = _papagayo_word(lines, float(fps))
                words.append(word)
                shapes += own_shapes
        tiers += [Tier(f"{voice} - words", words), Tier(f"{voice} - shapes", shapes)]
    return TextGrid(int(frames) / float(fps), tiers, "preston-blair", audio)


def _xlabel(rows: Rows) -> TextGrid:
    """Each row's time ends its label. Emo-DB turns that round, and ends with a full stop."""
    times, labels = [_number(row[0]) for row in rows], [row[2] if row[2:] else "" for row in rows]
    if labels[-1] != ".":
        return TextGrid(0, [Tier("phones", _cues([0, *times[:-1]], labels, times[-1]))])
    # A row with only a mark, such as -sth, changes the phone before it.
    phones = [
        (time, label) for time, label in zip(times, labels, strict=True) if label[:1] not in "+-"
    ]
    return TextGrid(0, [Tier("phones", _cues(*zip(*phones, strict=True), times[-1]))])  # type: ignore[call-arg, arg-type]


def _ctm(rows: Rows) -> TextGrid:
    takes, alternative = defaultdict(list), 0
    for name, channel, start, length, label, *_ in rows:
        if label.startswith("<ALT"):
            alternative = 0 if label == "<ALT_END>" else alternative + 1
        elif alternative < 2:
            takes[name, channel].append(
                Interval(_number(start), _number(start) + _number(length), label)
            )
    if all(row[4].isdecimal() for row in rows):
        raise VisemoError(
            "holds Kaldi's phone numbers, not phones; convert them with its phones.txt"
        )
    long = sum(bool(re.match(r"[^\W\d_]{4}", row[4])) for row in rows)
    kind = "words" if long > len(rows) / 5 else "phones"
    names = [f"{name} {channel} - {kind}" for name, channel in takes] if len(takes) > 1 else [kind]
    return TextGrid(0, list(map(Tier, names, takes.values())))


def _labels(rows: Rows, in_samples: bool) -> TextGrid:
    """HTK, HTS, TIMIT and Audacity: a start, an end and a label."""
    is_whole = all(row[0].isdecimal() and row[1].isdecimal() for row in rows)
    # In HTK's units, nothing that is said ends within a hundredth of a second.
    is_htk = not in_samples and max(_number(row[1]) for row in rows) >= HTK_UNITS / 100
    units = 1 if not is_whole else HTK_UNITS if is_htk else TIMIT_RATE
    phones: list[Interval] = []
    for start, end, *rest in rows:
        label = rest[0] if rest else ""
        centre = _HTS_PHONE.match(label)
        phone = Interval(
            _number(start) / units, _number(end) / units, centre[1] if centre else label
        )
        if phones and re.search(r"\[[3-9]\]$", label):  # a later state of the same phone
            phone = phones.pop()._replace(end=phone.end)
        phones.append(phone)
    return TextGrid(0, [Tier("phones", phones)])


def _table(text: str, suffix: str) -> TextGrid:
    lines = [line.strip() for line in text.split("\n")]
    if "#" in lines[:40]:
        return _xlabel([line.split() for line in lines[lines.index("#") + 1 :] if line])
    rows = [
        line.split()
        for line in lines
        if line not in ("", ".") and not line.startswith((";;", "#", '"'))
    ]
    rows = rows[1:] if rows[1:] and not any(map(_NUMBER.fullmatch, rows[0])) else rows  # a heading

    def have_numbers(*columns: int) -> bool:
        return all(
            len(row) > at and (_NUMBER.fullmatch(row[at]) or row[at] == "*")
            for row in rows
            for at in columns
        )

    if rows and have_numbers(2, 3) and all(row[4:] for row in rows):
        return _ctm(rows)
    if rows and have_numbers(0, 1):
        return _labels(rows, suffix in (".phn", ".wrd"))
    if rows and have_numbers(0) and all(re.fullmatch("[A-HX]", "".join(row[1:])) for row in rows):
        return _rhubarb(_cues([_number(row[0]) for row in rows], [row[1] for row in rows], 0))
    raise VisemoError("not a Praat TextGrid, nor another kind of timings that Visemo reads")


def _parse(data: bytes, suffix: str) -> TextGrid:
    if data.startswith(BINARY_MARK):
        return parse_binary(data)
    text = decode(data).lstrip()
    if not text:
        raise VisemoError("empty")
    if text.startswith("{"):
        return _json(json.loads(text))
    if text.startswith("lipsync version"):
        return _papagayo(line.strip() for line in text.split("\n"))
    return (
        parse_text(text)
        if re.search(r'TextGrid( text file)?"', text[:2000])
        else _table(text, suffix)
    )


def check_times(path: Path, grid: TextGrid) -> None:
    for tier in grid.tiers:
        for start, end, label in tier.intervals:
            if not -math.inf < start <= end + 1e-3 < math.inf:
                raise VisemoError(f"{path}: {label[:40]!r} runs from {start:g} s to {end:g} s")


def read_timings(path: Path) -> TextGrid:
    data = read_bytes(path)
    damage = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, StopIteration
    try:
        with blaming(path):
            grid = _parse(data, path.suffix.lower())
    except (*damage, struct.error, RecursionError):
        raise VisemoError(f"{path}: damaged or cut short") from None
    check_times(path, grid)
    return grid
