"""English text as words, and a guess at how to say those that the dictionary lacks."""

import re
import unicodedata
from collections.abc import Callable

_SMALL = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen"
)
SMALL = f"{_SMALL} sixteen seventeen eighteen nineteen".split()
TENS = ("", "", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
SCALES = {10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
# Spellings and their usual sounds. The first that matches wins.
_RULES = """
tion=SH-AH-N sion=ZH-AH-N ough=OW igh=AY tch=CH sch=S-K ch=CH sh=SH zh=ZH th=TH ph=F wh=W ck=K
ng=NG qu=K-W gh=G ee=IY ea=IY ie=IY oo=UW ou=AW ow=OW oa=OW oi=OY oy=OY ai=EY ay=EY ei=EY ey=IY
au=AO aw=AO ew=UW er=ER ir=ER ur=ER ar=AA-R or=AO-R c(?=[eiy])=S (?<=[aeiou].)e$=
a$=AH o$=OW [iy]$=IY y(?=[aeiou])=Y a=AE e=EH i=IH o=AA u=AH y=IH c=K h=HH j=JH q=K x=K-S
"""
RULES = [
    (rule, sounds.replace("-", " "))
    for rule, _, sounds in (each.rpartition("=") for each in _RULES.split())
]
KNOWN_PART = 4  # letters from which a dictionary word within a longer one is trusted


def _number(value: int) -> list[str]:
    for scale, name in SCALES.items():
        if value >= scale:
            return [
                *_number(value // scale),
                name,
                *(_number(value % scale) if value % scale else []),
            ]
    return (
        [SMALL[value]]
        if value < 20
        else [TENS[value // 10], *([SMALL[value % 10]] * bool(value % 10))]
    )


def _digits(digits: str) -> list[str]:
    if len(digits) == 4 and "1100" <= digits < "2000" and digits[2] != "0":  # a year
        return _number(int(digits[:2])) + _number(int(digits[2:]))
    is_code = len(digits) > 12 or (digits[0] == "0" and len(digits) > 1)
    return [SMALL[int(digit)] for digit in digits] if is_code else _number(int(digits))


def words_of(text: str) -> list[str]:
    """In lower-case ASCII, with numbers spelt out and stage directions in brackets left out."""
    text = re.sub(
        r"\[[^\]\n]{0,80}\]|\{[^}\n]{0,80}\}|<[^>\n]{0,80}>|(?<=\d),(?=\d{3})",
        "",
        text.replace("’", "'"),
    )
    text = re.sub(r"[–—…]", " ", text).replace("%", " percent").replace("&", " and ")
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    found = re.findall(r"[a-z]+(?:'[a-z]+)*|\d+", plain)
    return [word[:40] for each in found for word in (_digits(each) if each.isdigit() else [each])]


def pronounce(word: str, look_up: Callable[[str], str | None]) -> str:
    """ARPAbet phones, from the dictionary words within it and rules for the rest."""
    word, at, sounds = word.replace("'", ""), 0, []
    while at < len(word):
        ends = range(len(word), at + KNOWN_PART - 1, -1)
        if end := next((end for end in ends if look_up(word[at:end])), 0):
            sounds.append(look_up(word[at:end]) or "")
            at = end
        elif at and word[at] == word[at - 1] and word[at] not in "aeiou":
            at += 1
        else:
            matches = ((re.compile(rule).match(word, at), sound) for rule, sound in RULES)
            match, sound = next((each for each in matches if each[0]), (None, word[at].upper()))
            sounds.append(sound)
            at = match.end() if match else at + 1
    return " ".join(" ".join(sounds).split()) or "AH"
