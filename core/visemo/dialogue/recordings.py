"""Finds each speech's recording: in a mix of the whole scene, or in a folder of takes."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..errors import VisemoError, listed, warn
from ..files import SOUNDS
from ..speech.aligner import PADDING, TO_FORCE, align_script, fill_in
from ..speech.hearing.languages import Language
from ..speech.hearing.screenplay import Written, unnamed
from ..speech.hearing.script import words_of
from ..speech.hearing.timed_script import POOR
from ..speech.line import Speech, silence
from ..speech.origin import digest_of
from ..speech.reader import named_language, with_audio
from ..speech.speakers import Choice, lines_of
from ..speech.spelling import with_directions
from ..speech.textgrid import Interval, TextGrid, Tier
from .cache import Made, cached, key_of
from .casting import name_tokens
from .mixes import Turn, cut_up
from .parts import Part

RIVALS = 5  # speeches that a take is tried against, the nearest to its number first
SURE, PRESENT = 0.85, 0.5  # shares of a speech's words that are heard without a doubt


class Listener(NamedTuple):
    """How recordings are aligned."""

    language: str = ""
    force: bool = False
    listen: bool = True

    def _heard(self, align: Callable[[], TextGrid], audio: Path) -> tuple[Speech, str]:
        """Words that do not fit leave a silence and a warning, so that this is cached too."""
        try:
            speech = lines_of(audio, grid := align(), Choice())[0]
        except VisemoError as error:
            if TO_FORCE not in str(error):
                raise
            warn(str(error))
            return silence(audio, 0), ""
        return with_audio(speech, audio, self.listen), grid.language or ""

    def aligned(self, audio: Path, text: str, words: object) -> Made:
        """Only other `words` have it aligned again, and not other directions or punctuation."""
        align = partial(align_script, audio, text, named_language(self.language), self.force)
        return cached(key_of(digest_of(audio), words, self), audio, partial(self._heard, align))

    def placed(self, audio: Path, said: Interval, language: str) -> Made:
        words = Tier("words", [said])
        grid = TextGrid(0, [words], has_only_words=True)
        align = partial(fill_in, audio, grid, words, Language(language, is_named=True))
        return cached(key_of(digest_of(audio), said, self), audio, partial(self._heard, align))


def _sure_share(speech: Speech, text: str, span: Interval | None = None) -> float:
    own = [row for row in speech.words if not span or span.start <= row.start < span.end]
    return len(set(own) - set(speech.doubts)) / len(words_of(text))


def _is_poor(speech: Speech) -> bool:
    return any(row.label == POOR for row in speech.doubts)


def _turns_in(
    mix: Path, speeches: Sequence[Written], listener: Listener
) -> tuple[list[Turn], Made]:
    """Each is labelled with its speech's number."""
    texts = {at: unnamed(each.text) for at, each in enumerate(speeches) if words_of(each.text)}
    in_turn = {at: text for at, text in texts.items() if not speeches[at].is_dual}
    script = "\n".join(f"S{at}: {text}" for at, text in in_turn.items())
    words = [(at, words_of(text)) for at, text in in_turn.items()]
    made, turns = listener.aligned(mix, script, words), {}
    if not made.speech.words:
        raise VisemoError(made.warnings[-1])
    if _is_poor(made.speech) and not listener.force:  # it would be cut in the wrong places
        raise VisemoError(f"{mix}: the script's words fit it poorly. {TO_FORCE}")
    whole = with_directions(made.speech, script)
    for row in whole.turns:
        at = int(row.label[1:])
        heard = sum(row.start <= word.start < row.end for word in whole.words)
        is_there = heard > PRESENT * len(words_of(texts[at]))
        if listener.force or (is_there and _sure_share(whole, texts[at], row) >= PRESENT):
            turns[at] = Turn(row.start, row.end, str(at), whole)
    for at in [at for at in texts.keys() - in_turn.keys() if at - 1 in turns]:
        beside = turns[at - 1]
        earlier = max((each.end for each in turns.values() if each.end <= beside.start), default=0)
        later = (each.start for each in turns.values() if each.start >= beside.end)
        start, end = earlier + PADDING, min(later, default=whole.duration) - PADDING
        room = Interval(min(start, beside.start), max(end, beside.end), texts[at])
        own = listener.placed(mix, room, made.language).speech
        if said := own.words:
            turns[at] = Turn(said[0].start, said[-1].end, str(at), with_directions(own, texts[at]))
    return list(turns.values()), made


def _outdated(turns: Sequence[Turn], speeches: Sequence[Written], whole: Speech) -> Iterator[Turn]:
    """What is heard where a speech is missing is what it said before the script changed."""
    found = {int(turn.label): turn for turn in turns}
    for before, after in pairwise([-1, *sorted(found), len(speeches)]):
        start = max((found[at].end for at in found if at <= before), default=0)
        end = found[after].start if after in found else whole.duration
        phones = [each for each in whole.phones if each.is_spoken and start <= each.start < end]
        if phones and any(words_of(each.text) for each in speeches[before + 1 : after]):
            yield Turn(phones[0].start, min(phones[-1].end, end), "", whole)


def from_mix(
    mix: Path, speeches: Sequence[Written], listener: Listener, fps: float
) -> dict[int, Part]:
    """By the speeches' numbers. One that the mix does not have is left out."""
    turns, made = _turns_in(mix, speeches, listener)
    made.warn()
    parts, digest = dict[int, Part](), digest_of(mix)
    outdated = list(_outdated(turns, speeches, made.speech))
    for label, speech, offset, is_shared in cut_up([*turns, *outdated], fps) if turns else ():
        if label:
            written = speeches[int(label)]
            source = key_of(digest, offset, round(speech.duration, 3), words_of(written.text))
            written = written._replace(is_dual=is_shared)
            parts[int(label)] = Part(written, speech, source, "", offset, made.language)
    return parts


def _in_order(path: Path) -> list[str]:
    return [each.zfill(9) for each in re.split(r"(\d+)", path.stem.casefold())]


def _candidates(take: Path, place: int, speeches: Sequence[Written]) -> list[int]:
    """The speeches that a take may be of, the likeliest first."""
    name = set(name_tokens(take.stem))
    numbers = [at for at, each in enumerate(speeches) if words_of(each.text)]
    own = [at for at in numbers if name.issuperset(name_tokens(speeches[at].speaker))]
    counts = re.findall(r"\d+", re.sub(r"(?i)(?<![a-z])(?:take|tk|t|v)[ _-]?\d+", "", take.stem))
    count = int(counts[-1]) - 1 if counts else place
    # ANA_2 may be her second speech, or the scene's.
    guesses = [count, *own[count : count + 1]]
    return sorted(own or numbers, key=lambda at: min(abs(at - each) for each in guesses))[:RIVALS]


def _fit_of(speech: Speech, text: str, is_likeliest: bool) -> float:
    """A poor fit may be of a poor recording, but only the take's own name can vouch for that."""
    voiced = sum(each.end - each.start for each in speech.phones if each.is_spoken)
    share = _sure_share(speech, text) * sum(end - start for start, end, _ in speech.words) / voiced
    if _is_poor(speech):
        return PRESENT * (is_likeliest and share >= SURE)
    return share


def _fits(
    take: Path, texts: dict[int, str], listener: Listener
) -> Iterator[tuple[float, int, Made]]:
    for at, text in texts.items():
        if not (made := listener.aligned(take, text, words_of(text))).speech.words:
            continue
        speech = with_directions(made.speech, text)
        share = _fit_of(speech, text, is_likeliest=at == next(iter(texts)))
        yield share, at, made._replace(speech=speech)
        if share >= SURE or listener.force:
            return


def from_takes(folder: Path, speeches: Sequence[Written], listener: Listener) -> dict[int, Part]:
    """A take's name is only a hint, as numbers go stale. Of two takes, the later name wins."""
    if not folder.is_dir():
        raise VisemoError(f"{folder}: is not a folder of takes")
    files = (each for each in folder.iterdir() if each.suffix.lower() in SOUNDS)
    takes = sorted((each for each in files if not each.name.startswith(".")), key=_in_order)
    chosen, unused = dict[int, Made](), []
    for place, take in enumerate(takes):
        texts = {at: unnamed(speeches[at].text) for at in _candidates(take, place, speeches)}
        best = max(_fits(take, texts, listener), key=lambda fit: fit[0], default=None)
        if best and (best[0] >= PRESENT or listener.force):
            chosen[best[1]] = best[2]
        else:
            unused.append(take.name)
    if unused:
        warn(f"{folder}: these say no speech near their number, and are not used: {listed(unused)}")
    for made in chosen.values():
        made.warn()
    return {
        at: Part(speeches[at], made.speech, made.key, language=made.language)
        for at, made in chosen.items()
    }
