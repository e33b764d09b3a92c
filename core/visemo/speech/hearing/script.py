"""The words of a script that are spoken, phrase by phrase."""

import re
import unicodedata
from typing import NamedTuple

LONGEST_WORD, LONGEST_PHRASE = 40, 30  # letters; words
_DIRECTION = re.compile(
    r"\bipu_\d+"  # as SPPAS numbers its phrases
    r"|\[[^\]]{0,200}\]|\{[^}]{0,200}\}|<[^>]{0,200}>|\([^)]{0,200}\)|【[^】]{0,200}】"
)
_SPEAKER = re.compile(r"^[ \t]*([^\s\d:][^\n:]{0,30}):(?!\d)", re.MULTILINE)
# Chinese has no spaces, and each character is a syllable.
_HAN = "\u3400-\u9fff"
# Anything but a space or a mark that parts words, unless that stands between digits.
_WORD = re.compile(
    rf"[{_HAN}]|(?:(?<=\d)[.,:](?=\d)|[^\s{_HAN}.,;:!?¡¿…—–、。「」『』\"“”«»*_/()])+"
)
_PAUSE = re.compile(r"[.,;:!?…—–、。\n]")


class Phrase(NamedTuple):
    words: list[str]
    mark: str  # the punctuation that ends it


def has_han(word: str) -> bool:
    return bool(re.search(f"[{_HAN}]", word))


def has_kana(text: str) -> bool:
    return bool(re.search("[\u3041-\u30fa]", text))


def _without_speakers(text: str) -> str:
    """A name before a colon is not said: one in capitals, or any if several lines have one."""
    names = [name for name in _SPEAKER.findall(text) if len(name.split()) <= 3]
    unsaid = {name for name in names if name.isupper() or len(names) > 1}
    return _SPEAKER.sub(lambda found: "" if found[1] in unsaid else found[0], text)


def phrases_of(text: str) -> list[Phrase]:
    text = unicodedata.normalize("NFKC", text).replace("’", "'").replace("\0", " ")
    text, end = _without_speakers(_DIRECTION.sub(" ", text)), 0
    phrases, words = [], list[str]()
    for found in _WORD.finditer(text):
        if (pause := _PAUSE.search(text, end, found.start())) or len(words) == LONGEST_PHRASE:
            phrases.append(Phrase(words, pause[0] if pause else ","))
            words = []
        word, end = found[0].strip("'-")[:LONGEST_WORD].lower(), found.end()
        if any(letter.isalnum() or letter in "&%" for letter in word):
            words.append(word)
    phrases.append(Phrase(words, pause[0] if (pause := _PAUSE.search(text, end)) else "."))
    return [phrase for phrase in phrases if phrase.words]


def words_of(text: str) -> list[str]:
    return [word for phrase in phrases_of(text) for word in phrase.words]
