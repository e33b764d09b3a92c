"""Chooses the shots of a conversation. Each cut depends only on the speeches near it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

SHORTEST = 1.25  # seconds, for a shot
EARLY, LATEST = 0.2, 0.45  # seconds by which a cut comes before its words, and at most after them
LONG_PAUSE, LONG_SPEECH, FELT_SPEECH = 2.2, 6, 3.5  # seconds
REACTION, ESTABLISHING = 1.6, 2  # seconds
FORGOTTEN = 4  # speeches, after which a viewer must be shown again where someone is


class Shot(NamedTuple):
    """The wide shot has nobody. These names are a file format."""

    of: str = ""
    to: str = ""  # whom they face
    is_over: bool = False  # that one's shoulder


class Spoken(NamedTuple):
    """One speech, in seconds."""

    speaker: str  # empty if they are not seen
    start: float
    end: float
    is_felt: bool = False
    pauses: tuple[float, ...] = ()  # its phrases' starts
    addressee: str = ""


WIDE = Shot()
Cut = tuple[float, Shot]


def listener_of(speeches: Sequence[Spoken], at: int) -> str:
    """Whom a speech is for: who answers, or else who is answered."""
    near = [*speeches[at + 1 : at + 2], *speeches[max(at - FORGOTTEN, 0) : at][::-1]]
    names = [speeches[at].addressee, *(each.speaker for each in near)]
    return next((name for name in names if name and name != speeches[at].speaker), "")


def _are_at_once(one: Spoken, other: Spoken) -> bool:
    shorter = min(one.end - one.start, other.end - other.start)
    return min(one.end, other.end) - max(one.start, other.start) > min(LATEST, shorter / 2)


def _wanted(speeches: Sequence[Spoken], at: int) -> Iterator[Cut]:
    own, listener = speeches[at], listener_of(speeches, at)
    before, after = speeches[max(at - FORGOTTEN, 0) : at], speeches[at + 1 : at + 2]
    quiet_from = max((each.end for each in before), default=0)
    is_together = any(_are_at_once(own, each) for each in (*before, *after))
    is_newcomer = before[1:] and own.speaker not in (each.speaker for each in before)
    if own.start - quiet_from > LONG_PAUSE:
        yield quiet_from + LATEST, WIDE
    has_time = own.end - own.start > ESTABLISHING + SHORTEST
    is_placed = at and not (is_newcomer and has_time and not own.is_felt)
    single = Shot(own.speaker, listener)
    close = single._replace(is_over=bool(listener) and not own.is_felt)  # nearer for feeling
    is_seen, shown = own.speaker and not is_together, own.start
    yield (
        max(own.start - EARLY, min(quiet_from, own.start)),
        close if is_seen and is_placed else WIDE,
    )
    if not is_seen:
        return
    is_wide = not is_placed
    for moment in own.pauses:
        if is_wide and moment - shown > ESTABLISHING - EARLY and own.end - moment > SHORTEST:
            yield (shown := moment - EARLY), close
            is_wide = False
        # A long speech is broken by its listener's face.
        elif listener and min(moment - shown, own.end - moment - REACTION) > LONG_SPEECH / 2:
            yield moment - EARLY, Shot(listener, own.speaker)
            yield (shown := moment + REACTION), single
    # And a felt one ends on it, if that is who answers, and to this speaker.
    is_long = own.end - own.start > (FELT_SPEECH if own.is_felt else LONG_SPEECH)
    is_answered = after and (after[0].speaker, listener_of(speeches, at + 1)) == (
        listener,
        own.speaker,
    )
    if is_long and listener and is_answered:
        yield own.end - REACTION / 2, Shot(listener, own.speaker, not after[0].is_felt)


def cuts_for(speeches: Sequence[Spoken], start: float, end: float) -> list[Cut]:
    """From the wide shot at `start` until `end`. The speeches are in order."""
    cuts = [(start, WIDE)]
    wanted = [cut for at in range(len(speeches)) for cut in _wanted(speeches, at)]
    if speeches and end - speeches[-1].end >= SHORTEST:
        wanted.append((max(speeches[-1].end, end - 2 * SHORTEST), WIDE))
    for moment, shot in wanted:
        readable = cuts[-1][0] + SHORTEST
        # A brief speech is heard over the shot before it, unless the next cut can wait.
        if shot.of != cuts[-1][1].of and readable > moment + EARLY + LATEST and cuts[1:]:
            cuts.pop()
            readable = cuts[-1][0] + SHORTEST
        # To cut to the same face from nearly the same place would be a jump.
        if shot.of != cuts[-1][1].of and max(moment, readable) <= end - SHORTEST:
            cuts.append((max(moment, readable), shot))
    return cuts
