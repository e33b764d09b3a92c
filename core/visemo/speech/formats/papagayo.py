"""Readers of Papagayo's projects, whose voices hold phrases, words and mouth shapes."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ..textgrid import Interval, TextGrid, Tier
from .mouth_formats import at_rest, set_of
from .timed_file import TimedFile, cues


class Word(NamedTuple):
    text: str
    first: int  # frames
    last: int
    shapes: list[tuple[int, str]]


def _shapes(word: Word, span: Interval, fps: float) -> list[Interval]:
    if word.shapes:
        starts = [frame / fps for frame, _ in word.shapes]
        return cues(starts, [shape for _, shape in word.shapes], span.end)
    # It was not in Papagayo's dictionary. Aligners mark such a word as spn.
    return [span._replace(label="spn")] if re.search(r"\w", word.text) else []


def _grid(voices: list[tuple[str, list[Word]]], fps: float, frames: float, audio: str) -> TextGrid:
    tiers = []
    for voice, words in voices:
        spans = [Interval(word.first / fps, (word.last + 1) / fps, word.text) for word in words]
        shapes = [row for pair in zip(words, spans, strict=True) for row in _shapes(*pair, fps)]
        tiers += [Tier(f"{voice} - words", spans), Tier(f"{voice} - shapes", at_rest(shapes))]
    mouths = [row for tier in tiers[1::2] for row in tier.intervals]
    return TextGrid(frames / fps, tiers, set_of(mouths), audio)


def _pgo_words(lines: Iterator[str], phrases: int) -> Iterator[Word]:
    for _ in range(phrases):
        _text, _first, _last, words = islice(lines, 4)
        for _ in range(int(words)):
            text, first, last, count = next(lines, "").rsplit(None, 3)
            rows = [next(lines, "").split() for _ in range(int(count))]
            shapes = [(int(row[0]), "".join(row[1:2])) for row in rows]
            yield Word(text, int(first), int(last), shapes)


def pgo(file: TimedFile) -> TextGrid:
    """A count comes before each list."""
    lines, voices = iter(file.lines), []
    _version, audio, fps, frames, count = islice(lines, 5)
    for _ in range(int(count)):
        voice, _text, phrases = islice(lines, 3)
        voices.append((voice, list(_pgo_words(lines, int(phrases)))))
    return _grid(voices, float(fps), int(frames), audio)


def is_pg2(file: TimedFile) -> bool:
    return file.has("fps") and file.has("voices", "phrases")


def _pg2_words(voice: dict[str, Any]) -> Iterator[Word]:
    for word in (word for phrase in voice["phrases"] for word in phrase["words"]):
        shapes = [(int(each["frame"]), str(each["text"])) for each in word["phonemes"]]
        yield Word(str(word["text"]), int(word["start_frame"]), int(word["end_frame"]), shapes)


def pg2(file: TimedFile) -> TextGrid:
    """Papagayo-NG's JSON: a project, or one voice that was exported."""
    data = file.json
    voices = [(voice["name"], list(_pg2_words(voice))) for voice in data.get("voices", [data])]
    frames, audio = float(data.get("sound_duration", 0)), str(data.get("sound_path", ""))
    return _grid(voices, float(data["fps"]), frames, audio)
