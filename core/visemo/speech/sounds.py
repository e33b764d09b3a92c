"""Chooses a viseme for each sound from the sounds round it (Costa 5.1.2)."""

import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ..performance.visemes import REST, Inventory, inventory
from .line import Phone

NEUTRAL = "ə"
_LONGEST_SYMBOL = 3
# Marks, modifier letters and tone bars change a sound but not its viseme.
_DECORATIONS = ("Mn", "Lm", "Sk", "No")


@lru_cache(4096)
def _split(ipa: str, known: Inventory) -> tuple[str, ...]:
    rest = unicodedata.normalize("NFD", ipa).replace("\u0361", "").replace("\u035c", "")
    groups: list[str] = []
    while rest:
        size = next((n for n in range(_LONGEST_SYMBOL, 0, -1) if rest[:n] in known.groups), 0)
        if size:
            groups.append(known.groups[rest[:size]])
        elif unicodedata.category(rest[0]) not in _DECORATIONS and rest[0] not in ": '":
            return ()
        rest = rest[size or 1 :]
    return tuple(groups)


def sounds_of(ipa: str) -> tuple[str, ...]:
    """The group of each sound in an IPA string; none if any of it is not IPA."""
    return _split(ipa, inventory())


def is_one_phone(label: str) -> bool:
    """Whether a label is one IPA sound, or a diphthong, rather than a word."""
    groups = sounds_of(label) if len(label) <= 16 else ()
    gliding = all(group in inventory().classes or group == "ɹ" for group in groups)
    return len(groups) == 1 or (1 < len(groups) <= 3 and gliding)


@lru_cache(4096)
def _viseme(context: tuple[str, ...], known: Inventory) -> str:
    """The viseme of the middle one of five groups of sounds."""
    far_before, before, group, after, far_after = context
    if group == "i":
        return "i2" if before == after in ("t", "ʃ") else "i1"
    if group not in known.in_context:
        return group

    def nearest_class(near: str, far: str) -> str | None:
        return None if near == REST else known.classes.get(near) or known.classes.get(far)

    left, right = nearest_class(before, far_before), nearest_class(after, far_after)
    # The tables have no row for a final consonant, which keeps its vowel's shape.
    return known.in_context[group][(left or "#") + (right or left or "a")]


def choose_visemes(phones: Sequence[Phone]) -> list[tuple[str, ...]]:
    """Each phone's visemes: one, or more for a diphthong. A phone without IPA keeps its own."""
    known = inventory()
    groups, places = [REST, REST], []
    for phone, previous in zip(phones, [None, *phones], strict=False):
        if previous and phone.start - previous.end > known.timing.shortest_pause:
            groups.append(REST)
        own = _split(phone.ipa, known) or (phone.viseme,)
        places.append(range(len(groups), len(groups) + len(own)))
        groups += own
    groups += [REST, REST]
    return [
        tuple(_viseme(tuple(groups[at - 2 : at + 3]), known) for at in place) for place in places
    ]
