"""The sounds of a script's words, and the English phone that each is heard as."""

import difflib
import re
import unicodedata
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import VisemoError
from ...files import WESTERN
from ...presets import Table, preset
from ..documents import FOUNTAIN, script_in
from ..sounds import sounds_of
from . import espeak
from .initials import spelt_out
from .screenplay import has_headings, parse_screenplay
from .script import Phrase, has_han, has_kana, phrases_of

ENGLISH, JAPANESE = "en-us", "ja"
_LANGUAGE_SWITCH = re.compile(r"\([a-z-]+\)")
_TONE = re.compile(r"\d|(?<=[^_\sˈˌ])ɜ(?![^_\s])")  # espeak-ng takes a tone's 3 for that vowel
_UNHEARD = re.compile(r"[ˈˌ?-]")  # stress, and espeak-ng's own marks

Rules = list[tuple[re.Pattern[str], str]]


class Sound(NamedTuple):
    ipa: str
    heard_as: str


class Word(NamedTuple):
    text: str
    sounds: list[Sound]
    ends_phrase: bool
    speaker: str
    directions: tuple[str, ...]  # those before it


class Hearing(NamedTuple):
    heard_as: dict[str, str]  # by IPA
    symbol: re.Pattern[str]  # one of those, with its marks
    respelt: dict[str, Rules]  # by language, as the next three are
    rewritten: dict[str, Rules]
    short_words: dict[str, set[str]]
    encodings: dict[str, str]
    aliases: dict[str, str]
    likely: list[str]
    scripts: dict[str, str]  # the usual language of each


def _rules(languages: Table) -> dict[str, Rules]:
    try:
        return {
            language: [(re.compile(pattern), said) for pattern, said in rules.items()]
            for language, rules in languages.items()
        }
    except re.error as error:
        raise ValueError(f"{error.pattern!r} is no regular expression: {error}") from None


def _applied(rules: Rules, text: str) -> str:
    for pattern, replacement in rules:
        text = pattern.sub(replacement, text)
    return text


@preset("hearing")
def _hearing(table: Table) -> Hearing:
    heard_as = {
        unicodedata.normalize("NFD", ipa): phone
        for phone, sounds in table["heard_as"].items()
        for ipa in sounds.split()
    }
    symbols = "|".join(map(re.escape, sorted(heard_as, key=len, reverse=True)))
    marked = re.compile(f"({symbols})[\u0300-\u036fʰʲʷːˤ]*")
    encodings = {code: name for name, codes in table["encodings"].items() for code in codes.split()}
    respelt, rewritten = _rules(table["respelt"]), _rules(table["rewritten"])
    short_words = {code: set(words.split()) for code, words in table["short_words"].items()}
    names = table["aliases"], table["likely"], table["scripts"]
    return Hearing(heard_as, marked, respelt, rewritten, short_words, encodings, *names)


def find_language(name: str) -> str:
    """espeak-ng's code, from that or another, or from the language's name."""
    code = name.strip().lower().replace("_", "-")
    named = {voice.name.lower(): own for own, voice in espeak.voices().items()}
    code = named.get(code, code)
    known = espeak.voices().keys() | _hearing().aliases.keys()
    # A region that espeak-ng does not tell apart, as in de-AT, falls back on its language.
    code = code if code in known else code.partition("-")[0]
    if code not in known:
        close = difflib.get_close_matches(code, [*named, *known], n=1, cutoff=0.7)
        hint = f"did you mean {close[0]!r}?" if close else "name one as in German, or de"
        raise VisemoError(f"unknown language {name!r}; {hint}")
    return _hearing().aliases.get(code, code)


def language_name(code: str) -> str:
    return espeak.voices()[find_language(code)].name


def likely_languages() -> list[str]:
    return _hearing().likely


def windows_encoding(language: str) -> str:
    return _hearing().encodings.get(find_language(language), WESTERN)


def read_script(path: Path, language: str) -> str:
    """Of a screenplay, only the dialogue."""
    text, is_fountain = script_in(path, windows_encoding(language)), path.suffix.lower() in FOUNTAIN
    if is_fountain or has_headings(text):
        return parse_screenplay(text).dialogue or text * (not is_fountain)
    return text


def sounds_in(spoken: str, language: str) -> list[Sound]:
    """The sounds in a transcription by espeak-ng."""
    hearing, spoken = _hearing(), _TONE.sub("", _LANGUAGE_SWITCH.sub(" ", spoken))
    spoken = _UNHEARD.sub("", _applied(hearing.respelt.get(language, []), spoken))
    return [
        Sound(unicodedata.normalize("NFC", found[0]), hearing.heard_as[found[1]])
        for found in hearing.symbol.finditer(unicodedata.normalize("NFD", spoken))
        if sounds_of(found[0])
    ]


def owners_of(together: list[Sound], apart: list[list[Sound]]) -> list[int]:
    """The word of each of a phrase's sounds. Words change in company, and espeak-ng joins some."""
    alone = np.array([sound.heard_as for sounds in apart for sound in sounds], str)
    words = [at for at, sounds in enumerate(apart) for _ in sounds] or [0]
    # The fewest edits that turn the start of one into the start of the other.
    steps = np.arange(len(alone) + 1)
    edits, differs = [steps], [alone != sound.heard_as for sound in together]
    for row in differs:
        costs = np.r_[len(edits), np.minimum(edits[-1][:-1] + row, edits[-1][1:] + 1)]
        edits.append(np.minimum.accumulate(costs - steps) + steps)
    at, owners = len(alone), []
    for done in range(len(together), 0, -1):
        while at and edits[done][at] == edits[done][at - 1] + 1:
            at -= 1
        # A sound that company adds, as in a liaison, ends the word before.
        owners.append(words[max(at - 1, 0)])
        at -= bool(at and edits[done][at] == edits[done - 1][at - 1] + differs[done - 1][at - 1])
    return owners[::-1]


def language_of_writing(text: str, language: str) -> str:
    """`language`, unless the characters are of another, which espeak-ng would only name."""
    if has_kana(text):
        return JAPANESE
    if has_han(text) and not language.startswith(("cmn", "yue", "hak", JAPANESE)):
        return "cmn"
    scripts = Counter(unicodedata.name(each, "").split(" ")[0] for each in text if each.isalpha())
    if scripts and language in likely_languages():
        return _hearing().scripts.get(scripts.most_common(1)[0][0].lower(), language)
    return language


@cache
def _kanji_reader() -> Any:
    import pykakasi

    return pykakasi.kakasi()


def _in_kana(phrase: Phrase) -> Phrase:
    """espeak-ng reads no kanji. Their dictionary also finds the words."""
    parts = _kanji_reader().convert("".join(phrase.words))
    words = [part["hira"] for part in parts if part["hira"]]
    return phrase._replace(words=words, spelling=words)


def _with_initials(phrase: Phrase, language: str) -> Phrase:
    """Among words that are all in capitals, those tell nothing."""
    short_words = _hearing().short_words.get(language.partition("-")[0])
    written = phrase.words if "".join(phrase.spelling).isupper() else phrase.spelling
    return phrase._replace(spelling=[spelt_out(word, language, short_words) for word in written])


def spoken_phrases(text: str, language: str) -> list[Phrase]:
    return [
        _in_kana(phrase)
        if language == JAPANESE and any(map(has_han, phrase.words))
        else _with_initials(phrase, language)
        for phrase in phrases_of(text)
    ]


def readable(words: list[str], language: str) -> str:
    """The words, as espeak-ng must be given them."""
    rewritten = _hearing().rewritten
    rules = rewritten.get(language.partition("-")[0], []) + rewritten["all"]
    # espeak-ng knows a Chinese character's reading by its neighbours.
    return ("" if all(map(has_han, words)) else " ").join(_applied(rules, word) for word in words)


def pronounce_each(groups: list[list[str]], language: str) -> list[list[Sound]]:
    spoken = espeak.phonemes([readable(words, language) for words in groups], language)
    return [sounds_in(each, language) for each in spoken]


def pronounce(text: str, language: str) -> list[Word]:
    script, words = spoken_phrases(text, language), list[Word]()
    phrases = [phrase.spelling for phrase in script]
    vocabulary = list(dict.fromkeys(word for phrase in phrases for word in phrase))
    lone = pronounce_each([[word] for word in vocabulary], language)
    alone = dict(zip(vocabulary, lone, strict=True))
    in_company = pronounce_each(phrases, language)
    for (labels, phrase, _, speaker, directions), together in zip(script, in_company, strict=True):
        shares: list[list[Sound]] = [[] for _ in phrase]
        owners = owners_of(together, [alone[word] for word in phrase])
        for owner, sound in zip(owners, together, strict=True):
            shares[owner].append(sound)
        sounds = [share or alone[word] for word, share in zip(phrase, shares, strict=True)]
        said = [(word, own) for word, own in zip(labels, sounds, strict=True) if own]
        words += (
            Word(word, own, at == len(said), speaker, directions if at == 1 else ())
            for at, (word, own) in enumerate(said, 1)
        )
    if phrases and not words:
        raise VisemoError(f"espeak-ng cannot pronounce its text as {language}")
    return words
