"""Reads what a script has in brackets, by the words of directions.toml."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..presets import Table, preset

AFTER = "after: "  # before a direction that ends a speech. It is kept with the last phrase
_CLAUSE = re.compile(r"[,;]|\bbut\b")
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
    words = table["words"].items()
    return Vocabulary(
        meanings={word: meaning for meaning, own in words for word in own.casefold().split()},
        degrees={word: float(degree) for word, degree in table["degrees"].items()},
        idle=set(table["idle"].casefold().split()),
        negations=set(table["negations"].casefold().split()),
    )


def _clause(text: str) -> Clause:
    known, words = vocabulary(), _WORD.findall(_WHOSE.sub("", text.casefold()))
    if ":" in text or known.negations.intersection(words):  # a colon names someone else
        return Clause(text, [], 1, [text])
    meanings, degree, others = [], 1.0, []
    while words:
        phrases = ("_".join(words[:count]) for count in range(LONGEST_PHRASE, 0, -1))
        found = next((e for e in phrases if e in known.meanings or e in known.degrees), words[0])
        words = words[1 if found == words[0] else found.count("_") + 1 :]
        if found in known.meanings:
            meanings.append(known.meanings[found])
        elif found in known.degrees:
            degree *= known.degrees[found]
        elif found not in known.idle:
            others.append(found)
    return Clause(text, meanings, degree, others)


def clauses_of(direction: str) -> list[Clause]:
    return [_clause(text.strip()) for text in _CLAUSE.split(direction.removeprefix(AFTER))]
