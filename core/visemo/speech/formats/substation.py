"""Reads SubStation Alpha's subtitles and karaoke, as .ssa and .ass."""

import re
from collections.abc import Iterator

from ..textgrid import TextGrid
from .captions import Cue, spoken, with_plain_name
from .timed_file import TimedFile, parse_time

EVENTS = re.compile(r"^\s*\[Events\]\s*$", re.IGNORECASE | re.MULTILINE)
USUAL_FIELDS = "layer,start,end,style,name,marginl,marginr,marginv,effect,text"
# A drawing, or codes and comments.
_NOT_SAID = re.compile(r"\{[^{}]*\\p[1-9][^{}]*\}[^{]*|\{[^{}]*\}")


def _cues(file: TimedFile) -> Iterator[Cue]:
    names = USUAL_FIELDS.split(",")
    for line in EVENTS.split(file.text)[1].split("\n"):
        kind, _, rest = map(str.strip, line.partition(":"))
        if kind == "Format":
            names = [name.strip() for name in rest.lower().split(",")]
        if kind not in ("Dialogue", "Comment"):
            continue
        event = dict(zip(names, map(str.strip, rest.split(",", len(names) - 1)), strict=True))
        # Aegisub turns a line of karaoke into a comment, and adds effects that show it.
        is_said = (
            event.get("effect") == "karaoke" if kind == "Comment" else event.get("effect") != "fx"
        )
        if is_said and not re.match("(?i:signs?)(?![a-z])", event.get("style", "")):
            text = _NOT_SAID.sub("", event[names[-1]]).replace(r"\h", " ")
            lines = [with_plain_name(each.strip()) for each in re.split(r"\\[Nn]", text)]
            times = parse_time(event["start"]), parse_time(event["end"])
            yield Cue(*times, list(filter(None, lines)), event.get("name", ""), None)


def substation(file: TimedFile) -> TextGrid:
    """Its events may be in any order."""
    return spoken(sorted((cue for cue in _cues(file) if cue.lines), key=lambda cue: cue.start))
