"""The words of a script that are spoken, phrase by phrase, and who says them."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from ..directions import AFTER, with_stars_as_brackets

LONGEST_WORD, LONGEST_PHRASE = 40, 30  # letters; words
LONGEST_NAME, LONGEST_HAN_NAME = 3, 4  # words; characters
_DIRECTION = re.compile(
    r"\bipu_\d+"  # as SPPAS numbers its phrases
    r"|\[[^\]]{0,200}\]|\{[^}]{0,200}\}|<[^>]{0,200}>|\([^)]{0,200}\)|【[^】]{0,200}】"
)
# Before a colon, at the start of a line or of a sentence; or alone on its line, as in a screenplay.
_SPEAKER = re.compile(
    r"(?:^|(?<=[.!?…。]))[ \t]*(?P<name>[^\s\d:.!?…。,][^\n:.!?…。,]{0,30}?)(?= *:(?!\d))"
    r"|^[ \t]*(?P<alone>[^\W\d][\w '-]{1,30}?)(?=[ \t]*$\s+\S)",
    re.MULTILINE,
)
# Chinese has no spaces, and each character is a syllable.
_HAN = "\u3400-\u9fff"
_CURRENCY = re.compile(r"([$€£]) (?=\d)")
# Anything but a space or a mark that parts words, unless that stands between digits.
_WORD = re.compile(
    rf"[{_HAN}]|(?:(?<=\d)[.,:](?=\d)|[^\s{_HAN}.,;:!?¡¿…—–、。「」『』\"“”«»*_/()])"
    rf"{{1,{LONGEST_WORD}}}"
)
_DASHES = re.compile(r"^(?:'|-(?!\d))+|['-]+$")  # but for a minus
_SIGNS = "&%$€£+="  # that are said
_PAUSE = re.compile(r"[.,;:!?…—–、。\n]")
# What a word processor writes, and what a typist would.
_TYPED = {
    r"[\xad\x1f\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]": "",  # unseen
    r"(?<=[ -~])[\u200c\u200d]": "",  # in Persian and Hindi these are part of the spelling
    r"[\v\f\x85\u2028\u2029]": "\n",
    r"(?m)^[ \t]*(?:[•·‣⁃∙■-◿✓-➿\uf000-\uf0ff]|(?:o|\d{1,3}[.)])\t|[-*–] (?=\D))": "",  # a list's
    r"[\0\x1a•\ufffc]": " ",
    r"[‘’‚‛ʼ′]|(?<=\w)[´`](?=\w)": "'",
    "[„‟‹›″]": '"',
    r"[\x1e\u2010\u2011]": "-",
    "[‒―]": "—",
}
_DOTTED_ENDING = re.compile(r"(?<=\w\.[A-Z])\.(?:'?(?=(?:s|ing)\b)|'(?=[dSD]\b))")  # U.S.'s


class Phrase(NamedTuple):
    words: list[str]  # in lower case
    spelling: list[str]  # of each, as it is to be read out
    mark: str  # the punctuation that ends it
    speaker: str = ""
    directions: tuple[str, ...] = ()  # what stands in brackets before it, or ends the speech


def has_han(word: str) -> bool:
    return bool(re.search(f"[{_HAN}]", word))


def has_kana(text: str) -> bool:
    return bool(re.search("[\u3041-\u30fa]", text))


def could_be_name(text: str) -> bool:
    words = text.split()
    if has_han(text) or has_kana(text):
        return len(text) <= LONGEST_HAN_NAME
    return len(words) <= LONGEST_NAME and not any(word[0].islower() for word in words)


def _speeches(text: str) -> Iterator[tuple[str, int, int]]:
    """Each speaker, and where their words are. One name alone must be in capitals."""
    has_lower_case = not text.isupper()
    found = [
        (each, name)
        for each in _SPEAKER.finditer(text)
        if could_be_name(name := (each["name"] or each["alone"]).strip())
        and (each["name"] or (name.isupper() and has_lower_case))
    ]
    speaker, start = "", 0
    for each, name in found:
        if len(found) > 1 or (name.isupper() and has_lower_case):
            yield speaker, start, each.start()
            speaker, start = name, each.end()  # the colon is only a pause
    yield speaker, start, len(text)


def _directions_in(written: str) -> tuple[str, ...]:
    return tuple(each[1:-1] for each in _DIRECTION.findall(written) if not each[0].isalpha())


def _phrases_in(text: str, written: str, speaker: str) -> Iterator[Phrase]:
    """`written` is the same text with its directions still there."""
    phrase, end = Phrase([], [], ".", speaker), 0
    for found in _WORD.finditer(text):
        pause = _PAUSE.search(text, end, found.start())
        directions = _directions_in(written[end : found.start()])
        if phrase.words and (pause or directions or len(phrase.words) == LONGEST_PHRASE):
            yield phrase._replace(mark=pause[0] if pause else ",")
            phrase = Phrase([], [], ".", speaker)
        phrase = phrase._replace(directions=phrase.directions + directions)
        word, end = _DASHES.sub("", found[0]), found.end()
        if any(letter.isalnum() or letter in _SIGNS for letter in word):
            phrase.words.append(word.lower())
            phrase.spelling.append(word)
    if phrase.words:
        yield phrase._replace(mark=pause[0] if (pause := _PAUSE.search(text, end)) else ".")


def _normalised(text: str) -> str:
    for pattern, typed in _TYPED.items():
        text = re.sub(pattern, typed, text)
    # Ordinals such as 1º would become letters.
    pieces = re.split("([ºª])", text)
    parts = (each if each in "ºª" else unicodedata.normalize("NFKC", each) for each in pieces)
    return _CURRENCY.sub(r"\1", _DOTTED_ENDING.sub("'", "".join(parts)))


def phrases_of(text: str) -> list[Phrase]:
    written = with_stars_as_brackets(_normalised(text))
    said = _DIRECTION.sub(lambda found: " " * len(found[0]), written)
    phrases = list[Phrase]()
    for speaker, start, end in _speeches(said):
        phrases += (own := list(_phrases_in(said[start:end], written[start:end], speaker)))
        last = max((word.end() for word in _WORD.finditer(said, start, end)), default=start)
        # One who has no word has no turn either. With the name, the direction is at least listed.
        whose = f"{speaker}: " * bool(speaker and not own)
        closing = tuple(AFTER + whose + each for each in _directions_in(written[last:end]))
        if phrases and closing:
            phrases[-1] = phrases[-1]._replace(directions=phrases[-1].directions + closing)
    return phrases


def without_directions(text: str) -> str:
    return _DIRECTION.sub(" ", with_stars_as_brackets(text))


def without_names(text: str) -> str:
    said = without_directions(text)
    return " ".join(said[start:end].lstrip(" :") for _, start, end in _speeches(said))


def words_of(text: str) -> list[str]:
    return [word for phrase in phrases_of(text) for word in phrase.words]
