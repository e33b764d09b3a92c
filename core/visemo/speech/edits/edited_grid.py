"""A line as a TextGrid, with its edits."""

from collections.abc import Sequence

import numpy as np

from ...errors import VisemoError, warn
from ..line import Phone, Speech
from ..line_edits import Edits
from ..textgrid import Interval, TextGrid, Tier
from ..tiers import OVERHEARD
from .boundaries import edited_times
from .edit_tiers import tiers_of


def edited_rows(speech: Speech, edits: Edits, rows: Sequence[Interval | Phone]) -> list[Interval]:
    spans = edited_times(speech, edits, np.array([row[:2] for row in rows])).tolist()
    return [Interval(start, end, row.label) for row, (start, end) in zip(rows, spans, strict=True)]


def grid_of(speech: Speech, edits: Edits = Edits()) -> TextGrid:  # noqa: B008
    whose = f"{speech.speaker} - " if speech.speaker else ""
    phones, words = (edited_rows(speech, edits, rows) for rows in (speech.phones, speech.words))
    if any(row.start < 0 and own.is_spoken for row, own in zip(phones, speech.phones, strict=True)):
        raise VisemoError("a TextGrid cannot hold a word that was moved to before the line starts")
    if any(each.seconds < 0 for each in edits.gestures):
        warn("A TextGrid has no time before the line, so a gesture there is saved at its start")
    if edits.retyped:  # those words are in IPA, whatever the rest was in
        phones = [
            row._replace(label=own.ipa or row.label * own.is_spoken)
            for row, own in zip(phones, speech.phones, strict=True)
        ]
    tiers = [
        Tier(f"{whose}words", words),
        Tier(f"{whose}phones", phones),
        Tier(f"{whose}doubts", edited_rows(speech, edits, speech.doubts)),
        Tier("speakers", edited_rows(speech, edits, speech.turns)),
        Tier("directions", edited_rows(speech, edits, speech.directions)),
        Tier(OVERHEARD, list(speech.overheard)),
        *filter(None, [speech.emotion_tier]),
        *tiers_of(edits, phones, words),
    ]
    end = max([speech.duration, *(row.end for row in phones)])
    return TextGrid(end, [tier for tier in tiers if tier.intervals])
