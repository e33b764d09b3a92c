"""Reads SubRip's, WebVTT's and SBV's captions as timed phrases, and finds who says each."""

import html
import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..hearing.script import could_be_name
from ..textgrid import Interval, TextGrid
from .timed_file import TimedFile, only_words, parse_time

TOUCHING = 0.05  # seconds
MPEG_TICKS = 90_000  # a second
_CLOCK = r"((?:\d{1,3}:)?\d\d?:\d\d?(?:[.,]\d{1,6})?)"
CUE_TIMES = re.compile(rf"^[ \t]*{_CLOCK}[ \t]*-->[ \t]*{_CLOCK}.*$", re.MULTILINE)
_SBV_CLOCK = r"(\d{1,3}:\d\d?:\d\d?\.\d{1,6})"
SBV_TIMES = re.compile(rf"^[ \t]*{_SBV_CLOCK} ?, ?{_SBV_CLOCK}[ \t]*$", re.MULTILINE)
_TIME_MAP = re.compile(rf"^X-TIMESTAMP-MAP=(?=.*LOCAL:{_CLOCK})(?=.*MPEGTS:(\d+))", re.MULTILINE)
_ANY_TIMES = re.compile(r"^.*-->.*$|^[ \t]*\d{1,3}:\d\d:\d\d[.,]\d", re.MULTILINE)
_NEXT_CUES_NAME = re.compile(r"\n\d+[ \t]*\n\Z|\n[ \t]*\n.+\n\Z")
# One of WebVTT's other blocks, or the start of a cue that is damaged.
_NOT_SAID = re.compile(r"\s*(?:(?:NOTE|STYLE|REGION|WEBVTT)\b|\d+[ \t]*(?:\n|\Z))")
_WHISPERX_NAME = re.compile(r"^(?:\[([^\[\]]{1,30})\]:|\[\[([^\[\]]{1,30})\]\]) ?")
_NOTE = re.compile(r" ?[(\[（][^()\[\]（）]{0,60}[)\]）]")  # as in BEN (V.O.)
_NUMBERED = re.compile(r"(?<=\w) ?[(\[（](\d{1,3})[)\]）]")  # MAN (1) is not MAN (2)
_VOICE = re.compile(r"<v(?:\.[\w.-]+)? ([^>]{1,80})>")
# WebVTT's and SubRip's tags, the reading over a character, and SubStation's codes.
_MARKUP = re.compile(r"<rt>[^<]*|<[/\w][^<>]*>|\{\\[^{}]*\}")
_HIGHLIGHT = re.compile(r"<(?:u|b|font|c\.)[^<>]*>")
# A dash or >> marks a new speaker, and a name may follow it.
_OPENING = re.compile(r"(- ?(?=\D)|>>+ ?)?(?:([^\W\d][\w '.-]{0,30}): )?")


class Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]
    voice: str
    highlight: int | None  # how many characters come before it


def _plain(text: str) -> str:
    return html.unescape(_MARKUP.sub("", text)).replace("[br]", "\n")


def _without_notes(name: str) -> str:
    return _NOTE.sub("", _NUMBERED.sub(r" \1", name)).strip()


def with_plain_name(line: str) -> str:
    """WhisperX puts a name in brackets, and Chinese and Japanese have a colon of their own."""
    line = re.sub("： ?", ": ", line, count=1)
    head, colon, said = _WHISPERX_NAME.sub(r">> \1\2: ", line).partition(": ")
    opening = _without_notes(head) + colon
    return opening + said if _opening(opening)[1] else line


def _text_of(file: TimedFile, after_times: str) -> str:
    """A blank line should end it, but players show what follows one, and so people leave them."""
    first, *others = re.split(r"\n[ \t]*\n", after_times)
    said = takewhile(lambda block: not (_NOT_SAID.match(block) or _ANY_TIMES.search(block)), others)
    if (rest := "\n".join(said)).strip() and first.strip():
        file.warn(f"{rest.strip()[:40]!r} has no times, so it was added to the cue before it")
    return f"{first}\n{rest}"


def _time_maps(file: TimedFile) -> list[tuple[int, float, float]]:
    """Where each segment of a stream is in the text, a time of its cues, and the stream's then."""
    maps = _TIME_MAP.finditer(file.text)
    return [(each.start(), parse_time(each[1]), int(each[2]) / MPEG_TICKS) for each in maps]


def _cues(file: TimedFile, pattern: re.Pattern[str]) -> Iterator[Cue]:
    """WebVTT may omit the hours. Joined segments are all put on the first one's clock."""
    found, maps = list(pattern.finditer(file.text)), _time_maps(file)
    leads = [stream - local for _, local, stream in maps] or [0]
    rolls, shown = "><c>" in file.text, set[str]()  # YouTube's captions repeat the line before
    for times, following in zip(found, [*found[1:], None], strict=True):
        after = file.text[times.end() : following.start() if following else None]
        text = _text_of(file, _NEXT_CUES_NAME.sub("", after) if following else after)
        if len(set(_VOICE.findall(text))) > 1:
            text = _VOICE.sub(r"\n>> \1: ", text)
        lines = [" ".join(line.split()) for line in _plain(text).split("\n")]
        said = [line for line in lines if line and not (rolls and line in shown)]
        shown = set(lines)
        voice, highlight = _VOICE.search(text), _HIGHLIGHT.search(text)
        place = len(_plain(text[: highlight.start()])) if highlight else None
        said = "\n".join(said).replace(":\n", ": ").splitlines()  # a name may have its own line
        said = list(map(with_plain_name, said))
        who = (_without_notes(voice[1]) or voice[1]) if voice else ""
        late = leads[max(bisect(maps, (times.start(),)) - 1, 0)] - leads[0]
        start, end = (round(parse_time(time) + late, 6) for time in times.groups())
        yield Cue(start, end, said, who, place)
    if lost := len(_ANY_TIMES.findall(file.text)) - len(found):
        file.warn(f"{lost} of its cues have times that cannot be read, and were left out")


def _whole_cues(cues: Iterator[Cue]) -> list[Cue]:
    """Whisper can repeat a phrase for each of its words, with none highlighted in the pauses."""
    whole: list[Cue] = []
    reached = None
    for cue in cues:
        last = whole[-1] if whole else None
        repeats = last and last.lines == cue.lines and abs(cue.start - last.end) < TOUCHING
        if cue.highlight is None:
            moves_on = reached is not None and " " in " ".join(cue.lines)  # else it is emphasis
        else:
            moves_on = reached is None or cue.highlight > reached
        if last and repeats and moves_on and last.voice == cue.voice:
            whole[-1] = last._replace(end=cue.end)
            reached = reached if cue.highlight is None else cue.highlight
        else:
            whole.append(cue)
            reached = cue.highlight
    return whole


def _opening(line: str) -> tuple[str, str]:
    """A line's opening mark and name, either of which may be empty."""
    mark, name = _OPENING.match(line).groups("")  # type: ignore[union-attr]
    return mark, name if could_be_name(name) else ""


def _names(cues: list[Cue]) -> set[str]:
    """Words before a colon may be said, as in "Listen: go". A name recurs, or stands out."""
    lines = [line for cue in cues for line in cue.lines]
    named = [(mark, name) for mark, name in map(_opening, lines) if name]
    counts, has_case = Counter(name for _, name in named), not " ".join(lines).isupper()
    if len(named) >= len(cues) > 1:
        return set(counts)
    return {
        name for mark, name in named if mark or counts[name] > 1 or (name.isupper() and has_case)
    }


def _turns(cue: Cue, names: set[str], speaker: str) -> list[tuple[str, str]]:
    """Who says what. Until a name comes, `speaker` goes on."""
    turns: list[tuple[str, str]] = []
    for line in cue.lines:
        mark, name = _opening(line)
        if name in names:
            turns.append((name.strip(), line.removeprefix(f"{mark}{name}: ")))
        else:
            speaker, before = turns.pop() if turns else (speaker, "")
            turns.append((speaker, f"{before} {line.removeprefix(mark)}".strip()))
    return turns


def spoken(cues: list[Cue]) -> TextGrid:
    # A cue is repeated in each segment of a stream that it spans, and in each layer of a style.
    cues = list({(cue.start, cue.end, cue.voice, *cue.lines): cue for cue in cues}.values())
    names, has_voices = _names(cues), any(cue.voice for cue in cues)
    phrases, speakers = list[Interval](), list[str]()
    for cue in cues:
        turns = _turns(cue, names, cue.voice if has_voices or not speakers else speakers[-1])
        # Speakers who share a cue divide its time by how much each says.
        lengths = np.cumsum([0, *(len(text) for _, text in turns)])
        edges = np.interp(lengths, (0, lengths[-1]), (cue.start, cue.end)).tolist()
        phrases += map(Interval, edges, edges[1:], (text for _, text in turns))
        speakers += (speaker for speaker, _ in turns)
    return only_words(phrases, speakers)


def captions(file: TimedFile) -> TextGrid:
    """A stream's sound starts at its map's time, or else where the stream's own clock does."""
    origins = [
        time for _, local, stream in _time_maps(file)[:1] for time in (local, local - stream)
    ]
    return spoken(_whole_cues(_cues(file, CUE_TIMES)))._replace(origins=tuple(origins))


def sbv(file: TimedFile) -> TextGrid:
    return spoken(_whole_cues(_cues(file, SBV_TIMES)))


def timed_phrases(rows: list[Interval], speakers: Sequence[str] = ()) -> TextGrid:
    """The phrases of other formats, which may name their speakers as captions do."""
    cues = [Cue(start, end, [with_plain_name(text)], "", None) for start, end, text in rows if text]
    return only_words(rows, speakers) if any(speakers) or not _names(cues) else spoken(cues)
