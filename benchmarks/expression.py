"""Has a classifier of photographs name the emotion on mid-speech frames of some faces.

./run bench expression [FACE...] [--line TEXTGRID] [--keep FOLDER]
"""

import argparse
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

import visemo
from measure import ROOT, shared
from visemo.arrays import Array
from visemo.faces.kinds import face_named
from visemo.performance.curves import Performance
from visemo_farm.rendering.outputs import pictures_of

# The classifier's name for each.
EMOTIONS = {
    "joy": "happy",
    "distress": "sad",
    "anger": "angry",
    "fear": "fearful",
    "hate": "disgusted",
    "surprise": "surprised",
}
FRAMES, SIZE = 8, (320, 320)
GROUPS = ("visemes", "faps", "expression", "action_units", "emotions", "pad", "felt")


def mid_speech(speech: visemo.Speech, emotions: list[str]) -> Performance:
    """Some evenly spaced frames of each emotion in turn."""
    spoken = [phone for phone in speech.phones if phone.is_spoken]
    chosen = [spoken[int(at)] for at in (np.arange(FRAMES) + 0.5) * len(spoken) / FRAMES]
    whole = [visemo.perform(speech, emotion) for emotion in emotions]
    frames = [round((phone.start + phone.end) / 2 * whole[0].fps) for phone in chosen]

    def joined(group: str) -> dict[object, Array]:
        own, none = [getattr(each, group) for each in whole], np.zeros(whole[0].frames)
        names = {name for curves in own for name in curves}
        return {n: np.concatenate([curves.get(n, none)[frames] for curves in own]) for n in names}

    curves: dict[str, Any] = {group: joined(group) for group in GROUPS}
    return replace(whole[0], frames=FRAMES * len(whole), vividness=None, puppetry={}, **curves)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("faces", nargs="*", default=["head"])
    parser.add_argument("--line", default=ROOT / "examples/hello.TextGrid")
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    performance = mid_speech(visemo.read_speech(given.line), list(EMOTIONS))
    for face in given.faces:
        with tempfile.TemporaryDirectory() as scratch:
            pictures = pictures_of(performance, face_named(face), "draft", SIZE)
            folder = given.keep or Path(scratch)
            for at, picture in enumerate(pictures):
                (own := folder / list(EMOTIONS.values())[at // FRAMES]).mkdir(
                    parents=True, exist_ok=True
                )
                Image.fromarray(picture).save(own / f"{at % FRAMES}.png")
            command = shared("tools/expression-score"), folder
            print(f"{face}: {subprocess.check_output(command, text=True)}", end="")


if __name__ == "__main__":
    main()
