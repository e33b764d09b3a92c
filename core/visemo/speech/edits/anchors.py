"""Which moment of one take is which of another: by their words, or in a dub by their sentences."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...arrays import Array
from ..line import Speech
from ..spelling import sentences_of
from ..textgrid import Interval
from ..word_match import matching_words

LEAST_KEPT = 0.34  # of the shorter take's words. Any two languages share a few


def is_dub(old: Speech, new: Speech) -> bool:
    """Whether it says something else, or the same in other words."""
    kept = len(matching_words(old.words, new.words))
    has_voice = any(phone.is_spoken for phone in new.phones)
    least = LEAST_KEPT * min(len(old.words), len(new.words))
    return bool(old.words) and has_voice and kept <= least


def _shares(sentences: list[Interval]) -> Array:
    lengths = np.cumsum([end - start for start, end, _ in sentences])
    return lengths[:-1] / lengths[-1]


def paired_sentences(old: Speech, new: Speech) -> list[tuple[Interval, Interval]]:
    """Where a translator has joined or parted some, those that end about as far through pair up."""
    was = sentences_of(old, len(sentences_of(new)) if new.written else None)
    now = sentences_of(new, len(was))
    if len(was) == len(now):
        return list(zip(was, now, strict=True))
    apart = np.abs(_shares(was)[:, None] - _shares(now))
    nearest = enumerate(apart.argmin(1)) if apart.size else ()
    stops = [(a + 1, b + 1) for a, b in nearest if apart[:, b].argmin() == a]
    return [
        (Interval(was[a].start, was[c - 1].end, ""), Interval(now[b].start, now[d - 1].end, ""))
        for (a, b), (c, d) in pairwise([(0, 0), *stops, (len(was), len(now))])
    ]


def word_pairs(old: Speech, new: Speech, least: int = 1) -> list[tuple[Interval, Interval]]:
    matched = matching_words(old.words, new.words, least)
    return [(old.words[a], new.words[b]) for a, b in matched.items()]


def anchors_of(pairs: list[tuple[Interval, Interval]]) -> Array:
    """(2, A) seconds of the old take and of the new, both rising."""
    anchors: list[tuple[float, float]] = []
    for before, after in pairs:
        for was, now in ((before.start, after.start), (before.end, after.end)):
            if not anchors or (anchors[-1][0] < was and anchors[-1][1] < now):
                anchors.append((was, now))
    return np.array(anchors or [(0.0, 0.0)]).T


def anchors_between(old: Speech, new: Speech) -> Array:
    return anchors_of(paired_sentences(old, new) if is_dub(old, new) else word_pairs(old, new))


def moved_by(anchors: Array, seconds: float) -> float:
    """Before the first anchor and after the last, time only slides."""
    was, now = anchors
    return seconds + float(np.interp(seconds, was, now - was))


def with_acting_of(old: Speech, new: Speech, has_own_script: bool) -> Speech:
    """The new take, with the emotions and directions that only the old one's files had."""
    anchors, tier, directions = anchors_between(old, new), old.emotion_tier, new.directions

    def moved(row: Interval) -> Interval:
        return Interval(moved_by(anchors, row.start), moved_by(anchors, row.end), row.label)

    if not directions and (is_dub(old, new) or not has_own_script):
        directions = tuple(map(moved, old.directions))
    tier = tier and tier._replace(intervals=list(map(moved, tier.intervals)))
    return replace(new, directions=directions, emotion_tier=new.emotion_tier or tier)
