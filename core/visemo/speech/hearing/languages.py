"""Aligns a script in the voice and the language that fit it best."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...errors import VisemoError, blaming, warn
from .cepstra import FRAMES
from .frames import Frames
from .pronunciation import (
    ENGLISH,
    Word,
    find_language,
    language_name,
    language_of_writing,
    likely_languages,
    pronounce,
)
from .script import words_of
from .timed_script import Alignment, aligned

NO_WORDS = "its text has no words; align it without text"
# Mean misfits of a frame, as log likelihoods.
UNSURE, BETTER, CLEARLY_BETTER, PLAUSIBLE = 2.1, 0.25, 0.65, 3.5
# Above this misfit, the voice is also tried as a child's or a giant's, with its formants scaled.
STRANGE_VOICE, OTHER_THROATS = 3.0, (1.3, 0.77)
EXCERPT = 8  # seconds, from the first word
LONG_TEXT = 150  # characters, over which a small gain is no chance
TELLING = 8  # sounds. A shorter cry proves neither its words nor its language wrong


class Language(NamedTuple):
    name: str = ""  # empty for English
    is_named: bool = False  # by the user. Else it is only the first to try


class Fit(NamedTuple):
    found: Alignment
    frames: Frames
    words: list[Word]
    language: str


def _in_best_voice(audio: Path, frames: Frames, text: str, language: str) -> Fit:
    with blaming(audio):
        if not (words := pronounce(text, language)):
            raise VisemoError(NO_WORDS)
    best = Fit(aligned(frames, words), frames, words, language)
    for factor in OTHER_THROATS if best.found.misfit > STRANGE_VOICE else ():
        other = aligned(changed := frames.in_throat(factor), words)
        if other.misfit < best.found.misfit - CLEARLY_BETTER:
            best = Fit(other, changed, words, language)
    return best


def _excerpt(fit: Fit, text: str) -> tuple[Frames, str]:
    if not fit.found.words or len(fit.frames) < 2 * EXCERPT * FRAMES:
        return fit.frames[: 2 * EXCERPT * FRAMES], text[:1000]
    start = fit.found.words[0].start
    words = [word for word in fit.found.words if word.start < start + EXCERPT]
    heard = slice(round(start * FRAMES), round(words[-1].end * FRAMES))
    return fit.frames[heard], " ".join(word.label for word in words)


def _rival(fit: Fit, text: str) -> tuple[str, float]:
    """The likely language that fits best, and by how much it beats the one that was used."""
    if fit.found.misfit < UNSURE or sum(len(word.sounds) for word in fit.words) < TELLING:
        return fit.language, 0
    (frames, text), misfits = _excerpt(fit, text), dict[str, float]()
    for each in dict.fromkeys([fit.language, *likely_languages()]):
        with suppress(VisemoError):  # a language that cannot read it
            misfits[each] = aligned(frames, pronounce(text, each)).misfit
    best = min(misfits, key=misfits.__getitem__, default=fit.language)
    # Accents of one language differ too little to tell.
    if best.partition("-")[0] == fit.language.partition("-")[0] or misfits[best] >= PLAUSIBLE:
        return fit.language, 0
    return best, misfits.get(fit.language, 0) - misfits[best]


def best_fit(audio: Path, frames: Frames, text: str, language: Language) -> Fit:
    """A language that was named is kept, but another may be suggested."""
    first = find_language(language.name or ENGLISH)
    rival, gain = language_of_writing(" ".join(words_of(text)), first), float("inf")
    if language.is_named or rival == first:
        fit = _in_best_voice(audio, frames, text, first)
    if rival == first:
        rival, gain = _rival(fit, text)
    is_clear = gain > (BETTER if len(text) > LONG_TEXT else CLEARLY_BETTER)
    if is_clear and not language.is_named:
        warn(f"The words' language was taken to be {language_name(rival)}")
        return _in_best_voice(audio, frames, text, rival)
    if gain > (CLEARLY_BETTER if language.is_named else BETTER):
        read, other = language_name(first), language_name(rival)
        warn(f"{audio}: the words were read as {read}; if they are {other}, choose that language")
    return fit
