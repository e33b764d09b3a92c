"""What the editor shows of a character between two frames, as plain data."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from bpy.types import Scene

from visemo import Speech, VisemoError
from visemo.acting.emotion.emotion_tier import line_emotions
from visemo.acting.timeline import Cue
from visemo.arrays import Array
from visemo.speech.edits.boundaries import edited_times
from visemo.speech.line import ENVELOPE_RATE, Phone
from visemo.speech.textgrid import Interval

from ...baking.baker import baker
from ...baking.fingerprint import Fingerprint
from ...settings import Character
from ...timeline.cues import Cast, PlacedLine, cues_of_line
from .items import Item, in_rows, items_of

FAINT, HELD = 0.05, 0.995  # an emotion that has no band; the share of its peak
SAMPLES, SILENCE = 4, 0.02  # of the wave: for each frame, and its least height
# Some builds of Blender have no font with these.
LOOK_ALIKES = str.maketrans("ɪʏʀʁɴʟɕʑɽɶᵻᵿ", "IYRRNLçʒɾœɨʉ")
PARTNERS, PLAIN, CHANGED, DOUBTFUL, EMPHASISED = range(5)
MOVED = 0.005  # seconds


class Intervals(NamedTuple):
    """Words or phones in order, as (R,) columns."""

    starts: Array  # frames
    ends: Array
    lines: Array  # the number of its line
    numbers: Array  # its own in that line
    marks: Array  # PLAIN and so on
    labels: Array

    def only(self, chosen: Array | slice) -> "Intervals":
        return Intervals(*(column[chosen] for column in self))


class Band(NamedTuple):
    emotion: str
    first: int  # frames
    last: int
    body: tuple[int, int]  # where it is half as strong as it gets, or more
    held: tuple[int, int]  # and where it has arrived, and not yet begun to leave


class Content(NamedTuple):
    words: Intervals
    phones: Intervals
    dialogue: Intervals  # the words, and between them those of whom the character listens to
    first: int  # the frame at which the curves start
    wave: Array  # SAMPLES for each frame, from 0 to 1
    emotions: dict[str, Array]  # (N,) levels. Moods come first, so that the brief lie on them
    bands: list[Band]
    moments: list[Item]
    bars: list[list[Item]]  # in rows

    @property
    def frames(self) -> tuple[int, int]:
        return self.first, self.first + len(self.wave) // SAMPLES - 1


def label_of(word_or_phone: Interval | Phone) -> str:
    return (getattr(word_or_phone, "ipa", "") or word_or_phone.label).translate(LOOK_ALIKES)


@lru_cache(1024)
def _unedited(speech: Speech) -> tuple[Intervals, Intervals, Array]:
    """Return a line's words and spoken phones in seconds, and its envelope."""

    def row_of(numbered: list[tuple[int, Interval | Phone]]) -> Intervals:
        starts, ends = np.reshape([each[:2] for _, each in numbered], (-1, 2)).T
        middles, marks = (starts + ends) / 2, np.full(len(numbered), PLAIN)
        for doubt in speech.doubts:
            marks[(middles > doubt.start) & (middles < doubt.end)] = DOUBTFUL
        labels = np.array([label_of(each) for _, each in numbered], object)
        numbers = np.array([at for at, _ in numbered], int)
        return Intervals(starts, ends, 0 * numbers, numbers, marks, labels)

    phones = row_of([(at, each) for at, each in enumerate(speech.phones) if each.is_spoken])
    envelope = np.zeros(0) if speech.envelope is None else speech.envelope / 255
    if speech.envelope is None and speech.levels is not None:  # stored before there was one
        moments = np.arange(int(speech.duration * ENVELOPE_RATE)) / ENVELOPE_RATE
        within = np.searchsorted([each.start for each in speech.phones], moments, "right") - 1
        envelope = 10 ** ((speech.levels - speech.levels.max())[within] / 20)
    return row_of(list(enumerate(speech.words))), phones, envelope


def _placed(row: Intervals, cue: Cue, line: int, rate: float, marked: dict[int, int]) -> Intervals:
    starts, ends = edited_times(cue.speech, cue.edits, np.array([row.starts, row.ends]))
    is_moved = np.maximum(abs(starts - row.starts), abs(ends - row.ends)) > MOVED
    marks = np.maximum(row.marks, np.where(is_moved, CHANGED, PLAIN))
    marks[np.searchsorted(row.numbers, list(marked)).clip(None, len(marks) - 1)] = list(
        marked.values()
    )
    first, last = (cue.start + starts) * rate, (cue.start + ends) * rate
    own = Intervals(first, last, row.lines + line, row.numbers, marks, row.labels)
    return own if cue.heard is None else own.only(cue.is_heard((starts + ends) / 2))


def _joined(rows: list[Intervals]) -> Intervals:
    none = Intervals(*[np.zeros(0, int)] * len(Intervals._fields))
    whole = Intervals(*map(np.concatenate, zip(none, *rows, strict=True)))
    return whole.only(np.argsort(whole.starts, kind="stable"))


def _bands(emotions: dict[str, Array], first: int) -> Iterator[Band]:
    for name, levels in emotions.items():
        edges = np.flatnonzero(np.diff(levels > FAINT, prepend=0, append=0))
        for start, stop in edges.reshape(-1, 2).tolist():
            shares = levels[start:stop] / levels[start:stop].max()
            body, held = (first + start + np.flatnonzero(shares > least) for least in (0.5, HELD))
            ends = ((int(each[0]), int(each[-1])) for each in (body, held))
            yield Band(name, first + start, first + stop - 1, *ends)


class CueContent(NamedTuple):
    """What the editor shows of one stretch of a line."""

    words: Intervals
    phones: Intervals
    samples: Array  # SAMPLES for each of the scene's frames, counted from frame 0
    heights: Array
    frames: Array
    emotions: dict[str, Array]  # the line's own, on those frames


def _wave_of(cue: Cue, rate: float) -> tuple[Array, Array]:
    envelope = _unedited(cue.speech)[2]
    spans = (cue.start + np.clip(cue.spans, 0, len(envelope) / ENVELOPE_RATE)) * rate * SAMPLES
    samples = np.concatenate([np.arange(*span) for span in spans.astype(int)])
    moments = (samples / SAMPLES / rate - cue.start) * ENVELOPE_RATE
    heights = np.interp(moments, np.arange(len(envelope) + 1), np.hstack([envelope, 0]))
    return samples, np.maximum(heights, SILENCE)


@lru_cache(1024)
def _content_of_line(line: PlacedLine, number: int) -> list[CueContent]:
    contents = []
    for cue in cues_of_line(line, 0):
        (said, sounds, _), edits = _unedited(cue.speech), cue.edits
        typed = (cue.speech.words.index(each.word) for each in cue.emphases)
        marked = dict.fromkeys(edits.retyped, CHANGED)
        marked |= dict.fromkeys([*edits.emphases, *typed], EMPHASISED)
        words = _placed(said, cue, number, line.rate, marked)
        marked = dict.fromkeys([*edits.mouths, *edits.strengths], CHANGED)
        phones = _placed(sounds, cue, number, line.rate, marked)
        frames = np.arange(
            line.frames.start - round(line.rate), line.frames.stop + round(line.rate)
        )
        felt = line_emotions(cue, frames / line.rate, line.rate)
        contents.append(CueContent(words, phones, *_wave_of(cue, line.rate), frames, felt))
    return contents


def _emotions(
    dials: Mapping[str, Array], cues: list[CueContent], frames: range
) -> dict[str, Array]:
    felt = {name: curve.copy() for name, curve in dials.items()}
    for each in cues:
        own = (each.frames - frames[0]).clip(0, len(frames) - 1)
        for name, curve in each.emotions.items():
            if name not in felt:
                felt[name] = np.zeros(len(frames))
            felt[name][own] = np.maximum(felt[name][own], curve)
    return dict(sorted(felt.items(), key=lambda each: -np.count_nonzero(each[1])))


def _partners_words(cast: Cast, character: Character, own: Intervals) -> Intervals:
    # Reading them all is slow, and an edit of its own leaves them as they were.
    key = character.session_uid, Fingerprint.parse(character.visemo.baked).surroundings
    if key not in _overheard:
        lines = cast.partners_lines(character)
        _overheard.clear()
        _overheard[key] = _joined(
            [cue.words for line in lines for cue in _content_of_line(line, 0)]
        )
    row = _overheard[key]
    ended = np.searchsorted(np.sort(own.ends), row.starts, "right")
    is_clear = ended == np.searchsorted(own.starts, row.ends)
    return row._replace(marks=0 * row.marks + PARTNERS).only(is_clear)


def _read(scene: Scene, character: Character) -> Content:
    cast = Cast(scene)
    frames, placed = cast.frames(character), cast.lines(character)
    cues = [each for number, line in enumerate(placed) for each in _content_of_line(line, number)]
    words, phones = [each.words for each in cues], [each.phones for each in cues]
    wave = np.zeros(len(frames) * SAMPLES, np.float32)
    for each in cues:
        own = (each.samples - frames[0] * SAMPLES).clip(0, len(wave) - 1)
        wave[own] = np.maximum(wave[own], each.heights)
    timeline = baker.bakes[character.session_uid].own_timeline(cast, character, frames)
    items = list(items_of(scene, character))
    moments = [each for each in items if each.is_moment]
    bars = in_rows([each for each in items if not each.is_moment])
    emotions = _emotions(timeline.direction.emotions, cues, frames)
    bands = list(_bands(emotions, frames[0]))
    said = _joined(words)
    dialogue = _joined([said, _partners_words(cast, character, said)])
    return Content(said, _joined(phones), dialogue, frames[0], wave, emotions, bands, moments, bars)


_latest: dict[tuple[int, str], Content | None] = {}
_overheard: dict[tuple[int, str], Intervals] = {}


def content_of(scene: Scene, character: Character) -> Content | None:
    """Return what to draw, or None if a line cannot be read, which the panel explains."""
    key = character.session_uid, character.visemo.baked
    if key not in _latest:
        _latest.clear()
        try:
            _latest[key] = _read(scene, character)
        except VisemoError:
            _latest[key] = None
    return _latest[key]
