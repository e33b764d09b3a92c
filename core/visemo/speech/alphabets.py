"""Turns phone labels into IPA, and finds the tier and alphabet that hold the phones."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..lips.sounds import is_one_phone, sounds_of
from ..presets import Table, preset
from .textgrid import Tier

# From a label to its IPA, or to None if the alphabet does not have it.
Alphabet = Callable[[str], str | None]


class Reading(NamedTuple):
    tier: Tier
    alphabet: str
    ipa: dict[str, str | None]  # for each label that is not a silence
    understood: int
    total: int


def _ipa(label: str) -> str | None:
    return unicodedata.normalize("NFC", label) if is_one_phone(label) else None


def _tabled(spec: Table) -> Alphabet:
    fold = str.upper if spec.get("ignore_case") else str
    phones = {label: label for label in spec.get("as_in_ipa", "").split()} | spec["phones"]
    phones = {fold(label): unicodedata.normalize("NFC", ipa) for label, ipa in phones.items()}
    for ipa in phones.values():
        if not sounds_of(ipa):
            raise ValueError(f"{ipa!r} is not IPA")
    try:
        drop = re.compile(spec.get("drop", "$^"))
    except re.error as error:
        raise ValueError(f"drop is not a regular expression: {error}") from None
    return lambda label: phones.get(fold(label)) or phones.get(fold(drop.sub("", label)))


@preset("alphabets")
def alphabets(table: Table) -> dict[str, Alphabet]:
    return {"ipa": _ipa} | {name: _tabled(spec) for name, spec in table.items()}


@preset("speech")
def silences(table: Table) -> frozenset[str]:
    return frozenset(label.casefold() for label in table["silences"])


def read_tier(tier: Tier) -> Reading:
    """The tier in the alphabet that understands most of it."""
    quiet = silences()
    counts = Counter(label for _, _, label in tier.intervals if label.casefold() not in quiet)
    readings = []
    for name, alphabet in alphabets().items():
        ipa = {label: alphabet(label) for label in counts}
        understood = sum(count for label, count in counts.items() if ipa[label])
        readings.append(Reading(tier, name, ipa, understood, counts.total()))
    return max(readings, key=lambda reading: reading.understood)


def phone_tiers(tiers: list[Tier]) -> list[Reading]:
    """The tiers that hold phones, likeliest first."""
    readings = [read_tier(tier) for tier in tiers if not tier.has_points]
    likely = [each for each in readings if each.understood > each.total / 2]
    # A tier that says it holds phones may be silent throughout.
    silent = [each for each in readings if not each.total and "phon" in each.tier.name.lower()]
    return sorted(likely, key=lambda each: -each.understood) or silent
