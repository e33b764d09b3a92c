"""Readers of ELAN's own files, and of its tab-delimited export."""

import re
from collections import defaultdict
from pathlib import PureWindowsPath
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from ...errors import VisemoError
from ..textgrid import Interval, TextGrid, Tier
from ..tiers import SYLLABIC
from .timed_file import TimedFile, parse_time

_PHONE_TIER = re.compile("ph(?!rase)|fon|seg|ipa|mau", re.IGNORECASE)
# A tier and perhaps its participant; a start, an end and perhaps a duration; an annotation.
_ROW = re.compile(r"(?!-?[\d.,]+\t)([^\t]++)\t(?:([^\t]*+)\t)??((?:\d[\d:.,]*+\t){2,12})([^\t]*+)")
_SOURCE = re.compile(r"(?:\t[^\t\n]*\.eaf){1,2}$", re.MULTILINE)  # its file's name and path
_CTM_CHANNEL = re.compile(r"[^\t]*\t\d\t")


def _recording(file: TimedFile) -> Element | None:
    """The best of the linked media: beside the file, and a sound rather than a film."""

    def merit(media: Element) -> tuple[bool, bool]:
        name = PureWindowsPath(unquote(media.get("MEDIA_URL", ""))).name
        return (file.path.parent / name).is_file(), "audio" in media.get("MIME_TYPE", "")

    return max(file.xml.iter("MEDIA_DESCRIPTOR"), key=merit, default=None)


def eaf(file: TimedFile) -> TextGrid:
    """ELAN's XML, in milliseconds. A tier that refers to another, like a gloss, has no times."""
    listed = file.xml.iter("TIME_SLOT")
    slots = {each.get("TIME_SLOT_ID"): each.get("TIME_VALUE") for each in listed}
    media, tiers = _recording(file), []
    origin = 0 if media is None else int(media.get("TIME_ORIGIN", 0))
    for tier in file.xml.iter("TIER"):
        rows, start, text = [], None, ""
        for note in tier.iter("ALIGNABLE_ANNOTATION"):
            # Parts of a subdivision may have no time between them, and then count as one.
            start = start or slots[note.get("TIME_SLOT_REF1")]
            text = f"{text} {note.findtext('ANNOTATION_VALUE', '')}".strip()
            if start and (end := slots[note.get("TIME_SLOT_REF2")]):
                first, last = ((origin + int(time)) / 1000 for time in (start, end))
                rows.append(Interval(first, last, text))
                start, text = None, ""
        name = tier.attrib["TIER_ID"]
        spelt = [row.label for row in rows if re.search(r"[^\W\d_]", row.label)]
        if any(label[2:] or SYLLABIC.match(label) or _PHONE_TIER.search(name) for label in spelt):
            tiers.append(Tier(name, rows))
        elif rows:
            file.warn(f"the tier {name!r} was taken for codes, not speech, and left out")
    return TextGrid(0, tiers, audio=None if media is None else unquote(media.get("MEDIA_URL", "")))


def _times(cells: list[str]) -> tuple[str, str]:
    """The start and the end. Each may be in several forms, one after the other."""
    first, *forms = (re.sub(r"\d", "", cell) for cell in cells)
    return cells[0], cells[1 + forms.index(first)] if cells[3:] and first in forms else cells[1]


def _lines(file: TimedFile) -> list[str]:
    """An export's lines, without comments, the media's names or the file's own name."""
    lines = _SOURCE.sub("", file.text).split("\n")
    return [line for line in lines if line.strip() and line[0] not in '#";']


def is_export(file: TimedFile) -> bool:
    """A CTM can look the same, but it has a channel, and a length in the place of the end."""
    lines = _lines(file)
    if file.path.suffix.lower() == ".ctm" or all(map(_CTM_CHANNEL.match, lines)):
        return False
    times = [_times(row[3].split()) for row in map(_ROW.fullmatch, lines) if row]
    return len(times) > len(lines) / 2 and all(parse_time(a) <= parse_time(b) for a, b in times)


def export(file: TimedFile) -> TextGrid:
    """ELAN's export, whose times are milliseconds if they are all whole numbers."""
    lines = _lines(file)
    rows = [row.groups("") for row in map(_ROW.fullmatch, lines) if row]
    if lost := len(lines) - len(rows):
        file.warn(f"{lost} of its lines have no times or no annotation, and were left out")
    if (files := len(set(_SOURCE.findall(file.text)))) > 1:
        raise VisemoError(f"has the annotations of {files} files; export one of them alone")
    times = [_times(row[2].split()) for row in rows]
    unit = 1000 if all(time.isdecimal() for pair in times for time in pair) else 1
    has_speakers, tiers = len({row[1] for row in rows} - {""}) > 1, defaultdict(list)
    for (tier, speaker, _, text), (start, end) in zip(rows, times, strict=True):
        # `speaker_of` finds no speaker before a name that has a hyphen or a colon.
        name = f"{speaker} - {re.sub('[-:]', ' ', tier)}" if has_speakers and speaker else tier
        tiers[name].append(Interval(parse_time(start) / unit, parse_time(end) / unit, text.strip()))
    return TextGrid(0, list(map(Tier, tiers, tiers.values())))
