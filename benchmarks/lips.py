"""Scores the lips against filmed speakers. Every third GRID clip was kept out of the fit.

A folder may be named, to keep the aligned and tracked clips between runs.
"""

import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import visemo
from filmed_lips import FPS, PICTURE_LEADS, corpora, filmed, recording
from measure import shared
from visemo.arrays import Array
from visemo.performance.parameters import GAP_FAPS, UNITS_PER_MILLIMETRE
from visemo.speech.line import Speech

SHUT_MM = 1.5
NEAR = 0.04  # seconds from a p, b or m, within which a closure is its own


def shut_seconds(speech: Speech, times: Array, gaps: Array) -> list[float]:
    """How long the lips stay shut for each p, b or m in mid-phrase, if they shut at all."""
    runs, spoken = np.cumsum(gaps > SHUT_MM), [each for each in speech.phones if each.is_spoken]
    lengths = []
    for phone in spoken[1:-1]:
        is_own = (times > phone.start - NEAR) & (times < phone.end + NEAR) & (gaps <= SHUT_MM)
        if phone.viseme.startswith("p") and is_own.any():
            lengths.append(((runs == runs[is_own][0]).sum() - 1) * (times[1] - times[0]))
    return lengths


def report(name: str, clips: list[Path], has_sound: bool = True, lead: float = 0) -> None:
    """`lead` is the seconds by which the film is moved later."""
    ours, real = [], []
    with tempfile.TemporaryDirectory() as folder:
        for clip in clips:
            (grid := Path(folder, clip.name)).symlink_to(clip)
            film = np.loadtxt(clip.with_suffix(".lips.csv"), delimiter=",", skiprows=1)
            film[:, 0] += lead
            table = grid.with_suffix(".lips.csv")
            np.savetxt(table, film, "%.4f", ",", header="time,opening,width", comments="")
            speech = visemo.read_speech(grid, recording(clip) if has_sound else None)
            performance = visemo.perform(speech, fps=FPS)
            visemo.export(performance, grid.with_suffix(".csv"))
            gaps = -np.sum([performance.faps[fap] for fap in GAP_FAPS], 0) / UNITS_PER_MILLIMETRE
            ours += shut_seconds(speech, performance.times, gaps)
            real += shut_seconds(speech, film[:, 0], filmed(clip).opening)
        command = sys.executable, "-Wignore", shared("tools/lipscore.py"), folder, folder
        score = subprocess.check_output(command, text=True).strip()
    shut = f"; shut for {np.median(ours):.2f} s, filmed {np.median(real):.2f} s" if real else ""
    print(f"{name} ({len(clips)}): {score}{shut}")


def free_speech(folder: Path) -> None:
    """Forty people whom nothing is fitted to. Each clip has a correlation of its own."""
    clips = shared("data/footage/free")
    for has_words, listen in product((True, False), repeat=2):
        moves = []
        for grid in sorted(clips.glob("*.TextGrid")):
            sound = timings = grid.with_suffix(".wav")
            if not has_words:
                visemo.align(sound, timings := folder / "guessed.TextGrid")
            performance = visemo.perform(visemo.read_speech(timings, sound, listen=listen), fps=FPS)
            visemo.export(performance, folder / f"{grid.stem}.csv")
            gaps = np.sum([performance.faps[fap] for fap in GAP_FAPS], 0)
            moves.append(np.std([gaps, 2 * performance.faps[6]], 1) / UNITS_PER_MILLIMETRE)
        command = sys.executable, shared("tools/lipscore.py"), clips, folder, "--by-clip"
        score, (gap, width) = subprocess.check_output(command, text=True).strip(), np.mean(moves, 0)
        print(f"free, {has_words=}, {listen=}: {score}; they move by {gap:.2f} and {width:.2f} mm")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        free_speech(Path(scratch))
        clips = corpora(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
        for name, chosen in {"kept aside": clips["grid"][::3], "all": clips["grid"]}.items():
            report(f"grid, {name}, without sound", chosen, has_sound=False)
            report(f"grid, {name}", chosen)
        report("french", clips["french"])
        for name, lead in PICTURE_LEADS.items():
            report(name, clips[name])
            report(f"{name}, film moved {lead} s later", clips[name], lead=lead)


if __name__ == "__main__":
    main()
