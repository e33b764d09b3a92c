"""Reads what a script has in brackets, by the words of directions.toml."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..presets import Table, preset
from .line_edits import ACTIONS

AFTER = "after: "  # before a direction that ends a speech. It is kept with the last phrase
_CLAUSE = re.compile(r",(?!\d)|;|\bbut\b")
_STARRED = re.compile(r"\*(\w+(?:s|ing)\b[^*\n]{0,40})\*")
_WORD = re.compile(r"\w+(?:['-]\w+)*")
# These may stand inside a phrase, as in "shakes her head".
_WHOSE = re.compile(r"\b(?:his|her|their|its|my|to the)\b")
LONGEST_PHRASE = 3  # words


@dataclass(frozen=True, eq=False)
class Vocabulary:
    meanings: dict[str, str]
    degrees: dict[str, float]
    idle: set[str]
    negations: set[str]


class Clause(NamedTuple):
    text: str
    meanings: list[str]  # gestures, and emotions as labels
    degree: float  # a factor on its emotions
    others: list[str]  # the words that are not in the vocabulary


@preset("directions")
def vocabulary(table: Table) -> Vocabulary:
    tables = (own for name, own in table.items() if isinstance(own, dict) and name != "degrees")
    words = [each for own in tables for each in own.items()]
    return Vocabulary(
        meanings={word: meaning for meaning, own in words for word in own.casefold().split()},
        degrees={word.casefold(): float(degree) for word, degree in table["degrees"].items()},
        idle=set(table["idle"].casefold().split()),
        negations=set(table["negations"].casefold().split()),
    )


def _clause(text: str) -> Clause:
    known, plain = vocabulary(), text.casefold().replace("’", "'")
    words = _WORD.findall(_WHOSE.sub("", plain))
    is_negated = "n't" in plain or known.negations & {*words, *map("_".join, pairwise(words))}
    if is_negated or ":" in text:  # a colon ends someone else's name
        return Clause(text, [], 1, [text])
    meanings, degree, others = [], 1.0, list[str]()
    while words:
        phrases = ("_".join(words[:count]) for count in range(LONGEST_PHRASE, 0, -1))
        found = next((e for e in phrases if e in known.meanings or e in known.degrees), words[0])
        words = words[1 if found == words[0] else found.count("_") + 1 :]
        # After an unknown word, such as "baby" or "audience", it may be someone else who cries.
        is_own = not others or found.endswith("ly")
        if found in known.meanings and is_own:
            meanings.append(known.meanings[found])
        elif found in known.degrees:
            degree *= known.degrees[found]
        elif found not in known.idle:
            others.append(found.replace("_", " "))
    return Clause(text, meanings, degree, others)


def with_stars_as_brackets(text: str) -> str:
    """Stars round a word may only stress it, but *laughs* is a direction."""

    def bracketed(found: re.Match[str]) -> str:
        clause = _clause(found[1])
        return f"({found[1]})" if clause.meanings and not clause.others else found[0]

    return _STARRED.sub(bracketed, text)


def clauses_of(direction: str) -> list[Clause]:
    return [_clause(text.strip()) for text in _CLAUSE.split(direction.removeprefix(AFTER))]


def actions_in(directions: Sequence[str], is_after: bool) -> set[str]:
    """The laughs and the like that come before a phrase, or after it."""
    own = (each for each in directions if each.startswith(AFTER) == is_after)
    meant = {meaning for each in own for clause in clauses_of(each) for meaning in clause.meanings}
    return meant.intersection(ACTIONS)
