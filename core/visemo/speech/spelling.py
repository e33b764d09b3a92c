"""A line's words as its script spells them, and its sentences."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .hearing.script import phrases_of, without_directions, words_of
from .line import Speech
from .textgrid import Interval
from .tiers import JOINT
from .word_match import matching_labels

SENTENCE_PAUSE = 0.3  # seconds, where there is no punctuation to go by
# Marks that stand apart, as in French, go with the word before.
_TOKEN = re.compile(r"(?:[«“¿¡–—-] )?[^\s、。！？，]+[、。！？，」』]*(?: [^\w\s«“¿¡&$€£]+(?!\S))*")
_FULL_STOP = re.compile(r"[.!?…。！？][\W_]*$")
_TITLE = re.compile(r"\W*(?:Mrs?|Ms|Dr|Prof|St|Sra?|Mme|Mlle|vs|[A-HJ-Z](?:\.[A-Z])*)\.")


def with_spelling(speech: Speech, text: str) -> Speech:
    """`text` has no names. A word that was not aligned is timed by its letters."""
    tokens, words = _TOKEN.findall(" ".join(without_directions(text).split())), speech.words
    if not (tokens and words):
        return replace(speech, written=())
    parts = [(at, word) for at, token in enumerate(tokens) for word in words_of(token) or [""]]
    ends = np.cumsum([len(word) + 1 for _, word in parts])
    starts = np.r_[0, ends[:-1]] + 0.5
    known = {starts[0]: words[0].start, ends[-1]: words[-1].end}
    for own, said in matching_labels([w for _, w in parts], [w.label for w in words]).items():
        known |= {starts[own]: words[said].start, ends[own]: words[said].end}
    owners, numbers = [at for at, _ in parts], np.arange(len(tokens))
    first, last = np.searchsorted(owners, numbers), np.searchsorted(owners, numbers, "right") - 1
    times = np.interp([starts[first], ends[last]], *np.transpose(sorted(known.items()))).round(3)
    return replace(speech, written=tuple(map(Interval, *times.tolist(), tokens)))


def with_directions(speech: Speech, text: str) -> Speech:
    """The line with those of another text of the same words."""
    phrases = phrases_of(text)
    firsts = np.cumsum([0, *(len(phrase.words) for phrase in phrases)])
    said = matching_labels(words_of(text), [word.label for word in speech.words])
    rows = [
        speech.words[said[first]]._replace(label=JOINT.join(phrase.directions))
        for first, phrase in zip(firsts, phrases, strict=False)
        if phrase.directions and first in said
    ]
    return replace(speech, directions=tuple(rows))


def ends_sentence(token: str) -> bool:
    return bool(_FULL_STOP.search(token)) and not _TITLE.fullmatch(token)


def _joined(rows: Sequence[Interval], stops: Sequence[int]) -> list[Interval]:
    runs = (rows[first:end] for first, end in pairwise([0, *stops, len(rows)]))
    return [Interval(r[0].start, r[-1].end, " ".join(e.label for e in r)) for r in runs if r]


def sentences_of(speech: Speech, count: int | None = None) -> list[Interval]:
    """By its punctuation, or else by its pauses: the longest, if a `count` is expected."""
    if rows := speech.written:
        return _joined(rows, [at for at, row in enumerate(rows, 1) if ends_sentence(row.label)])
    rows = speech.words or tuple(Interval(*each[:3]) for each in speech.phones if each.is_spoken)
    pauses = np.array([after.start - before.end for before, after in pairwise(rows)])
    longest = np.argsort(-pauses)[: count - 1] if count else np.flatnonzero(pauses > SENTENCE_PAUSE)
    return _joined(rows, sorted(at + 1 for at in longest.tolist() if pauses[at] > 0))
