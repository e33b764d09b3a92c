"""The sounds of a script's words, and the English phone that each is heard as."""

import re
import unicodedata
from difflib import SequenceMatcher
from typing import NamedTuple

from ...errors import VisemoError, unknown_name
from ...presets import Table, preset
from ..sounds import sounds_of
from . import espeak
from .script import has_han, phrases_of

_LANGUAGE_SWITCH = re.compile(r"\([a-z-]+\)")
_UNHEARD = re.compile(r"[ˈˌ\d?-]")  # stress, tones, and espeak-ng's own marks


class Sound(NamedTuple):
    ipa: str
    heard_as: str


class Word(NamedTuple):
    text: str
    sounds: list[Sound]
    ends_phrase: bool


class Hearing(NamedTuple):
    heard_as: dict[str, str]  # by IPA
    symbol: re.Pattern[str]  # one of those, with its marks
    respelt: dict[str, dict[str, str]]
    aliases: dict[str, str]


@preset("hearing")
def _hearing(table: Table) -> Hearing:
    heard_as = {
        unicodedata.normalize("NFD", ipa): phone
        for phone, sounds in table["heard_as"].items()
        for ipa in sounds.split()
    }
    symbols = "|".join(map(re.escape, sorted(heard_as, key=len, reverse=True)))
    marked = re.compile(f"({symbols})[\u0300-\u036fʰʲʷːˤ]*")
    return Hearing(heard_as, marked, table["respelt"], table["aliases"])


def find_language(name: str) -> str:
    code = name.strip().lower().replace("_", "-")
    known = espeak.voices().keys() | _hearing().aliases.keys()
    # A region that espeak-ng does not tell apart, as in de-AT, falls back on its language.
    code = code if code in known else code.partition("-")[0]
    if code not in known:
        raise unknown_name("language", name, sorted(known))
    return _hearing().aliases.get(code, code)


def _sounds(spoken: str, language: str) -> list[Sound]:
    hearing, sounds = _hearing(), []
    for phoneme in re.split(r"[_\s]+", _UNHEARD.sub("", _LANGUAGE_SWITCH.sub(" ", spoken))):
        phoneme = hearing.respelt.get(language, {}).get(phoneme, phoneme)
        for found in hearing.symbol.finditer(unicodedata.normalize("NFD", phoneme)):
            if sounds_of(found[0]):
                sounds.append(
                    Sound(unicodedata.normalize("NFC", found[0]), hearing.heard_as[found[1]])
                )
    return sounds


def _shared_out(together: list[Sound], apart: list[list[Sound]]) -> list[list[Sound]]:
    """Words change in company, and espeak-ng joins some. Give a phrase's sounds to its words."""
    alone = [sound.heard_as for sounds in apart for sound in sounds]
    owners = [at for at, sounds in enumerate(apart) for _ in sounds]
    shares: list[list[Sound]] = [[] for _ in apart]
    matcher = SequenceMatcher(None, alone, [sound.heard_as for sound in together], autojunk=False)
    for _, start, end, first, last in matcher.get_opcodes() if alone else ():
        for step, sound in enumerate(together[first:last]):
            # A sound that company adds, as in a liaison, ends the word before.
            at = (
                start + step * (end - start) // (last - first) if end > start else max(start - 1, 0)
            )
            shares[owners[at]].append(sound)
    return [share or own for share, own in zip(shares, apart, strict=True)]


def pronounce(text: str, language: str) -> list[Word]:
    phrases = phrases_of(text)
    vocabulary = list(dict.fromkeys(word for phrase in phrases for word in phrase))
    if not language.startswith(("cmn", "yue", "hak")) and any(map(has_han, vocabulary)):
        remedy = "write it in kana" if language == "ja" else "choose Chinese as its language"
        raise VisemoError(f"its text has Chinese characters; {remedy}")
    spoken = espeak.phonemes([*vocabulary, *map(" ".join, phrases)], language)
    sounds = [_sounds(each, language) for each in spoken]
    alone, words = dict(zip(vocabulary, sounds, strict=False)), list[Word]()
    for phrase, together in zip(phrases, sounds[len(vocabulary) :], strict=True):
        shares = _shared_out(together, [alone[word] for word in phrase])
        said = [(word, own) for word, own in zip(phrase, shares, strict=True) if own]
        words += (Word(word, own, at == len(said)) for at, (word, own) in enumerate(said, 1))
    if phrases and not words:
        raise VisemoError(f"espeak-ng cannot pronounce its text as {language}")
    return words
