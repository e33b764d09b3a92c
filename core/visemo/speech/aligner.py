"""Finds the phones in a recording with PocketSphinx and its English model."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array, blur
from ..errors import VisemoError, warn
from .audio import resampled
from .spelling import pronounce, words_of
from .textgrid import Interval, TextGrid, Tier
from .tiers import speaker_of

RATE, FRAMES = 16_000, 100  # a second
MAX_MINUTES = 60
NO_WORDS = "its text has no words in Latin letters; align it without text"
# Phones are aligned in stretches, as the memory needed grows with the square of their length.
STRETCH, PADDING = 8, 0.25  # seconds
WORD_BEAMS = (1e-60, 1e-150)  # a wider one is slower, and finds a way through a poor recording


def _samples(audio: Path) -> Array:
    samples = resampled(audio, RATE, MAX_MINUTES * 60)
    if len(samples) < RATE / 10 or not (peak := np.abs(samples).max()):
        raise VisemoError(f"{audio}: is silent, or too short to align")
    # The model has never heard digital silence.
    dither = np.random.default_rng(0).integers(-2, 3, len(samples), np.int16)
    return (samples * (20_000 / peak)).astype(np.int16) + dither


def _decoder(words: Sequence[str], beam: float) -> Any:
    from pocketsphinx import Decoder

    decoder = Decoder(
        lm=None, loglevel="FATAL", bestpath=False, beam=beam, pbeam=beam, wbeam=beam**0.75
    )
    guesses = {
        word: pronounce(word, decoder.lookup_word)
        for word in words
        if not decoder.lookup_word(word)
    }
    for word, phones in guesses.items():
        decoder.add_word(word, phones, False)
    return decoder


def _listen(decoder: Any, samples: Array) -> None:
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()


def _is_speech(label: str) -> bool:
    return label[:1].isalpha() and label != "SIL"


def _timed_words(decoder: Any, samples: Array, words: Sequence[str]) -> list[Interval]:
    """Empty if the words are not all found."""
    decoder.set_align_text(" ".join(words))
    _listen(decoder, samples)
    found = [each for each in decoder.seg() or () if _is_speech(each.word)]
    rows = zip(found, words, strict=False) if len(found) == len(words) else ()
    return [
        Interval(each.start_frame / FRAMES, (each.end_frame + 1) / FRAMES, word)
        for each, word in rows
    ]


def _stretches(
    words: Sequence[Interval], end: float
) -> Iterator[tuple[float, float, Sequence[Interval]]]:
    """Cut at the longest pause, again and again."""
    middles = [0, *((a.end + b.start) / 2 for a, b in pairwise(words)), end]
    pauses = np.array([0, *(b.start - a.end for a, b in pairwise(words))])
    waiting = [(0, len(words))]
    while waiting:
        first, last = waiting.pop()
        start = max(middles[first], words[first].start - PADDING)
        stop = min(middles[last], words[last - 1].end + PADDING)
        if stop - start <= STRETCH or last - first == 1:
            yield start, stop, words[first:last]
        else:
            central = 0.05 * np.hanning(last - first + 1)[1:-1]
            cut = first + 1 + int((pauses[first + 1 : last] + central).argmax())
            waiting += [(cut, last), (first, cut)]


def _spread(rows: Sequence[Interval], decoder: Any) -> Iterator[Interval]:
    """For words that cannot be heard: their phones, evenly."""
    for start, end, text in rows:
        phones = [phone for word in words_of(text) for phone in decoder.lookup_word(word).split()]
        edges = np.linspace(start, end, len(phones) + 1).tolist()
        yield from map(Interval, edges, edges[1:], phones)


def _align(
    audio: Path, samples: Array, rough: Sequence[Interval]
) -> tuple[list[Interval], list[Interval]]:
    """Words and phones, from words or phrases whose times are roughly known."""
    decoder = _decoder([word for row in rough for word in words_of(row.label)], WORD_BEAMS[-1])
    words, phones, unheard = list[Interval](), list[Interval](), []
    for start, stop, rows in _stretches(rough, len(samples) / RATE):
        start, said = (
            max(round(start, 2), 0),
            [word for row in rows for word in words_of(row.label)],
        )
        part = samples[round(start * RATE) : round(stop * RATE)]
        try:
            if len(part) < RATE / 10 or not _timed_words(decoder, part, said):
                raise RuntimeError
            decoder.set_alignment()
            _listen(decoder, part)
        except RuntimeError:
            unheard.append(start)
            words += rows
            phones += _spread(rows, decoder)
            continue

        def placed(entry: Any, offset: float = start) -> Interval:
            ends = (
                round(offset + frame / FRAMES, 2)
                for frame in (entry.start, entry.start + entry.duration)
            )
            return Interval(*ends, entry.name.partition("(")[0])  # type: ignore[call-arg]

        for word in decoder.get_alignment():
            if _is_speech(word.name):
                words.append(placed(word))
                phones += map(placed, word)
    if unheard:
        warn(f"{audio}: the words from {unheard[0]:.1f} s were not heard, so their timing is rough")
    return words, phones


def _recognise(samples: Array) -> list[Interval]:
    from pocketsphinx import Decoder, get_model_path

    model = get_model_path("en-us/en-us-phone.lm.bin")
    decoder = Decoder(
        allphone=model, lm=None, dict=None, loglevel="FATAL", lw=2.0, beam=1e-20, pbeam=1e-20
    )
    hop, phones, start = RATE // FRAMES, list[Interval](), 0
    level = blur(np.abs(samples[: len(samples) // hop * hop].reshape(-1, hop)).mean(1), 3)
    quiet = np.percentile(level, 95) / 25
    while start < len(level):
        earliest, latest = start + 20 * FRAMES, start + 30 * FRAMES
        stop = (
            len(level) if latest >= len(level) else earliest + int(level[earliest:latest].argmin())
        )
        _listen(decoder, samples[start * hop : stop * hop])
        for each in decoder.seg() or ():
            first, last = start + each.start_frame, start + each.end_frame + 1
            # Noise in a pause comes out as phones too.
            if _is_speech(each.word) and level[max(first - 8, 0) : last + 8].max() > quiet:
                phones.append(Interval(first / FRAMES, last / FRAMES, each.word))
        start = stop
    return phones


def transcribe(audio: Path, text: str | None) -> TextGrid:
    """Align English text. Without any, recognise the phones roughly, in whatever language."""
    samples = _samples(audio)
    if text is None:
        return TextGrid(len(samples) / RATE, [Tier("phones", _recognise(samples))], "arpabet")
    if not (said := words_of(text)):
        raise VisemoError(f"{audio}: {NO_WORDS}")
    for beam in WORD_BEAMS if len(said) < 10 * len(samples) / RATE else ():
        if rough := _timed_words(_decoder(said, beam), samples, said):
            words, phones = _align(audio, samples, rough)
            return TextGrid(
                len(samples) / RATE, [Tier("words", words), Tier("phones", phones)], "arpabet"
            )
    raise VisemoError(f"{audio}: the text does not fit what is said")


def fill_in(audio: Path, grid: TextGrid, words: Tier) -> TextGrid:
    """Add a phone tier for a tier of words or phrases."""
    samples, speaker = _samples(audio), speaker_of(words)
    if not (rough := sorted(row for row in words.intervals if words_of(row.label))):
        raise VisemoError(f"{audio}: {NO_WORDS}")
    phones = Tier(f"{speaker} - phones" if speaker else "phones", _align(audio, samples, rough)[1])
    return TextGrid(max(grid.end, len(samples) / RATE), [*grid.tiers, phones], "arpabet")
