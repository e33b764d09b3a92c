"""Aligns English recordings with their words, and scores the lips from audio alone."""

import shutil
import subprocess
import sys
import tempfile
import warnings
import wave
from pathlib import Path

import numpy as np

import visemo
from measure import VISEMO, run, shared
from visemo.files import find_beside
from visemo.speech.reader import read_lines
from visemo.speech.spelling import words_of

TOLERANCE = 0.0501  # seconds
LONG_TAKE = 600


def compare(audio: Path, words: list[tuple[float, float, str]], folder: Path) -> tuple[int, int]:
    """How many word boundaries agree with the reference, and how many there are."""
    (text := folder / "words.txt").write_text(" ".join(word[2] for word in words), encoding="utf-8")
    cost = run(VISEMO, "align", audio, "--text", text, "-o", folder / "out.TextGrid")
    speech = visemo.read_speech(folder / "out.TextGrid", audio)
    found, errors = iter(speech.words), []
    for start, end, label in words:
        if parts := [next(found) for _ in words_of(label)]:
            errors += [parts[0].start - start, parts[-1].end - end]
    near = int((np.abs(errors) <= TOLERANCE).sum())
    speed = speech.duration / cost.seconds
    print(
        f"{audio.stem}: {near}/{len(errors)}, {speed:.1f} times real time, {cost.megabytes:.0f} MB"
    )
    return near, len(errors)


def long_take(line: visemo.Speech, folder: Path) -> None:
    count = round(LONG_TAKE / line.duration)
    with wave.open(str(line.audio)) as short, wave.open(str(folder / "long.wav"), "wb") as long:
        long.setparams(short.getparams())
        long.writeframes(short.readframes(short.getnframes()) * count)
    shifts = np.arange(count) * line.duration
    words = [(start + by, end + by, label) for by in shifts for start, end, label in line.words]
    compare(folder / "long.wav", words, folder)


def from_audio_alone(folder: Path) -> None:
    grid = shared("data/footage/grid")
    for clip in grid.glob("*.TextGrid"):
        sound = next(
            path for path in grid.glob(f"{clip.stem}.*") if path.suffix in (".wav", ".mp4", ".mpg")
        )
        speech = visemo.read_speech(shutil.copy(sound, folder))
        visemo.export(visemo.perform(speech, fps=25), folder / f"{clip.stem}.csv")
    subprocess.run([sys.executable, shared("tools/lipscore.py"), grid, folder], check=True)


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, scores = Path(name), []
        pairs = shared("data/speech/pairs")
        for path in sorted(pairs.glob("en_*.TextGrid")):
            lines = read_lines(path)
            words = sorted(word for line in lines for word in line.words)
            scores.append(compare(find_beside(path) or path, list(words), folder))
        near, total = np.sum(scores, 0)
        print(f"Within 50 ms: {near / total:.1%} of {total}", flush=True)
        long_take(visemo.read_speech(pairs / "en_arpa_mfa_libritts.TextGrid"), folder)
        from_audio_alone(folder)


if __name__ == "__main__":
    main()
