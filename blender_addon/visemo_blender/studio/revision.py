"""Plans how a scene's speeches become those of its script as it is now. Nothing is changed here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from visemo import Speech
from visemo.arrays import Array
from visemo.dialogue.parts import Part, starts_of
from visemo.dialogue.revising import paired, said_by
from visemo.errors import warn
from visemo.speech import line_edits, stored_line
from visemo.speech.edits.anchors import anchors_of, word_pairs
from visemo.speech.hearing.screenplay import unnamed
from visemo.speech.spelling import with_directions, with_spelling

from ..settings import Character, Line
from ..timeline.retiming import Move
from ..timeline.speeches import BY_HAND, Record, record_of
from ..timeline.takes import growth, said_between, word_anchors

SHORTEST_RUN = 3  # words, that show a speech to have been parted or joined
NEARBY = range(-2, 5)  # speeches from an old one's place, to which its words may have gone


@dataclass(eq=False)
class Old:
    """A speech as it was. Its line is found by number, as adding one moves the others in memory."""

    character: Character
    position: int
    record: Record
    speech: Speech
    frame: int
    number: int | None = None  # in the new script, unless it is gone
    keeps_take: bool = False
    # Other speeches that now have some of its words, with their (2, A) seconds in both.
    heirs: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, line: Line) -> "Old":
        position = list(line.id_data.visemo.lines).index(line)
        speech = replace(stored_line.loads(line.data), edits=line_edits.loads(line.edits))
        return cls(line.id_data, position, record_of(line), speech, line.frame)

    @property
    def line(self) -> Line:
        return self.character.visemo.lines[self.position]


class Revision:
    def __init__(
        self,
        olds: Sequence[Line],
        parts: Sequence[Part],
        cast: Mapping[str, Character],
        mix_digest: str,
        is_from_memory: bool,
    ) -> None:
        """Speeches that are read from memory, with no script, keep their recorded takes."""
        self._mix_digest, self._is_from_memory = mix_digest, is_from_memory
        self.olds, self.parts = list(map(Old.of, olds)), list(parts)
        self.speakers = [cast[part.written.speaker] for part in parts]
        was = [said_by(old.character, old.record.written) for old in self.olds]
        self._pairs = paired(was, [said_by(cast[e.written.speaker], e.written) for e in parts])
        self.before = {at: self.olds[number] for at, number in self._pairs.items()}
        for at, old in self.before.items():
            old.number = at
            self._keep_take(old, at)
        place = 0
        for old in self.olds:
            place = place if old.number is None else old.number
            if not old.keeps_take:
                self._find_heirs(old, place)

    def is_kept(self, at: int) -> bool:
        return at in self.before and self.before[at].keeps_take

    def _keep_take(self, old: Old, at: int) -> None:
        """A take that the animator chose stays while its words do, until a new mix comes."""
        part, record = self.parts[at], old.record
        is_settled = record.source == BY_HAND or (self._is_from_memory and not old.line.scratch)
        has_same_mix = record.mix_digest == self._mix_digest
        has_same_words = said_by(0, record.written) == said_by(0, part.written)
        old.keeps_take = record.source == part.source or (
            is_settled and has_same_mix and has_same_words
        )
        if record.source == BY_HAND and not old.keeps_take:
            cause = "its words have changed" if has_same_mix else "the mix is new"
            warn(f"{old.line.name}: no longer has the take that you gave it, as {cause}")
        if old.keeps_take:
            speech, text = old.speech, part.written.text
            if text != record.written.text:
                speech = with_spelling(with_directions(speech, unnamed(text)), text)
            self.parts[at] = part._replace(speech=speech, source=record.source)

    def _find_heirs(self, old: Old, place: int) -> None:
        """An interruption parts a speech in two, and cutting one joins its neighbours."""
        own = [] if old.number is None else word_pairs(old.speech, self.parts[old.number].speech)
        taken = {word for word, _ in own}
        for at in (place + step for step in NEARBY if 0 <= place + step < len(self.parts)):
            new = self.parts[at].speech
            if self.speakers[at] == old.character and at != old.number and not self.is_kept(at):
                least = min(SHORTEST_RUN, len(old.speech.words))
                pairs = [e for e in word_pairs(old.speech, new, least) if e[0] not in taken]
                if pairs and len(pairs) >= least:
                    old.heirs[at] = anchors_of(pairs)
                    taken |= {word for word, _ in pairs}

    def _keeps_pause(self, at: int) -> bool:
        """Tell whether a speech follows the one that it did, so that their spacing can stay."""
        if self._pairs.get(at - 1, -2) + 1 != self._pairs.get(at):
            return False
        was, now = self.before[at].record.written, self.parts[at].written
        changed = {each for each in (at - 2, at - 1, at) if not self.is_kept(each)}
        is_recut = any(self.parts[each].is_cut for each in changed - {at - 2})
        is_after_both = self.parts[at - 1].written.is_dual and changed - {at}
        is_alike = (was.pause, was.is_dual) == (now.pause, now.is_dual)
        return is_alike and not (is_recut or is_after_both)

    def starts(self, first: int, rate: float) -> list[int]:
        """Return each speech's frame. A script that is new to the scene begins on `first`."""
        usual = [round(each * rate) for each in starts_of(self.parts)]
        starts = [min((old.frame for old in self.olds), default=first + usual[0])]
        for at, part in list(enumerate(self.parts))[1:]:
            step = usual[at] - usual[at - 1]
            if self._keeps_pause(at):
                last = self.before[at - 1]
                more = growth(last.speech, self.parts[at - 1].speech, rate)
                step = self.before[at].frame - last.frame + more * (not part.written.is_dual)
            starts.append(starts[-1] + step)
        return starts

    def moves(self, starts: Sequence[int], rate: float) -> Iterator[Move]:
        reached = float(starts[0])
        for old in self.olds:
            anchors = dict(old.heirs)
            if old.number is not None:
                new = self.parts[old.number].speech
                anchors[old.number] = (
                    anchors_of(word_pairs(old.speech, new))
                    if old.heirs
                    else word_anchors(old.line.name, old.speech, new)
                )
            for at, seconds in anchors.items():
                frames = np.array([[old.frame], [starts[at]]]) + rate * seconds
                reached = frames[1, -1]
                yield Move(old.character, frames)
            if not anchors:
                was = old.frame + rate * np.array(said_between(old.speech))
                yield Move(old.character, np.array([was, [reached + 1, reached + 2]]), is_gone=True)
