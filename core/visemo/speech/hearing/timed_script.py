"""When each word and sound of a script is said, and which of them are in doubt."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..alphabets import alphabets
from ..textgrid import Interval
from ..tiers import JOINT
from .acoustic_model import AcousticModel, acoustic_model
from .cepstra import FRAMES
from .frames import Frames
from .pronunciation import Sound, Word
from .recogniser import recognise
from .viterbi import NO_SOUND, Route, best_route, chain_of

# Mean misfits of a frame, as log likelihoods.
DOUBTFUL_WORD, POOR_FIT, WRONG_SCRIPT = 6.0, 4.2, 6.0
PROOF = 120  # frames of words, with fewer of which no misfit proves them wrong
SLURRED = 18  # frames: a word that is shorter is often barely said, and must fit worse to count
LONGEST_TAIL = 120  # frames of a note that were not heard as its vowel
MOST_UNSAID = 0.4  # of the words
SHORTEST_ASIDE = 12  # frames of speech in a pause that count as words which the script lacks
ASIDE, POOR = "(not in the script)", "(the words fit poorly)"


class Alignment(NamedTuple):
    words: list[Interval]
    phones: list[Interval]  # in IPA
    doubts: list[Interval]  # words that fit badly, and speech that is not in the script
    turns: list[Interval]  # who says each word
    directions: list[Interval]  # each on the word that follows it
    misfit: float = 0  # of a frame, on average

    @property
    def frames(self) -> float:
        """How many the words last."""
        return FRAMES * sum(end - start for start, end, _ in self.words)

    @property
    def is_poor(self) -> bool:
        return self.misfit > POOR_FIT

    @property
    def is_wrong(self) -> bool:
        """Whether these are proved not to be the words that are said."""
        return self.misfit == np.inf or (self.misfit > WRONG_SCRIPT and self.frames > PROOF)

    def with_poor_fit_marked(self) -> "Alignment":
        """One doubt over it all, in place of those of single words."""
        if not self.is_poor:
            return self
        return self._replace(doubts=[Interval(self.words[0].start, self.words[-1].end, POOR)])

    def without_asides_beyond(self, start: float, end: float) -> "Alignment":
        """What is heard just outside a timed phrase is somebody else's."""
        asides = (doubt for doubt in self.doubts if doubt.label == ASIDE)
        strays = [each for each in asides if not start < (each.start + each.end) / 2 < end]
        return self._replace(
            phones=[p for p in self.phones if not any(a <= p.start < b for a, b, _ in strays)],
            doubts=[doubt for doubt in self.doubts if doubt not in strays],
        )

    def shifted(self, seconds: float) -> "Alignment":
        words, phones, doubts, turns, directions = (
            [Interval(round(a + seconds, 3), round(b + seconds, 3), text) for a, b, text in rows]
            for rows in self[:-1]
        )
        return Alignment(words, phones, doubts, turns, directions, self.misfit)


def _runs(values: Array) -> Iterator[tuple[int, int, int]]:
    """The first frame, the end and the value of each."""
    edges = np.r_[0, np.flatnonzero(np.diff(values)) + 1, len(values)].tolist()
    return ((first, end, int(values[first])) for first, end in pairwise(edges))


def _held_on(sounds: Array, is_vowel: Array, lingers: Array) -> Array:
    """A note that lingers into a pause keeps its vowel, or a longer sound that follows that."""
    held, runs = sounds.copy(), list(_runs(sounds))
    for at, (first, end, sound) in enumerate(runs):
        more = int(np.append(lingers[first:end][:LONGEST_TAIL], False).argmin())
        if sound == NO_SOUND and at and more:
            ending = []
            for run in takewhile(
                lambda each: each[2] != NO_SOUND, reversed(runs[max(at - 6, 0) : at])
            ):
                ending.append(run)
                if is_vowel[run[2]]:
                    break
            _, stop, longest = max(ending, key=lambda run: run[1] - run[0])
            held[stop : first + more] = np.r_[np.full(more, longest), sounds[stop:first]]
    return held


def _with_notes_held(route: Route, sounds: Sequence[Sound], frames: Frames) -> Route:
    is_vowel = np.array([sound.heard_as[0] in "AEIOU" for sound in sounds])
    lingers = frames.lingers & ~route.has_action
    held = _held_on(_held_on(route.sounds, is_vowel, lingers)[::-1], is_vowel, lingers[::-1])[::-1]
    return route._replace(sounds=held, is_unscripted=route.is_unscripted & (held == NO_SOUND))


def _asides(model: AcousticModel, frames: Frames, route: Route) -> Iterator[Alignment]:
    """The lips must not stand still through what the script left out."""
    for first, end, sound in _runs(route.sounds):
        if sound == NO_SOUND and route.is_unscripted[first:end].sum() >= SHORTEST_ASIDE:
            arpabet, guessed = alphabets()["arpabet"], recognise(model, frames[first:end])
            if phones := [each._replace(label=arpabet.ipa(each.label) or "") for each in guessed]:
                doubt = Interval(phones[0].start, phones[-1].end, ASIDE)
                yield Alignment([], phones, [doubt], [], []).shifted(first / FRAMES)


def _unsaid(words: Sequence[Word], timed: dict[int, Interval]) -> Iterator[Interval]:
    """A brief mark for each run of words that were left out, at the end of the word before."""
    for is_timed, run in groupby(range(len(words)), timed.__contains__):
        if not is_timed:
            first = (numbers := list(run))[0]
            start = timed[first - 1].end if first else 0
            text = " ".join(words[at].text for at in numbers)
            yield Interval(start, start + 2 / FRAMES, f"(not heard: {text})")


def _is_doubtful(misfits: Array) -> bool:
    return bool(misfits.sum() > DOUBTFUL_WORD * max(len(misfits), SLURRED))


def joined(parts: Sequence[Alignment]) -> Alignment:
    return Alignment(
        words=sorted(row for part in parts for row in part.words),
        phones=sorted(row for part in parts for row in part.phones),
        doubts=sorted(row for part in parts for row in part.doubts),
        turns=sorted(row for part in parts for row in part.turns),
        directions=sorted(row for part in parts for row in part.directions),
    )


def aligned(
    frames: Frames, words: Sequence[Word], rooms: Array | None = None, says_all: bool = False
) -> Alignment:
    """The last two are as for `chain_of`."""
    model = acoustic_model()
    chain = chain_of(model, words, rooms, says_all)
    if not (len(frames) and (route := best_route(model, frames, chain))):
        return Alignment([], [], [], [], [], np.inf)
    sounds = [sound for word in words for sound in word.sounds]
    owners = np.repeat(range(len(words)), [len(word.sounds) for word in words])
    misfits = route.misfits[(route.sounds != NO_SOUND) | route.is_unscripted]
    route = _with_notes_held(route, sounds, frames)
    is_said = route.sounds != NO_SOUND
    runs = _runs(np.where(is_said, owners[route.sounds], NO_SOUND))
    spans = {at: (first, end) for first, end, at in runs if at != NO_SOUND}
    misfit = misfits.mean() if len(spans) >= (1 - MOST_UNSAID) * len(words) else np.inf
    timed = {at: Interval(a / FRAMES, b / FRAMES, words[at].text) for at, (a, b) in spans.items()}
    scripted = Alignment(
        words=list(timed.values()),
        phones=[
            Interval(a / FRAMES, b / FRAMES, sounds[at].ipa)
            for a, b, at in _runs(route.sounds)
            if at != NO_SOUND
        ],
        doubts=[timed[at] for at, (a, b) in spans.items() if _is_doubtful(route.misfits[a:b])],
        turns=[row._replace(label=words[at].speaker) for at, row in timed.items()],
        directions=[
            row._replace(label=JOINT.join(own))
            for at, row in timed.items()
            if (own := words[at].directions)
        ],
    )
    unsaid = Alignment([], [], list(_unsaid(words, timed)), [], [])
    return joined([scripted, unsaid, *_asides(model, frames, route)])._replace(misfit=misfit)
