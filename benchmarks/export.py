"""Times `visemo export` against OpenFaceFX, whose command is the argument, and on an hour."""

import sys
import tempfile
import wave
from pathlib import Path

import numpy as np

import visemo
from measure import VISEMO, median_of, run, shared
from visemo.speech.praatio_grids import write_textgrid
from visemo.speech.textgrid import Interval, TextGrid, Tier


def write_repeated(source: Path, path: Path, seconds: int) -> None:
    speech = visemo.read_speech(source)
    step = int(speech.duration) + 1
    rows = [
        Interval(start + shift, end + shift, label)
        for shift in range(0, seconds, step)
        for start, end, label, _, _ in speech.phones
        if end + shift < seconds
    ]
    write_textgrid(TextGrid(seconds, [Tier("phones", rows)]), path)
    second = np.random.default_rng(0).integers(-9000, 9000, 48_000, np.int16).tobytes()
    with wave.open(str(path.with_suffix(".wav")), "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        for _ in range(seconds):
            file.writeframesraw(second)


def main() -> None:
    line = shared("data/speech/textgrids/en_arpa_115s.TextGrid")
    with tempfile.TemporaryDirectory() as folder:
        output, hour = Path(folder, "out.csv"), Path(folder, "hour.TextGrid")
        commands: dict[str, tuple[object, ...]] = {"Visemo": (VISEMO, "export", line)}
        for rival in sys.argv[1:2]:
            options = "--textgrid", line, "--retarget", "arkit", "--gestures"
            commands["OpenFaceFX"] = (rival, "mfa", *options)
        # In turns, so that a busy moment slows both.
        turns = [
            [run(*command, "--fps", 30, "-o", output).seconds for command in commands.values()]
            for _ in range(15)
        ]
        for name, seconds in zip(commands, np.median(turns, 0), strict=True):
            print(f"{name}, 115 s line: {seconds:.3f} s")
        write_repeated(line, hour, 3600)
        seconds, megabytes = median_of(3, VISEMO, "export", hour, "--emotion", "joy", "-o", output)
        print(f"An hour with its audio: {seconds:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
