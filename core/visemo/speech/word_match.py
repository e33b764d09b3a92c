"""Finds the same words in two takes of a line."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from .textgrid import Interval


def bare(word: str) -> str:
    return re.sub(r"\W", "", word.casefold())


def matching_words(old: Sequence[Interval], new: Sequence[Interval]) -> dict[int, int]:
    """The index in the new take of each old word that is still said, in order."""
    before, after = ([bare(word.label) for word in words] for words in (old, new))
    blocks = SequenceMatcher(None, before, after).get_matching_blocks()
    return {block.a + step: block.b + step for block in blocks for step in range(block.size)}
