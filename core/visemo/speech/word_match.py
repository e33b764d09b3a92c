"""Finds the same words in two takes of a line."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from .textgrid import Interval


def bare(word: str) -> str:
    return re.sub(r"\W", "", word.casefold())


def matching_labels(old: Sequence[str], new: Sequence[str], least: int = 1) -> dict[int, int]:
    """The index in `new` of each old word that is still there, in runs of at least so many."""
    blocks = SequenceMatcher(None, list(map(bare, old)), list(map(bare, new))).get_matching_blocks()
    return {a + step: b + step for a, b, size in blocks if size >= least for step in range(size)}


def matching_words(
    old: Sequence[Interval], new: Sequence[Interval], least: int = 1
) -> dict[int, int]:
    return matching_labels([word.label for word in old], [word.label for word in new], least)
