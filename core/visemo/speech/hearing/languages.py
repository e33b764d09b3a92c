"""Notices that a script is being read in the wrong language."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...errors import VisemoError, warn
from .acoustic_model import acoustic_model
from .cepstra import FRAMES, Frames
from .pronunciation import language_name, likely_languages, pronounce
from .timed_script import Alignment, aligned

# Mean misfits of a frame, as log likelihoods.
POOR_FIT, BETTER, CLEARLY_BETTER, PLAUSIBLE = 2.1, 0.25, 0.65, 3.5
EXCERPT = 8  # seconds, from the first word

Result = TypeVar("Result")


class WrongLanguageError(VisemoError):
    def __init__(self, audio: Path, language: str, better: str) -> None:
        super().__init__(
            f"{audio}: the words do not fit {language_name(language)}; choose their language. "
            f"{language_name(better)}, or {better}, fits them better"
        )
        self.better = better


def _excerpt(frames: Frames, text: str, found: Alignment) -> tuple[Frames, str]:
    if not found.words or len(frames) < 2 * EXCERPT * FRAMES:
        return frames[: 2 * EXCERPT * FRAMES], text[:1000]
    start = found.words[0].start
    words = [word for word in found.words if word.start < start + EXCERPT]
    heard = slice(round(start * FRAMES), round(words[-1].end * FRAMES))
    return frames[heard], " ".join(word.label for word in words)


def check_language(audio: Path, frames: Frames, text: str, language: str, found: Alignment) -> None:
    """Refuse it if the text fits a likely one clearly better, and warn if only somewhat."""
    if found.misfit < POOR_FIT:
        return
    (frames, text), misfits = _excerpt(frames, text, found), dict[str, float]()
    for each in dict.fromkeys([language, *likely_languages()]):
        with suppress(VisemoError):  # a language that cannot read it
            misfits[each] = aligned(acoustic_model(), frames, pronounce(text, each)).misfit
    best = min(misfits, key=misfits.__getitem__, default=language)
    # Accents of one language differ too little to refuse a choice.
    if best.partition("-")[0] == language.partition("-")[0] or misfits[best] >= PLAUSIBLE:
        return
    if (gain := misfits.get(language, 0) - misfits[best]) > CLEARLY_BETTER:
        raise WrongLanguageError(audio, language, best)
    if gain > BETTER:
        read, other = language_name(language), language_name(best)
        warn(f"{audio}: the words were read as {read}; if they are {other}, choose that language")


def in_any_language(work: Callable[[str], Result], first: str) -> tuple[Result, str]:
    """Do the work in the first language, or in one that fits better, and say which it was."""
    try:
        return work(first), first
    except WrongLanguageError as error:
        warn(f"The words' language was taken to be {language_name(error.better)}")
        return work(error.better), error.better
