"""What the directions of a line's script ask for: emotions, gestures, or nothing that is known."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from ...errors import PresetError, VisemoError, blaming
from ...speech.directions import AFTER, Clause, Vocabulary, clauses_of, vocabulary
from ...speech.line import Speech
from ...speech.line_edits import GESTURES
from ...speech.textgrid import Interval
from ...speech.tiers import JOINT
from .labels import parse_label


class Tag(NamedTuple):
    word: Interval  # the one that it stands before
    is_after: bool  # it ends a speech, and `word` is the first of the last phrase
    mix: dict[str, float]
    gestures: list[str]
    unknown: list[str]


def _named(text: str) -> dict[str, float]:
    try:
        return parse_label(text)
    except PresetError:
        raise
    except VisemoError:
        return {}


def _add(tag: Tag, clause: Clause) -> None:
    if label := _named(clause.text):
        tag.mix.update(label)
        return
    tag.gestures.extend(each for each in clause.meanings if each in GESTURES)
    with blaming("directions.toml"):
        mixes = [parse_label(each) for each in clause.meanings if each not in GESTURES]
    named = list(takewhile(bool, map(_named, clause.others)))  # as in "slightly angry"
    for mix in mixes + named:
        tag.mix.update({name: min(level * clause.degree, 1) for name, level in mix.items()})
    if rest := clause.others[len(named) :]:
        part = f"{' '.join(rest)!r} in " if named or clause.meanings else ""
        tag.unknown.append(f"{part}({clause.text})")


def _read(speech: Speech) -> Iterator[Tag]:
    for row in speech.directions:
        for text in row.label.split(JOINT):
            tag = Tag(row, text.startswith(AFTER), {}, [], [])
            try:
                tag.mix.update(parse_label(text := text.removeprefix(AFTER)))
            except VisemoError as error:
                found = re.fullmatch(r"([\w-]+)[ :]-?\d*([.,]?)\d+", text)
                if found and (found[2] or _named(found[1])):  # surely meant for an emotion
                    tag.unknown.append(f"({text}: {error})")
                else:
                    for clause in clauses_of(text):
                        _add(tag, clause)
            yield tag


@lru_cache(1024)
def _tags(speech: Speech, _: Vocabulary) -> list[Tag]:
    """With the vocabulary, the cache heeds the presets."""
    return list(_read(speech))


def tags_of(speech: Speech) -> list[Tag]:
    return _tags(speech, vocabulary()) if speech.directions else []


def speech_end(speech: Speech, word: Interval) -> float:
    """The end of the turn that a word is in."""
    ends = (each.end for each in (*speech.turns, *speech.words[-1:]))
    return min((end for end in ends if end > word.start), default=word.end)
