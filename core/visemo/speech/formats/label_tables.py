"""Readers of tables with a label on each line."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from statistics import median

from ...errors import VisemoError
from ...tables import Table, TableRow, find_table, may_group_thousands
from ..textgrid import Interval, TextGrid, Tier
from ..tiers import SYLLABIC, kind_of
from .captions import timed_phrases
from .time_units import TIMIT_RATE, guessed_unit, seconds_unless_absurd
from .timed_file import TimedFile, cues, parse_time

POINT_SECONDS = 0.3  # the longest that a phone with only a start lasts
WORD_SECONDS = 1  # and each word of a phrase
LONGEST_PHONE, PAUSES = 0.15, ("sil", "pau", "spn")  # seconds, as a median
_NUMBER = re.compile(r"-?\d+([.,]\d*)?([eE][+-]?\d+)?")
# A phone between its neighbours. At a word's edge, HTK leaves one of them out.
_IN_CONTEXT = re.compile(r"(?:[^-]{0,40}-)?([^+]{1,40})(?:\+|$)")
_HEADINGS = {
    "start": re.compile(r"(start|begin|tmin|onset)([\W_].*|time.*)?"),
    "end": re.compile(r"(end|stop|tmax|offset)([\W_].*|time.*)?"),
    "label": re.compile(r"label|text|words?|phone(me)?s?"),
    "kind": re.compile(r"type|tier"),
    "speaker": re.compile(r"speaker"),
}

Fields = Sequence[list[str]]  # of each line


def _are_words(rows: Sequence[Interval]) -> bool:
    """Such words as "see" and "you" could be phones, but they last longer."""
    if sum(bool(SYLLABIC.match(row.label)) for row in rows) > len(rows) / 2:
        return True
    said = (row for row in rows if row.label not in PAUSES)
    lengths = [row.end - row.start for row in said if re.search(r"[^\W\d_]{3}", row.label)]
    return len(lengths) > len(rows) / 2 and median(lengths) > LONGEST_PHONE


def _with_ends(rows: list[Interval], kind: str) -> list[Interval]:
    """Audacity gives a point label the same start and end."""
    following = [row.start for row in rows[1:]] + [float("inf")]
    if sum(row.start == row.end for row in rows) <= len(rows) / 2:
        return rows

    def longest(label: str) -> float:
        return WORD_SECONDS * len(label.split()) if kind.endswith("words") else POINT_SECONDS

    return [
        row._replace(end=min(after, row.start + longest(row.label)))
        if row.start == row.end
        else row
        for row, after in zip(rows, following, strict=True)
    ]


def _columns(table: Table) -> dict[str, int]:
    """The first column of each meaning, or nothing unless it has times and labels."""
    columns = {
        name: column
        for column, cell in reversed(list(enumerate(table.heading)))
        for name, pattern in _HEADINGS.items()
        if pattern.fullmatch(cell.lower())
    }
    return columns if {"start", "end", "label"} <= columns.keys() else {}


def find_labels(file: TimedFile) -> Table | None:
    return find_table(file.text, lambda table: bool(_columns(table)))


def _fields(table: Table, row: TableRow, columns: dict[str, int], width: int) -> dict[str, str]:
    fields = {name: "".join(row.cells[at : at + 1]) for name, at in columns.items()}
    if columns["label"] == width - 1 and any(row.cells[width:]):  # its commas were not quoted
        if table.delimiter == "," and row.cells[width - 1].isdecimal() and "." not in fields["end"]:
            remedy = "put semicolons between its cells, or quotes round them"
            raise VisemoError(f"line {row.line} may have decimal commas; {remedy}")
        before = table.delimiter.join(row.cells[:width]).count(table.delimiter)
        label = table.lines[row.line - 1].split(table.delimiter, before)[-1]
        fields["label"] = label.rstrip(table.delimiter).strip()
    return fields


def _spans(cells: list[tuple[str, str]], in_milliseconds: bool) -> list[tuple[float, float]]:
    """Starts and ends. 1,250 is above a thousand if as a decimal it would be absurd."""
    spans = [(parse_time(start), parse_time(end)) for start, end in cells]
    is_absurd = in_milliseconds or any(end < start - 1 for start, end in spans)
    if not (is_absurd and all(map(may_group_thousands, cells))):
        return spans
    return [(float(re.sub("[.,]", "", a)), float(re.sub("[.,]", "", b))) for a, b in cells]


def _report_misspelt(file: TimedFile, kinds: set[str]) -> None:
    """A row that was typed in as "phone" would be missing from the tier "phones"."""
    for usual in sorted(kinds & {"phones", "words"}):
        for other in get_close_matches(usual, kinds - {usual}, cutoff=0.8):
            file.warn(f"rows of the type {other!r} are not read as part of its {usual!r}")


def headed_table(file: TimedFile) -> TextGrid:
    """The Montreal Forced Aligner's CSV is in seconds. Whisper's TSV is in whole milliseconds."""
    table = find_labels(file)
    assert table
    headings, columns = [cell.lower() for cell in table.heading], _columns(table)
    # Whisper writes quotation marks between tabs as they are, even one that is left open.
    is_plain = table.delimiter == "\t" and '"' not in table.lines[table.titles]
    rows = [_fields(table, row, columns, len(headings)) for row in table.rows(is_plain)]
    if rows and not re.search(r"\d", rows[0]["start"] + rows[0]["end"]):
        del rows[0]  # it gives their units
    stated = set(re.split(r"[\W_]+", headings[columns["start"]]))
    in_milliseconds = bool(stated & {"ms", "msec", "milliseconds"})
    spans = _spans([(row["start"], row["end"]) for row in rows], in_milliseconds)
    is_whole = bool(rows) and all(time.is_integer() for span in spans for time in span)
    is_whispers = table.delimiter == "\t" and [*filter(None, headings)] == ["start", "end", "text"]
    if in_milliseconds or (is_whole and is_whispers):
        unit = 1000
    elif stated & {"s", "sec", "seconds"}:
        unit = 1
    else:
        unit = (guessed_unit if is_whole else seconds_unless_absurd)(file, spans)
    timed = [
        Interval(a / unit, b / unit, row["label"]) for (a, b), row in zip(spans, rows, strict=True)
    ]
    if "kind" not in columns and _are_words(timed):
        return timed_phrases(_with_ends(timed, "words"), [row.get("speaker", "") for row in rows])
    _report_misspelt(file, {row.get("kind", "").lower() for row in rows})
    tiers, usual = defaultdict(list), kind_of([row.label for row in timed])
    has_speakers = len({row.get("speaker") for row in rows}) > 1
    for row, interval in zip(rows, timed, strict=True):
        whose = f"{row['speaker']} - " if has_speakers else ""
        tiers[whose + (row.get("kind", "").lower() or usual)].append(interval)
    return TextGrid(0, [Tier(name, _with_ends(own, name)) for name, own in tiers.items()])


def is_xlabel(file: TimedFile) -> bool:
    return "#" in file.lines[:40]


def xlabel(file: TimedFile) -> TextGrid:
    """Each row's time ends its label. Emo-DB turns that round, and ends with a full stop."""
    rows = [line.split() for line in file.lines[file.lines.index("#") + 1 :] if line]
    times, names = [parse_time(row[0]) for row in rows], [row[2] if row[2:] else "" for row in rows]
    if names[-1] != ".":
        return TextGrid(0, [Tier("phones", cues([0, *times[:-1]], names, times[-1]))])
    # A row with only a mark, such as -sth, changes the phone before it.
    phones = [
        (time, label) for time, label in zip(times, names, strict=True) if label[:1] not in "+-"
    ]
    return TextGrid(0, [Tier("phones", cues(*zip(*phones, strict=True), times[-1]))])  # type: ignore[call-arg, arg-type]


def _rows(file: TimedFile) -> Fields:
    """Each line's fields, without comments, a title or Audacity's lines of frequencies."""
    lines = (line for line in file.lines if line not in ("", "."))
    kept = [line for line in lines if not line.startswith(("#", '"', "\\", ";;"))]
    rows = [line.split("\t") if re.match(r"\S+\t\S+\t", line) else line.split() for line in kept]
    return rows[1:] if rows[1:] and not any(map(_NUMBER.fullmatch, rows[0])) else rows


def _have_numbers(rows: Fields, *columns: int) -> bool:
    return bool(rows) and all(
        len(row) > at and (_NUMBER.fullmatch(row[at].strip()) or row[at] == "*")
        for row in rows
        for at in columns
    )


def is_ctm(file: TimedFile) -> bool:
    return _have_numbers(rows := _rows(file), 2, 3) and all(row[4:] for row in rows)


def ctm(file: TimedFile) -> TextGrid:
    rows = _rows(file)
    takes, alternative = defaultdict(list), 0
    for name, channel, start, length, label, *_ in rows:
        if label.startswith("<ALT"):
            alternative = 0 if label == "<ALT_END>" else alternative + 1
        elif alternative < 2:
            begins = parse_time(start)
            takes[name, channel].append(Interval(begins, begins + parse_time(length), label))
    if all(row[4].isdecimal() for row in rows):
        remedy = "convert them with its phones.txt"
        raise VisemoError(f"holds Kaldi's phone numbers, not phones; {remedy}")
    kind = kind_of([row[4] for row in rows])
    names = [f"{name} {channel} - {kind}" for name, channel in takes] if len(takes) > 1 else [kind]
    return TextGrid(0, list(map(Tier, names, takes.values())))


def is_labels(file: TimedFile) -> bool:
    return _have_numbers(_rows(file), 0, 1)


def _whole_phones(rows: Fields) -> Fields:
    """HVite can list each state, as s2, with a score. A phone's first also names the phone."""
    if not all(row[3:] and re.fullmatch(r"s\d", row[2]) for row in rows) or not rows[0][4:]:
        return rows
    phones: list[list[str]] = []
    for start, end, _state, _score, *names in rows:
        if names:
            phones.append([start, end, names[0]])
        phones[-1][1] = end
    return phones


def labels(file: TimedFile) -> TextGrid:
    """HTK, HTS, TIMIT and Audacity: a start, an end and a label. HTK may add a score and a word."""
    if file.lines[0] == "#!MLF!#" and (count := sum(line[:1] == '"' for line in file.lines)) > 1:
        raise VisemoError(f"has the labels of {count} recordings; save one of them as a .lab")
    rows = _whole_phones(_rows(file))
    has_contexts = any(re.search(r"\w\+\w|.-.+\+.", "".join(row[2:3])[:90]) for row in rows)
    spans = [(parse_time(row[0]), parse_time(row[1])) for row in rows]
    is_whole = all(row[0].isdecimal() and row[1].isdecimal() for row in rows)
    in_samples = file.path.suffix.lower() in (".phn", ".wrd")
    unit = 1 if not is_whole else TIMIT_RATE if in_samples else guessed_unit(file, spans)
    phrases = [" ".join(row[2:]).strip() for row in rows]
    is_phrases = not is_whole and kind_of(["".join(row[2:3]) for row in rows]) == "words"
    found: list[Interval] = []
    for (start, end), row, phrase in zip(spans, rows, phrases, strict=True):
        label = phrase if is_phrases else "".join(row[2:3]).strip()
        centre = _IN_CONTEXT.match(label) if has_contexts and not is_phrases else None
        interval = Interval(start / unit, end / unit, centre[1] if centre else label)
        if found and re.search(r"\[[3-9]\]$", label):  # a later state of the same phone
            interval = found.pop()._replace(end=interval.end)
        found.append(interval)
    if not is_whole and _are_words(found):
        return timed_phrases(found)
    kind = kind_of([row.label for row in found])
    return TextGrid(0, [Tier(kind, _with_ends(found, kind))])
