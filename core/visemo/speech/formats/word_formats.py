"""Readers of timed words: speech recognisers' and ElevenLabs'."""

from itertools import groupby
from typing import Any

import numpy as np

from ..textgrid import Interval, TextGrid
from .captions import timed_phrases
from .time_units import seconds_unless_absurd
from .timed_file import TimedFile, folded, only_words

UNENDED_SECONDS = 1  # the least that a last phrase lasts, if it has no end


def _edge(row: dict[str, Any], edge: str) -> Any:
    """Google's are text, such as "1.5s"."""
    time = row.get(edge, row.get(f"{edge}_time", row.get(f"{edge}Time")))
    return time.removesuffix("s") if isinstance(time, str) else time


def _timed(row: dict[str, Any]) -> Interval | None:
    """Whisper says "word", whisper-timestamped "text", and Transformers gives a "timestamp"."""
    start, end = row.get("timestamp") or (_edge(row, "start"), _edge(row, "end"))
    if "offsets" in row:  # whisper.cpp's, in milliseconds
        start, end = row["offsets"]["from"] / 1000, row["offsets"]["to"] / 1000
    text = str(row.get("word", row.get("text", ""))).strip()
    return None if start is None or end is None else Interval(float(start), float(end), text)


def _speaker(row: dict[str, Any]) -> str:
    who = row.get("speaker", row.get("speaker_id"))
    return str((who.get("name") if isinstance(who, dict) else who) or "")


def is_word_list(file: TimedFile) -> bool:
    has_times = file.lists("start") or file.lists("starttime")
    return has_times and bool(file.json[0].keys() & {"word", "text"})


def _language(file: TimedFile) -> str | None:
    """The language, as Whisper, ElevenLabs or whisper.cpp names it."""
    fields = file.json if isinstance(file.json, dict) else {}
    fields = fields["result"] if isinstance(fields.get("result"), dict) else fields
    name = fields.get("language", fields.get("language_code"))
    return name if isinstance(name, str) else None


def whisper(file: TimedFile) -> TextGrid:
    """Whisper's segments, or their words if all have times: WhisperX gives a numeral none."""
    data, said, speakers = file.json, [], []
    keys = ("segments", "transcription", "chunks", "words")
    listed = data if isinstance(data, list) else next(filter(None, map(data.get, keys)), [])
    last = listed[-1].get("timestamp") if listed else None
    if last and last[0] is not None and last[1] is None:  # Transformers' last chunk may have no end
        last[1] = max(file.sound_seconds or 0, last[0] + UNENDED_SECONDS)
    # ElevenLabs' transcripts list the spaces and the noises too.
    for segment in (each for each in listed if each.get("type", "word") == "word"):
        words = segment.get("words") or []
        for row in words if words and all(map(_timed, words)) else [segment]:
            if timed := _timed(row):
                said.append(timed)
                speakers.append(_speaker(row) or _speaker(segment))
            else:
                text = str(row.get("text", row.get("word")))
                file.warn(f"{text[:40]!r} has no time, and was left out")
    unit = seconds_unless_absurd(file, [row[:2] for row in said])
    grid = timed_phrases([Interval(a / unit, b / unit, text) for a, b, text in said], speakers)
    return grid._replace(language=_language(file))


def is_elevenlabs(file: TimedFile) -> bool:
    return file.has("alignment", "character_start_times_seconds", "characterStartTimesSeconds")


def elevenlabs(file: TimedFile) -> TextGrid:
    """ElevenLabs times each character. The normalised text spells numbers as they were said."""
    data = folded(file.json)
    own = folded(data.get("normalizedalignment") or data.get("alignment") or data)
    if "chars" in own:  # from its WebSocket
        starts = np.divide(own["charstarttimesms"], 1000)
        ends = starts + np.divide(own["chardurationsms"], 1000)
    else:
        starts, ends = own["characterstarttimesseconds"], own["characterendtimesseconds"]
    characters = zip(own.get("chars") or own["characters"], starts, ends, strict=True)
    groups = groupby(characters, lambda character: character[0].isspace())
    runs = (list(run) for is_space, run in groups if not is_space)
    return only_words(
        [Interval(float(run[0][1]), float(run[-1][2]), "".join(c[0] for c in run)) for run in runs]
    )
