"""Repetitions, prolongations and blocks (Somasundaram 4.3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..performance.visemes import REST
from ..speech.line import Phone, Speech
from ..speech.syllables import is_vowel
from .plan import is_stressable

APART = 0.5  # seconds between one and the next, at least
WORD_START = 0.015  # seconds within which a phone starts a word
CHANCE, REPETITION_CHANCE = 0.7, 0.55  # of a stumble at full level; of its being a repetition
LEAST_SEVERITY = 0.6  # of the level
MOST_EXTRA_REPEATS, REPEAT_GAP = 2, 0.07  # seconds
SHORTEST_HOLD, MOST_EXTRA_HOLD = 0.2, 0.4  # seconds, of a prolongation or a block
VOWEL_SHARE, LONGEST_VOWEL = 0.6, 0.09  # that a repetition reaches


class Stumble(NamedTuple):
    phone: int
    kind: str  # repetition, prolongation or block
    amount: float  # times, or seconds


def choose_stumbles(
    speech: Speech, phones: Sequence[Phone], level: float, seed: int
) -> list[Stumble]:
    """At the starts of words; or, if those are not known, of syllables."""
    random = np.random.default_rng(seed)
    word_starts = np.array([word.start for word in speech.words])

    def is_start(at: int) -> bool:
        if len(word_starts):
            return bool(np.abs(word_starts - phones[at].start).min() < WORD_START)
        return not at or phones[at - 1].viseme == REST or is_vowel(phones[at + 1].ipa)

    stumbles, last = list[Stumble](), -np.inf
    for at, phone in enumerate(phones[:-1] if level else ()):
        is_able = phone.ipa and phone.start > last + APART and is_start(at)
        if is_able and (not stumbles or random.random() < CHANCE * level):
            severity, last = level * random.uniform(LEAST_SEVERITY, 1), phone.start
            if random.random() < REPETITION_CHANCE or is_vowel(phone.ipa):
                stumbles.append(Stumble(at, "repetition", 1 + round(MOST_EXTRA_REPEATS * severity)))
            else:
                kind = "prolongation" if is_stressable(phone.ipa) else "block"
                stumbles.append(Stumble(at, kind, SHORTEST_HOLD + MOST_EXTRA_HOLD * severity))
    return stumbles


class Piece(NamedTuple):
    """A stretch of the sound, with its phone; or, in its place, `hold` seconds of silence."""

    phone: Phone
    source: int | None  # the phone's index, unless it is an extra
    hold: float = 0


def splice(phones: Sequence[Phone], stumbles: Sequence[Stumble]) -> list[Piece]:
    pieces, by_phone = list[Piece](), {each.phone: each for each in stumbles}
    for at, phone in enumerate(phones):
        _, kind, amount = by_phone.get(at, (at, "", 0))
        if kind == "block":  # the mouth is in place, and no sound comes
            pieces.append(Piece(phone, None, amount))
        elif kind == "repetition":
            part = []
            for each in phones[at : at + 4]:
                cut = each.start + min(VOWEL_SHARE * (each.end - each.start), LONGEST_VOWEL)
                part.append(Piece(each._replace(end=cut) if is_vowel(each.ipa) else each, None))
                if is_vowel(each.ipa) or each.viseme == REST:
                    break
            pieces += [*part, Piece(Phone(0, 0, "", "", REST), None, REPEAT_GAP)] * int(amount)
        pieces.append(Piece(phone, at))
    return pieces
