"""Turns phone labels into IPA."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ..presets import Table, preset
from .sounds import is_one_phone, sounds_of
from .trigraphs import from_trigraphs

MAX_LABEL = 60
# Kaldi and Gentle mark a phone's place in its word.
_POSITION = re.compile(r"(?<=.)_[BIES]$")
# Letters that no spelling uses, so that a label with one is a transcription.
_ONLY_IPA = re.compile("[\u0250-\u02ffæŋθβχᵻᵿ]")
# People who type IPA fall back on SAMPA for these.
_CAPITAL_VOWELS = dict(zip("AEIOU", "ɑɛɪɔʊ", strict=True))


class Alphabet:
    """IPA itself."""

    size = 0  # so that it wins a tie
    guessed = True
    spelt = False
    pauses: Collection[str] = ()
    needs: Collection[str] = ()

    def may_be_guessed(self, labels: Collection[str]) -> bool:
        return self.guessed and (not self.needs or any(each in labels for each in self.needs))

    def _one(self, label: str) -> str | None:
        label = from_trigraphs(label)
        is_phones = is_one_phone(label) or (_ONLY_IPA.search(label) and sounds_of(label))
        return unicodedata.normalize("NFC", label) if is_phones else None

    def ipa(self, label: str) -> str | None:
        """The label's one or more phones in IPA, or None if it is not in this alphabet."""
        if len(label) > MAX_LABEL:
            return None
        if whole := self._one(label) or self._one(_POSITION.sub("", label)):
            return whole
        parts = [self._one(part) or "" for part in re.findall(r"[^\s.]+", label)]
        return " ".join(parts) if parts[1:] and all(parts) else None

    def read(self, labels: Collection[str]) -> dict[str, str | None]:
        is_typed_ipa = type(self) is Alphabet and any(map(_ONLY_IPA.search, labels))
        strays = _CAPITAL_VOWELS if is_typed_ipa else {}
        return {label: self.ipa(label) or strays.get(label) for label in labels}


@dataclass
class Tabled(Alphabet):
    """The fields are explained in the presets."""

    phones: dict[str, str]
    ignore_case: bool = False
    drop: str = "$^"
    spelt: bool = False
    joined: str = "$^"
    guessed: bool = True
    needs: Collection[str] = ()
    pauses: Collection[str] = ()

    def __post_init__(self) -> None:
        self.phones = {self._fold(label): ipa for label, ipa in self.phones.items()}
        self.size = len(self.phones)
        for ipa in dict.fromkeys(self.phones.values()):
            if not sounds_of("a" * self.spelt + ipa):  # a symbol of a spelling may be a mere mark
                raise ValueError(f"{ipa!r} is not IPA")
        try:
            self._drop, self._joined = re.compile(self.drop), re.compile(self.joined)
        except re.error as error:
            raise ValueError(f"not a regular expression: {error}") from None

    def _fold(self, label: str) -> str:
        return label.upper() if self.ignore_case else label

    @cached_property
    def _symbol(self) -> re.Pattern[str]:
        return re.compile("|".join(map(re.escape, sorted(self.phones, key=len, reverse=True))))

    def _one(self, label: str) -> str | None:
        bare = self._fold(self._drop.sub("", label))
        ipa = self.phones.get(self._fold(label)) or self.phones.get(bare)
        if self.spelt or (not ipa and self._joined.match(bare)):
            symbols = self._symbol.findall(bare)
            ipa = "".join(map(self.phones.__getitem__, symbols)) if "".join(symbols) == bare else ""
            if not (is_one_phone(ipa) or (sounds_of(ipa) and self._joined.match(bare))):
                return None
        return unicodedata.normalize("NFC", ipa) if ipa else None


@preset("alphabets")
def alphabets(table: Table) -> dict[str, Alphabet]:
    def fields(spec: Table, depth: int = 0) -> Table:
        base = fields(table[spec["extends"]], depth + 1) if "extends" in spec and depth < 9 else {}
        plain = {label: label for label in spec.get("as_in_ipa", "").split()}
        own = {key: value for key, value in spec.items() if key not in ("extends", "as_in_ipa")}
        return base | own | {"phones": base.get("phones", {}) | plain | spec.get("phones", {})}

    tabled = {name: Tabled(**fields(spec)) for name, spec in table.items()}
    for name, spec in table.items():
        if "extends" in spec:  # a dialect must understand more than its base to be chosen
            tabled[name].size = tabled[spec["extends"]].size + 1
    return {"ipa": Alphabet()} | tabled


@preset("speech")
def _silences(table: Table) -> frozenset[str]:
    return frozenset(label.casefold() for label in table["silences"])


def silent_labels(labels: set[str]) -> set[str]:
    known = _silences() | {"p"}

    def is_silent(label: str) -> bool:
        bare = _POSITION.sub("", label).casefold()
        inner = bare.strip("<>[]{}()+!")
        return bare in _silences() or (inner != bare and inner in known and len(bare) > 2)

    return set(filter(is_silent, labels))
