"""Finds which speeches of a revised or translated script were which before."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from difflib import SequenceMatcher
from itertools import pairwise

from ..speech.hearing.screenplay import Written, unnamed
from ..speech.hearing.script import words_of
from ..speech.word_match import matching_labels

Said = tuple[Hashable, tuple[str, ...]]  # who, and their words
OF_SHORTER, OF_LONGER = 0.4, 0.2  # the least share of a script's pairs of words that stays
LEAST_ALIKE = 0.5  # of the words of each


def said_by(who: Hashable, written: Written) -> Said:
    return who, tuple(words_of(unnamed(written.text)))


def _likeness(old: Said, new: Said) -> float:
    kept = len(matching_labels(old[1], new[1])) * (old[0] == new[0])
    return kept / max(len(old[1]), len(new[1]), 1)


def has_same_turns(old: Sequence[Said], new: Sequence[Said]) -> bool:
    return [who for who, _ in old] == [who for who, _ in new]


def is_revision(old: Sequence[Said], new: Sequence[Said], is_same_file: bool = True) -> bool:
    """Whether much is still said in the same words, as it is not in a translation."""
    before, after = (
        {pair for _, words in own for pair in pairwise(("", *words))} for own in (old, new)
    )
    shorter, longer = sorted((len(before), len(after)))
    return len(before & after) > max(
        OF_SHORTER * shorter, 0 if is_same_file else OF_LONGER * longer
    )


def paired(old: Sequence[Said], new: Sequence[Said]) -> dict[int, int]:
    """The old number of each new speech that is the same one, wherever it now stands."""
    if has_same_turns(old, new) and not is_revision(old, new):
        return {at: at for at in range(len(new))}
    steps = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    equal = (each for each in steps if each[0] == "equal")
    pairs = {c + step: a + step for _, a, b, c, _ in equal for step in range(b - a)}
    moved, used = defaultdict(list), set(pairs.values())
    for at in (at for at in range(len(old)) if at not in used):
        moved[old[at]].append(at)
    pairs |= {at: moved[e].pop(0) for at, e in enumerate(new) if at not in pairs and moved[e]}
    for _, a, b, c, d in (each for each in steps if each[0] == "replace"):
        gone = sorted(set(range(a, b)) - set(pairs.values()))
        come = [at for at in range(c, d) if at not in pairs]
        if [old[at][0] for at in gone] == [new[at][0] for at in come]:  # rewritten, or translated
            pairs |= zip(come, gone, strict=True)
            continue
        alike = sorted((-_likeness(old[was], new[now]), now, was) for was in gone for now in come)
        for likeness, now, was in alike:
            if -likeness >= LEAST_ALIKE and now not in pairs and was not in pairs.values():
                pairs[now] = was
    return pairs
