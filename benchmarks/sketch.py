"""Times a sketch's video at 1080p. Given a folder, it also writes a blind test of its emotions."""

import random
import sys
import tempfile
from pathlib import Path

from PIL import Image

import visemo
from measure import ROOT, VISEMO, median_of
from visemo.acting.poses import held_poses
from visemo.faces.kinds import face_named
from visemo_farm.rendering.outputs import pictures_of

BASIC = ("joy", "distress", "anger", "fear", "hate", "surprise")
SEEDS = (21, 22, 23)


def write_blind_test(folder: Path) -> None:
    """Shuffled, unlabelled faces. The answers are printed."""
    faces = [
        (seed, name, picture)
        for seed in SEEDS
        for name, picture in zip(
            BASIC,
            pictures_of(
                held_poses(emotions=BASIC), face_named(f"sketch:{seed}"), "draft", (400, 400)
            ),
            strict=True,
        )
    ]
    random.Random(0).shuffle(faces)
    folder.mkdir(parents=True, exist_ok=True)
    for number, (seed, name, picture) in enumerate(faces, 1):
        Image.fromarray(picture).save(folder / f"{number:02}.png")
        print(f"{number:02} {name} (sketch:{seed})")


if __name__ == "__main__":
    if sys.argv[1:]:
        write_blind_test(Path(sys.argv[1]))
    line = ROOT / "tests/lines/moods.TextGrid"
    with tempfile.TemporaryDirectory() as scratch:
        options = "--face", "sketch", "--size", "1920x1080", "-o", Path(scratch, "out.mp4")
        seconds = median_of(5, VISEMO, "render", line, *options).seconds
    print(f"{visemo.read_speech(line).duration:.1f} s of 1080p at 30 fps in {seconds:.1f} s")
