"""How much of each long note the mouth is open for.

A folder may be named, with more songs laid out as `fantasma` is.
"""

import csv
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import visemo
from measure import shared
from visemo.arrays import Array
from visemo.performance.parameters import GAP_FAPS, UNITS_PER_MILLIMETRE

FPS, OPEN_MM, LONG = 25, 2.5, 1  # the last is in seconds
RAVDESS = {"01": "Kids are talking by the door", "02": "Dogs are sitting by the door"}


def is_open(speech: visemo.Speech) -> Array:
    performance = visemo.perform(speech, fps=FPS)
    gaps = sum(performance.faps.get(fap, np.zeros(performance.frames)) for fap in GAP_FAPS)
    return -np.asarray(gaps) / UNITS_PER_MILLIMETRE > OPEN_MM


def lyrics(song: Path, folder: Path) -> Iterator[tuple[str, Path | None]]:
    with song.with_name(f"{song.stem}_lines.csv").open(encoding="utf-8") as table:
        rows = [(float(a), float(b), text) for a, b, text in list(csv.reader(table))[1:]]

    def clock(seconds: float) -> str:
        return f"{int(seconds // 60):02}:{seconds % 60:06.3f}"

    texts = {
        "srt": [f"00:{clock(a)} --> 00:{clock(b)}\n{text}\n" for a, b, text in rows],
        "lrc": [f"[{clock(a)}]{text}" for a, _, text in rows],
        "txt": [text for _, _, text in rows],
    }
    for kind, lines in texts.items():
        (path := folder / f"lyrics.{kind}").write_text("\n".join(lines), encoding="utf-8")
        yield kind, path
    yield "no words", None


def song_with_band(song: Path, folder: Path) -> None:
    table = song.with_name(f"{song.stem}_words.csv")
    words = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 1))
    for kind, text in lyrics(song, folder):
        try:
            visemo.align(song, grid := folder / "song.TextGrid", text)
        except visemo.VisemoError as error:
            print(f"{song.stem}, {kind}: {error}")
            continue
        opened = is_open(speech := visemo.read_speech(grid, song))
        times = np.arange(len(opened))[:, None] / FPS
        in_long = ((times > words[:, 0]) & (times < words[:, 1]))[:, np.ptp(words, axis=1) > LONG]
        in_rest = ((times < words[:, 0] - 1) | (times > words[:, 1] + 1)).all(1)
        starts = np.array([word.start for word in speech.words] or [np.inf])
        near = np.abs(starts[:, None] - words[:, 0]).min(0) < 0.3
        held = opened[in_long.any(1)].sum() / max(in_long.any(1).sum(), 1)
        print(
            f"{song.stem}, {kind}: open for {held:.0%} of "
            f"{in_long.shape[1]} long words, and {opened[in_rest].mean():.0%} of the rests; "
            f"{near.mean():.0%} of words start within 0.3 s; {len(speech.doubts)} doubts",
            flush=True,
        )


def voices_alone(folder: Path) -> None:
    """Their notes are shorter, so this counts every loud frame but those of p, b and m."""
    for has_words in (True, False):
        opened, doubted = [], 0
        for sound in (sounds := sorted(shared("data/singing").glob("ravdess*.wav"))):
            text = RAVDESS[sound.stem.split("-")[2]] if has_words else None
            visemo.align(sound, grid := folder / "song.TextGrid", text, language="en")
            own = is_open(speech := visemo.read_speech(grid, sound))
            assert speech.envelope is not None
            opened += own[np.flatnonzero(speech.envelope[: len(own) * 4 : 4] > 80)].tolist()
            doubted += bool(speech.doubts)
        words = "with words" if has_words else "no words"
        print(
            f"RAVDESS, {words}: open for {np.mean(opened):.0%}; {doubted} of {len(sounds)} doubted"
        )


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        voices_alone(Path(name))
        for folder in [shared("data/singing"), *map(Path, sys.argv[1:])]:
            for song in sorted(folder.glob("*.mp3")):
                song_with_band(song, Path(name))


if __name__ == "__main__":
    main()
