"""Has initials, such as FBI's and DVDs, said as their letters and then their ending."""

import re
from collections.abc import Collection
from functools import cache

from . import espeak

LONGEST_GUESS = 3  # capitals. More are often a name, as NASA is
_ENDINGS = {"es": "s", "ed": "d"}
_INITIALS = re.compile(
    r"(?<![\w'])(?:(?P<capitals>[A-Z][a-z]?[A-Z]+)(?:'?(?P<ending>e?s|ed|ing|(?<=')(?:d|ll|ve|re)))?"
    r"|(?P<any_case>[A-Za-z]{2,5})'(?P<clitic>[sSdD]))(?![\w'])"
)


@cache
def _is_spelt(stem: str, language: str) -> bool:
    """Whether espeak-ng spells it out. It knows some initials only by their capitals."""
    said = espeak.phonemes([stem, ".".join(stem) + "."], language)
    return len({re.sub(r"[ˈˌː_\s]", "", each) for each in said}) == 1


def spelt_out(word: str, language: str, short_words: Collection[str] | None) -> str:
    """The word in lower case, with full stops in any initials.

    `short_words` are never initials. A language that lists them takes any other few capitals
    before an ending for initials.
    """

    def spelt(found: re.Match[str]) -> str:
        stem, ending = found["capitals"] or found["any_case"], found["ending"] or found["clitic"]
        is_likely = short_words and found["ending"] and len(stem) <= LONGEST_GUESS
        if stem.lower() in (short_words or ()) or not (is_likely or _is_spelt(stem, language)):
            return found[0]
        if not ending:
            return found[0] if _is_spelt(stem.lower(), language) else ".".join(stem) + "."
        # espeak-ng adds an ending rightly only to a letter that stands alone.
        return f"{'.'.join(stem[:-1])}. {stem[-1]}'{_ENDINGS.get(ending, ending)}"

    return _INITIALS.sub(spelt, word).lower()
