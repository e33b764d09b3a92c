"""How long the ear takes on one core, and in how much memory."""

import os
import sys
import tempfile
import wave
from pathlib import Path

import numpy as np

from measure import ROOT, run
from visemo.sound.audio import resampled

HEAR = "import pathlib, sys, visemo.sound.audio as a; assert a.heard_in(pathlib.Path(sys.argv[1]))"
TAKES = (600, 16000, 1), (3600, 48000, 2)  # seconds, rate and channels


def write_take(path: Path, seconds: int, rate: int, channels: int) -> None:
    """A second channel has a tone, so that the voice must be looked for."""
    voice = np.resize(resampled(ROOT / "examples/moods.wav", rate, 60), 60 * rate)
    minute = np.column_stack([voice, 0.1 * np.sin(np.arange(len(voice)) / 8)])[:, :channels]
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, rate, 0, "NONE", ""))
        for _ in range(seconds // 60):
            file.writeframes((minute * 32767).astype("<i2").tobytes())


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        for seconds, rate, channels in TAKES:
            write_take(path := Path(folder, "take.wav"), seconds, rate, channels)
            cost = run(sys.executable, "-c", HEAR, path)
            speed = f"{seconds / cost.seconds:.0f} times real time, {cost.megabytes:.0f} MB"
            print(f"{seconds} s of {channels} channels at {rate} Hz: {speed}", flush=True)


if __name__ == "__main__":
    main()
