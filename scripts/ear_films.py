"""Labels filmed speech with its lips, and whole songs with where they are sung."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import visemo
from ear_corpus import ANY_VOICE, UNKNOWN, Clip, aligned, clip_of, decoded
from visemo.arrays import Array, running
from visemo.sound.encoder import RATE
from visemo.speech.aligner import fill_in
from visemo.speech.formats.timed_file import only_words
from visemo.speech.hearing.languages import Language
from visemo.speech.reader import line_from
from visemo.speech.textgrid import Interval

sys.path.append(str(Path(__file__).parent.parent / "benchmarks"))
from filmed_lips import Film, aligned_and_tracked, filmed, recording
from measure import shared

LAGS = np.arange(-0.2, 0.21, 0.01)  # seconds, by which a film may run behind its sound
LEAST_LIKENESS = 0.2  # to our rules, below which the tracker has failed


def _labelled(table: Path) -> Clip | None:
    grid = table.with_name(table.name.replace(".lips.csv", ".TextGrid"))
    sound = recording(grid)
    assert sound
    samples, script = decoded(sound), grid.with_suffix(".txt")
    if script.exists():
        speech = aligned(samples, script.read_text(encoding="utf-8"), "en")
        return clip_of(speech, samples) if speech else None
    clip = clip_of(visemo.read_speech(grid if grid.exists() else sound, sound), samples)
    guessed = np.where(clip.phones > 0, ANY_VOICE, UNKNOWN)
    return clip if grid.exists() else clip._replace(phones=guessed)


def _standard(values: Array) -> Array:
    return (values - values.mean(0)) / (values.std(0) + 1e-6)


def _spoken(clip: Clip) -> Array:
    return np.flatnonzero(running(np.max, (clip.phones > 0) | (clip.phones == ANY_VOICE), 3))


def _seen(clip: Clip, film: Film, lag: float) -> Array:
    times = _spoken(clip) / RATE + lag
    return _standard(np.transpose([np.interp(times, film.times, each) for each in film[1:]]))


def _likeness(clip: Clip, film: Film, lag: float) -> float:
    return float(np.mean(_seen(clip, film, lag) * _standard(clip.ruled[_spoken(clip)]), 0)[0])


def filmed_clips(tables: Sequence[Path]) -> Iterator[Clip]:
    """Each film is brought into step with our rules, and to their mean and spread."""
    clips = [
        (clip, filmed(table.with_suffix(""))) for table in tables if (clip := _labelled(table))
    ]
    likeness = np.array([[_likeness(*each, lag) for lag in LAGS] for each in clips])
    for (clip, film), own in zip(clips, likeness, strict=True):
        best = (own + likeness.mean(0)).argmax()  # a short clip alone may mislead
        if own[best] > LEAST_LIKENESS:
            ruled = clip.ruled[spoken := _spoken(clip)]
            clip.filmed[spoken] = ruled.mean(0) + ruled.std(0) * _seen(clip, film, LAGS[best])
            yield clip if (clip.phones >= 0).all() else clip._replace(ruled=clip.ruled * np.nan)


def corpora(folder: Path) -> Iterator[tuple[int, list[Path]]]:
    """How many scenes to make of each, and its tables of lips. `free` is only ever tested on."""

    def tables(corpus: Path) -> list[Path]:
        return sorted(corpus.glob("*.lips.csv"))

    grid = tables(shared("data/footage/grid"))
    del grid[::3]  # for benchmarks/lips.py
    yield 90, grid
    yield 25, tables(shared("data/footage/grid_speakers"))
    yield 12, tables(shared("data/footage/french"))
    for count, name in (20, "emotions"), (10, "hd"):
        aligned_and_tracked(name, folder)
        yield count, tables(folder / name)
    for corpus in sorted(folder.glob("films/*")):
        yield 200, tables(corpus)


def song(path: Path) -> Clip:
    """Its phones are placed within its timed words by the ear that is there."""
    samples, table = decoded(path), path.with_name(f"{path.stem}_words.csv")
    starts, ends = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 1)).T
    words = path.with_name(f"{path.stem}_lyrics.txt").read_text(encoding="utf-8").split()
    grid = only_words(list(map(Interval, starts, ends, words)))
    clip = clip_of(line_from(fill_in(path, grid, grid.tiers[0], Language()), path), samples)
    times = (np.arange(len(clip.phones)) + 0.5) / RATE
    is_sung = np.searchsorted(starts, times) > np.searchsorted(np.sort(ends), times)
    cases = [is_sung & (clip.phones > 0), is_sung, running(np.max, is_sung, 0.1 * RATE)]
    phones = np.select(cases, [clip.phones, ANY_VOICE, UNKNOWN], 0)
    return clip._replace(phones=phones, ruled=clip.filmed)
